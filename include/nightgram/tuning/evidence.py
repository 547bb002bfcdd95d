"""One component's probabilities and context features for each token of a tuning text."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from nightgram import lm
from nightgram.core.arrays import Floats, Indices
from nightgram.lm.contexts import contexts_of, successors
from nightgram.lm.history import FEATURES, features
from nightgram.lm.model import UNKNOWN, WORD
from nightgram.lm.scoring import model_ids
from nightgram.native.arithmetic import linear
from nightgram.native.kernel import Doubles, Ints, Longs, kernel
from nightgram.native.kernel import Floats as Singles

SCALINGS = 4  # how many sets of factors are tried side by side


class Evidence:
    def __init__(self, model: lm.Model, text: lm.Text, scores: Floats) -> None:
        self.model = model
        self.ids = model_ids(model, text)
        self.probabilities = np.where(self.ids == UNKNOWN, 0, linear(scores))
        """Each token's probability. A word that the model lacks gets zero, as it does in a mixture."""

    @cached_property
    def contexts(self) -> list[NDArray[np.int32]]:
        return contexts_of(self.model, self.ids)

    def features(self, tokens: Indices, order: int) -> Floats:
        """Returns the features of `lm.history`, with a row for each coefficient and a column for each token."""
        table = np.zeros((1 + FEATURES * (order - 1), len(tokens)), np.float32)
        own = self._features[: len(table)]
        table[: len(own)] = own.take(tokens, axis=1)
        return table

    @cached_property
    def _features(self) -> Floats:
        table = np.zeros((1 + FEATURES * len(self.contexts), len(self.ids)), np.float32)
        table[0] = 1
        for length, (level, contexts) in enumerate(zip(self.model.levels, self.contexts, strict=False)):
            found = np.flatnonzero(contexts > (-1 if length else UNKNOWN))
            table[1 + FEATURES * length, found] = 1
            table[2 + FEATURES * length : 4 + FEATURES * length, found] = features(level, contexts[found])
        return table


@dataclass(frozen=True)
class _Successors:
    """The words that some contexts list, and the probability that each has there beyond backing off."""

    starts: Longs
    words: Ints
    added: Floats

    def sums(self, contexts: Indices, factors: Floats) -> Floats:
        sums = np.empty((len(contexts), SCALINGS))
        _scaled_sums(self.starts, self.words, self.added, contexts.astype(np.int64), factors, sums)
        return sums


class Masses:
    """The total probability in each context of a text, once every word is multiplied by a factor.

    `ids` gives each of the model's words its row among the factors.
    """

    def __init__(self, evidence: Evidence, ids: Ints) -> None:
        levels = evidence.model.levels
        self.words = ids[evidence.ids]
        """Each token's row among the factors."""
        self._unigrams = _Successors(np.array([0, len(ids)]), ids, linear(levels[0].probabilities))
        self._orders: list[tuple[_Successors, Floats, Indices]] = []
        for below, level, contexts in zip(levels, levels[1:], evidence.contexts, strict=False):
            used, rows = np.unique(contexts, return_inverse=True)
            ngrams, counts = successors(level, used)
            backoffs = linear(
                np.where(used >= 0, below.backoffs[used] if len(below) else 0, 0).astype(np.float32)
            )
            lower = linear(below.probabilities[level.suffixes[ngrams]])
            added = linear(level.probabilities[ngrams]) - np.repeat(backoffs, counts) * lower
            listed = _Successors(np.append(0, np.cumsum(counts)), ids[level.keys[ngrams] & WORD], added)
            self._orders.append((listed, backoffs, rows))

    def scaled(self, tokens: Indices, factors: Floats) -> Floats:
        """A row for each token, and a column for each of the SCALINGS columns of `factors`."""
        mass = np.tile(self._unigrams.sums(np.zeros(1, np.int64), factors), (len(tokens), 1))
        for listed, backoffs, rows in self._orders:
            used, places = np.unique(rows[tokens], return_inverse=True)
            mass = listed.sums(used, factors)[places] + backoffs[rows[tokens], None] * mass
        return mass


@kernel
def _scaled_sums(
    starts: Longs, words: Ints, added: Singles, contexts: Longs, factors: Singles, sums: Doubles
) -> None:
    for i in range(len(contexts)):
        first = second = third = fourth = 0.0
        for at in range(starts[contexts[i]], starts[contexts[i] + 1]):
            row = SCALINGS * words[at]
            first += added[at] * factors[row]
            second += added[at] * factors[row + 1]
            third += added[at] * factors[row + 2]
            fourth += added[at] * factors[row + 3]
        sums[SCALINGS * i], sums[SCALINGS * i + 1] = first, second
        sums[SCALINGS * i + 2], sums[SCALINGS * i + 3] = third, fourth
