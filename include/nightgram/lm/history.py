"""Mixture weights that depend on the history.

A small component deserves more weight after words that it knows well. For each suffix of a context, a
component's log10 weight moves by a linear function of three things that the component itself says of that
suffix: that it has it, its back-off weight, and its probability. A component's coefficients are an offset,
then those three for each length of suffix. The shifted weights are scaled to their former sum.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from nightgram import lm
from nightgram.core.arrays import Floats
from nightgram.lm.mixing import checked_weights, combine
from nightgram.lm.normalising import normalised
from nightgram.lm.union import Union, union
from nightgram.native.arithmetic import linear
from nightgram.native.space import MEMORY

FEATURES = 3
FARTHEST = 3  # powers of ten that one suffix may move a weight


def features(level: lm.Level, ngrams: NDArray[np.integer] | slice) -> tuple[Floats, Floats]:
    """Returns the n-grams' back-off weights and probabilities, scaled to comparable ranges.

    `<s>` has no probability, and gets zero.
    """
    probabilities = level.probabilities[ngrams]
    return level.backoffs[ngrams].clip(-8, 8), np.where(probabilities > -12, probabilities / 4, np.float32(0))


def mix_by_history(
    models: Sequence[lm.Model], weights: Sequence[float], coefficients: Sequence[Sequence[float] | None]
) -> lm.Model:
    """Mixes models with weights that depend on the context.

    A model whose coefficients are None keeps its weight in every context.
    """
    shares = checked_weights(weights, len(models))
    merged = union(models)
    moving = {index: own for index, own in enumerate(coefficients) if own}
    total = np.float32(sum(shares[index] for index in moving))
    current = {
        index: np.float32(shares[index]) * linear(np.array(own[:1], np.float32))
        for index, own in moving.items()
    }
    by_length: list[dict[int, Floats]] = [{}]
    for length in range(1, len(merged.levels)):
        current = {
            index: _shifted(merged, index, length, current[index], own) for index, own in moving.items()
        }
        scale = total / sum(current.values())
        for values in current.values():
            values *= scale
        by_length.append(current)
    probabilities = combine(merged, lambda index, length: by_length[length].get(index, shares[index]))
    return normalised(merged.words, merged.levels, probabilities)


def _shifted(
    merged: Union, index: int, length: int, shorter: Floats, coefficients: Sequence[float]
) -> Floats:
    """Returns a model's weight in each of the union's contexts of one length, from its weights in their suffixes."""
    weights = MEMORY.gather(shorter, merged.levels[length - 1].suffixes)
    own = np.array(coefficients[1 + FEATURES * (length - 1) :][:FEATURES], np.float32)
    if length < merged.models[index].order and len(own) == FEATURES:
        backoffs, probabilities = features(merged.models[index].levels[length - 1], slice(None))
        factors = linear((own[0] + own[1] * backoffs + own[2] * probabilities).clip(-FARTHEST, FARTHEST))
        if len(factors) == len(weights):
            weights *= factors
        else:
            weights[merged.places[length - 1][index]] *= factors
    return weights
