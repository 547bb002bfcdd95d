"""The general image on the next day's transcripts, beside what `train` and `mix --tune` make of the same parts.

python -m benchmarks.speech cnn10|maddow

The archive is allsides up to each night, and ted as talks. The defaults were chosen on maddow.
"""

import argparse
import json
import logging
import tempfile
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path

import numpy as np
from nightgram import lm
from nightgram.backtest.scoring import Scorer, unseen_documents
from nightgram.core.arrays import Floats
from nightgram.corpus.collection import Collection
from nightgram.corpus.document import Document
from nightgram.corpus.view import read_shard
from nightgram.lm.scoring import model_ids
from nightgram.night.incumbent import mix_for
from nightgram.night.night import Night
from nightgram.releases.component_names import Kind
from nightgram.releases.recipe import GENERAL, Recipe
from nightgram.tuning import speech
from nightgram.workspace import Workspace
from xopen import xopen

from benchmarks.archives import corpus_files
from benchmarks.engine_tools import CACHE, warm_up
from benchmarks.nights import tuned_night

# The shows, the day on which the news starts, the first night, and how many shows are scored.
RUNS = {
    "cnn10": ("cnn10-2019", date(2017, 6, 1), date(2019, 10, 1), 8),
    "maddow": ("maddow-captions", date(2019, 7, 1), date(2021, 2, 1), 3),
}
SETTINGS = "topics.enabled = false"  # topics do not change the general image


def documents(corpus: str, since: date = date.min) -> list[Document]:
    with xopen(corpus_files(corpus)[0], encoding="utf-8") as lines:
        rows = [(row, row.get("published")) for row in map(json.loads, lines)]
    return [
        Document(
            row["id"], row.get("source") or corpus, row["text"], published=day and datetime.fromisoformat(day)
        )
        for row, day in rows
        if (day or str(date.min)) >= str(since)
    ]


def by_hand(night: Night, text: lm.Text) -> lm.Model:
    """Trains the news, the talks and the shows, and mixes them with weights that are tuned on the last shows."""
    archive = Collection.join([read_shard(night.storage, night.view, shard) for shard in night.view.shards])
    is_show = speech.are_shows(archive, np.array(night.seal.text.show_sources, np.uint64))
    shows, tuning = np.flatnonzero(is_show), archive.find(night.collection.keys[night.window.tuning])
    news, talks, earlier, all_shows = (
        lm.train(archive.text(each), night.settings.model.order)
        for each in (
            np.flatnonzero(~archive.speech),
            np.flatnonzero(archive.speech & ~is_show),
            np.setdiff1d(shows, tuning),
            shows,
        )
    )
    weights = lm.tune([news, talks, earlier], archive.text(tuning))
    parts = {"news": news, "talks": talks, "shows": all_shows}
    return mix_for(text, Recipe(weights=dict(zip(parts, weights, strict=True))), lambda name, _: parts[name])


def without_speech(recipe: Recipe) -> Recipe:
    """Returns the recipe with the conversational sentences' weight given back to the base."""
    weights = {name: own for name, own in recipe.weights.items() if Kind.of(name) is not Kind.SPEECH}
    weights["all"] += 1 - sum(weights.values())
    return Recipe(weights=weights, history={name: recipe.history[name] for name in weights if recipe.history})


def logs_of(model: lm.Model, text: lm.Text) -> Floats:
    return np.where(model_ids(model, text) != 0, lm.score(model, text), np.nan)


def report(name: str, pairs: list[tuple[Floats, Floats]]) -> None:
    logs = np.concatenate(pairs, axis=1)
    ours, theirs = 10 ** -logs[:, ~np.isnan(logs).any(axis=0)].mean(axis=1)
    print(
        f"| {name} | {logs.shape[1]:,} | {theirs:.1f} | {ours:.1f} | {ours / theirs - 1:+.1%} |", flush=True
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("shows", choices=RUNS)
    corpus, since, first, count = RUNS[parser.parse_args().shows]
    shows = [replace(each, speech=True) for each in documents(corpus)]
    days = sorted(
        {each.published.date() for each in shows if each.published and each.published.date() >= first}
    )[:count]
    shows = [each for each in shows if each.published and each.published.date() <= days[-1]]
    warm_up()
    logging.disable(logging.WARNING)
    print("| The workspace has | Tokens | Baseline | General image | Change |\n|---|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory(dir=CACHE) as scratch:
        Workspace.create(Path(scratch)).storage.write("nightgram.toml", SETTINGS.encode())
        opened = Workspace.open(scratch)
        opened.corpus.add(each for each in documents("allsides", since) if each.published.date() < days[-1])
        news_only = tuned_night(opened, days[0])
        opened.corpus.add([*shows, *(replace(each, speech=True) for each in documents("ted"))])
        night, pairs, scored = None, [], []
        for day in days:
            night = tuned_night(opened, day, night)
            following = unseen_documents(night)
            scored.append(following := following.take(np.flatnonzero(following.speech)))
            scorer = Scorer(night, text := lm.Text(following.words, following.ids))
            images = scorer.image(scorer.tuned.recipes[GENERAL], text), by_hand(night, text)
            pairs.append(tuple(logs_of(image, text) for image in images))
        report("News, talks and shows, beside `mix --tune`", pairs)
        joined = Collection.join(scored)
        scorer = Scorer(news_only, text := lm.Text(joined.words, joined.ids))
        recipes = scorer.tuned.recipes[GENERAL], without_speech(scorer.tuned.recipes[GENERAL])
        report(
            "News alone, beside no `speech-like`",
            [tuple(logs_of(scorer.image(each, text), text) for each in recipes)],
        )


if __name__ == "__main__":
    main()
