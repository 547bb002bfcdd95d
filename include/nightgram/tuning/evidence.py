"""One component's probabilities and context features for each token of a tuning text."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from nightgram import lm
from nightgram.core.arrays import Floats, Indices
from nightgram.lm.contexts import contexts_of, successors
from nightgram.lm.history import FEATURES, features
from nightgram.lm.model import UNKNOWN, WORD
from nightgram.lm.scoring import model_ids
from nightgram.native.arithmetic import linear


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
        table[0] = 1
        for length, (level, contexts) in enumerate(
            zip(self.model.levels[: order - 1], self.contexts, strict=False)
        ):
            found = np.flatnonzero(contexts[tokens] > (-1 if length else UNKNOWN))
            table[1 + FEATURES * length, found] = 1
            table[2 + FEATURES * length : 4 + FEATURES * length, found] = features(
                level, contexts[tokens[found]]
            )
        return table

    @cached_property
    def _steps(self) -> list[tuple[csr_array, Floats, Indices]]:
        """Returns the terms of `scaled_mass` for each order above the first.

        They are the probability that each context's listed words have beyond backing off, each context's
        back-off weight, and the row of each token's context.
        """
        steps = []
        for below, level, contexts in zip(
            self.model.levels, self.model.levels[1:], self.contexts, strict=False
        ):
            used, rows = np.unique(contexts, return_inverse=True)
            ngrams, counts = successors(level, used)
            backoffs = linear(np.append(below.backoffs, np.float32(0))[used])
            lower = linear(below.probabilities[level.suffixes[ngrams]])
            added = linear(level.probabilities[ngrams]) - np.repeat(backoffs, counts) * lower
            words, starts = (
                (level.keys[ngrams] & WORD).astype(np.int32),
                np.cumsum([0, *counts], dtype=np.int32),
            )
            steps.append(
                (csr_array((added, words, starts), (len(used), len(self.model.words))), backoffs, rows)
            )
        return steps

    def scaled_mass(self, tokens: Indices, factors: Floats) -> Floats:
        """Returns the total probability in each token's context after each word is multiplied by its factor.

        The result has a column for each column of `factors`.
        """
        mass = np.tile(
            np.einsum("w,wk->k", linear(self.model.levels[0].probabilities), factors), (len(tokens), 1)
        )
        for added, backoffs, rows in self._steps:
            used, places = np.unique(rows[tokens], return_inverse=True)
            mass = (added[used] @ factors)[places] + backoffs[rows[tokens], None] * mass
        return mass
