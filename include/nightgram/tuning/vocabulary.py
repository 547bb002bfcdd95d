"""Selecting one vocabulary (Karnadi 2014, 2.5.1 and 3.2.1)."""

from collections.abc import Collection as Words
from datetime import date
from itertools import islice

import numpy as np

from nightgram import lm
from nightgram.config.tuning import TimeSettings, VocabularySettings
from nightgram.core.arrays import Floats, Indices
from nightgram.corpus.collection import FIRST_WORD, Collection
from nightgram.tuning import holdout
from nightgram.tuning.time import packages


def rank_words(
    collection: Collection,
    documents: Indices,
    night: date,
    time: TimeSettings,
    own_text: lm.Text | None = None,
) -> list[str]:
    """The documents' words, likeliest first, by the mixture of the packages that best predicts new text.

    A package's frequency for a word is the share of its documents that hold it. That predicts tomorrow's words
    better than a count, which one article can run up.
    """
    holds = collection.counts(documents).sign()

    def frequencies(among: Indices, day: date) -> dict[str, Floats]:
        groups = packages(collection.days, among, day, time)
        counts = {
            name: holds.T @ np.isin(documents, group).astype(np.float32) for name, group in groups.items()
        }
        return {name: values / values.sum() for name, values in counts.items()}

    tonight = frequencies(documents, night)
    weights = dict.fromkeys(tonight, 1.0)
    if own_text:
        numbers = {word: number for number, word in enumerate(collection.words)}
        shifted, wanted = tonight, np.array([numbers.get(word, 0) for word in own_text.words])[own_text.ids]
    else:
        tuning = holdout.for_tuning(collection, documents)
        shifted = frequencies(np.setdiff1d(documents, tuning), holdout.day_of(collection, tuning, night))
        wanted = collection.counts(holdout.sample(collection, tuning)).indices
    if len(tonight) > 1 and len(wanted):
        tuned = dict(
            zip(shifted, lm.em(np.stack([each[wanted] for each in shifted.values()], 1)), strict=True)
        )
        weights = {name: max(tuned.get(name, 0), 1e-6) for name in tonight}
    scores = sum((weights[name] * values for name, values in tonight.items()), np.zeros(holds.shape[1]))
    scores[:FIRST_WORD] = 0
    lengths = np.fromiter(map(len, collection.words), np.int64)  # of equals, the shorter is likelier a word
    return collection.spell(np.lexsort((lengths, -scores))[: np.count_nonzero(scores)])


def select(
    ranking: list[str], settings: VocabularySettings, last: Words[str], pinned: set[str], banned: set[str]
) -> list[str]:
    """`last` is the last release's vocabulary, if there is one."""
    adding = settings.method == "add" and len(last) > 0
    kept = (pinned | set(last) if adding else pinned) - banned
    room = settings.added if adding else max(0, settings.size - len(kept))
    return sorted(
        kept.union(islice((word for word in ranking if word not in kept and word not in banned), room))
    )
