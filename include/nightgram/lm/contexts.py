"""The contexts that a text uses, and their n-grams."""

import numpy as np
from numpy.typing import NDArray

from nightgram.core.arrays import Indices
from nightgram.lm.model import BEGIN, END, Level, Model
from nightgram.lm.search import find


def contexts_of(model: Model, ids: NDArray[np.int32]) -> list[NDArray[np.int32]]:
    """Returns, for each context length from one, the index of each token's context among the n-grams, or -1."""
    opens = np.roll(ids, 1) == END
    last_words = np.where(opens, BEGIN, np.roll(ids, 1)).astype(np.int32)
    contexts = [last_words]
    for level in model.levels[1:-1]:
        before = np.where(opens, -1, np.roll(contexts[-1], 1)).astype(np.int32)
        contexts.append(find(level.keys, before, last_words))
    return contexts[: model.order - 1]


def successors(level: Level, contexts: NDArray[np.integer]) -> tuple[Indices, Indices]:
    """The level's n-grams that have these contexts, and how many each has."""
    first = level.keys.searchsorted(contexts.astype(np.int64) << 32)
    counts = level.keys.searchsorted(contexts.astype(np.int64) + 1 << 32) - first
    return np.repeat(first - np.cumsum(counts) + counts, counts) + np.arange(counts.sum()), counts
