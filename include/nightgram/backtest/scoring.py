"""Scoring the day that follows a night, with that night's images and with a flat model."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import timedelta
from functools import cache

import numpy as np
from numpy.typing import NDArray

from nightgram import lm
from nightgram.backtest.results import NO_TOPIC, Scored
from nightgram.core.arrays import Floats
from nightgram.core.progress import track
from nightgram.corpus.collection import END, Collection
from nightgram.corpus.view import extend, read_shard
from nightgram.lm.scoring import model_ids
from nightgram.night.components import Components
from nightgram.night.night import Night
from nightgram.night.plan import SHARDS
from nightgram.night.recipes import OPENING, Tuned
from nightgram.night.vocabulary import ranking
from nightgram.releases.build import mix_models
from nightgram.releases.component_names import Kind
from nightgram.releases.recipe import GENERAL, Recipe, combine
from nightgram.tuning.contexts import restricted_components
from nightgram.tuning.time import ALL

RUN = 6  # words in each run by which copies are recognised
COPIED_SHARE = 0.3


def unseen_documents(night: Night) -> Collection:
    """Returns the documents of the night's own date that copy nothing that the night was trained on.

    The next night's view has dropped most copies already. But where a new version replaces an old one, the view
    drops the old one, on which the night was trained. So a document that largely repeats a replaced one is left
    out here.
    """
    storage, before = night.storage, night.view
    after = extend(night.workspace.corpus, storage, SHARDS, before, night.plan.date + timedelta(days=1))
    news = Collection.join(
        [read_shard(storage, after, shard) for shard in after.shards[len(before.shards) :]]
    )
    seen: set[tuple[str, ...]] = set()
    for shard in before.shards:
        if len(gone := np.setdiff1d(after.replaced(shard), before.replaced(shard))):
            old = read_shard(storage, before, shard)
            seen.update(run for document in old.find(gone).tolist() for run in _runs(old, document))

    def is_copy(document: int) -> bool:
        runs = list(_runs(news, document)) if seen else []
        return sum(run in seen for run in runs) > COPIED_SHARE * len(runs)

    today = np.flatnonzero(news.days == night.plan.date.toordinal()).tolist()
    return news.take(np.array([document for document in today if not is_copy(document)], np.int64))


def _runs(collection: Collection, document: int) -> Iterator[tuple[str, ...]]:
    words = collection.spell(collection.tokens(document))
    return zip(*(words[start:] for start in range(RUN)), strict=False)


def score_day(night: Night, following: Collection, frozen: set[str] | None = None) -> Iterator[Scored]:
    components, recipes, documents = Components(night), Tuned.of(night).recipes, range(len(following))
    components.slices.setdefault(ALL, components.pooled())
    text = lm.Text(following.words, following.ids)

    @cache
    def model(name: str) -> lm.Model:
        components.prepare(name)
        return components.model(name, text if Kind.of(name) is not Kind.UNIGRAMS else None)

    def image_scores(recipe: Recipe, text: lm.Text) -> Floats:
        models = restricted_components(recipe, lambda name, _: model(name), text)
        return lm.score(mix_models(recipe, models), text).astype(np.float64)

    known = model_ids(model(ALL), text) != 0
    flat, general = lm.score(model(ALL), text).astype(np.float64), image_scores(recipes[GENERAL], text)
    starts = following.starts
    rests = [
        np.arange(start + following.opening(each, OPENING), stop)
        for each, start, stop in zip(documents, starts, starts[1:], strict=False)
    ]
    told, rests_by_topics = [], defaultdict(list)
    for document, rest in zip(documents, rests, strict=True):
        opening = following.spell(following.tokens(document)[: following.opening(document, OPENING)])
        told.append(list(night.identifier.identify(opening)) if night.identifier else [])
        if told[-1] and len(rest):
            rests_by_topics[tuple(sorted(told[-1]))].append(rest)
    topical = general.copy()
    for topics, pieces in track(rests_by_topics.items(), "Scoring topics"):
        if (recipe := combine([recipes[topic] for topic in topics])) != recipes[GENERAL]:
            tokens = np.concatenate(pieces)
            topical[tokens] = image_scores(recipe, _own_words(text.words, text.ids[tokens]))
    vocabularies = (
        (frozen, set(ranking(night.window, night.seal.frequencies, night.brought)[: len(frozen)]))
        if frozen
        else ()
    )
    for index, document in enumerate(documents):
        own, rest = np.arange(starts[index], starts[index + 1]), rests[index]
        words = following.spell(following.tokens(document))
        own, rest = own[known[own]], rest[known[rest]]
        yield Scored(
            int(following.keys[document]),
            night.plan.date,
            night.tree.lineage(told[index][0])[-1] if told[index] else NO_TOPIC,
            len(words),
            int(following.sizes[document]) - len(own),
            len(own),
            flat[own].sum(),
            general[own].sum(),
            len(rest),
            flat[rest].sum(),
            topical[rest].sum(),
            *(sum(word not in vocabulary for word in words) for vocabulary in vocabularies),
        )


def _own_words(words: list[str], ids: NDArray[np.int32]) -> lm.Text:
    """A text that lists only the words it has, so that looking them up in a model is quick."""
    used, renumbered = np.unique(np.concatenate([np.arange(END + 1), ids]), return_inverse=True)
    return lm.Text([words[word] for word in used.tolist()], renumbered[END + 1 :].astype(np.int32))
