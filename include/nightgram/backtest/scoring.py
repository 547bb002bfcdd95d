"""Scoring the day that follows a night, with that night's images and with a flat model."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache

import numpy as np
from numpy.typing import NDArray

from nightgram import lm
from nightgram.backtest.results import NO_TOPIC, Scored
from nightgram.core.arrays import Floats, Indices
from nightgram.core.progress import track
from nightgram.corpus.collection import END, Collection
from nightgram.lm.scoring import model_ids
from nightgram.night.components import Components, Slice
from nightgram.night.night import Night
from nightgram.night.recipes import OPENING, tuned
from nightgram.releases.build import mix_models
from nightgram.releases.component_names import Kind
from nightgram.releases.recipe import GENERAL, Recipe, combine
from nightgram.tuning.contexts import restricted
from nightgram.tuning.time import ALL

RUN = 6  # words
COPIED_SHARE = 0.3


def unseen_documents(night: Night, following: Collection) -> Indices:
    """The documents of the night's own date that are no copy of anything that it saw.

    `following`, the next night's corpus, has dropped such copies already. But where a new version replaces an
    old one, it is the old one that has gone, and the night was trained on that.
    """
    today, before = following.days == night.plan.date.toordinal(), night.collection
    gone = np.flatnonzero(~np.isin(before.keys, following.keys[~today]))
    seen = {run for document in gone.tolist() for run in _runs(before, document)}

    def is_copy(document: int) -> bool:
        runs = list(_runs(following, document)) if seen else []
        return sum(run in seen for run in runs) > COPIED_SHARE * len(runs)

    return np.array(
        [document for document in np.flatnonzero(today).tolist() if not is_copy(document)], np.int64
    )


def _runs(collection: Collection, document: int) -> Iterator[tuple[str, ...]]:
    words = collection.spell(collection.tokens(document))
    return zip(*(words[start:] for start in range(RUN)), strict=False)


def score_day(
    night: Night, following: Collection, documents: Indices, frozen: set[str] | None = None
) -> Iterator[Scored]:
    components, recipes = Components(night), tuned(night).recipes
    components.slices.setdefault(ALL, Slice(night.training, Kind.PACKAGE, every_word=True))
    text = _own_words(following.words, following.text(documents).ids)
    model = cache(components.model)

    def image_scores(recipe: Recipe, text: lm.Text) -> Floats:
        models = {name: model(name) for name in recipe.components}
        models |= {name: restricted(models[name], model_ids(models[name], text)) for name in recipe.weights}
        return lm.score(mix_models(recipe, models), text).astype(np.float64)

    known = model_ids(model(ALL), text) != 0
    flat, general = lm.score(model(ALL), text).astype(np.float64), image_scores(recipes[GENERAL], text)
    starts = np.cumsum([0, *following.sizes[documents]])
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
    vocabularies = (frozen, set(night.ranking[: len(frozen)])) if frozen else ()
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
