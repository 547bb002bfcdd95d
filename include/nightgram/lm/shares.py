"""A back-off model seen as an interpolated one, which is the form in which probabilities add up."""

import numpy as np

from nightgram.lm import Model
from nightgram.lm.model import BEGIN, END
from nightgram.native.kernel import Doubles, Floats


def plain(logarithms: Floats) -> Doubles:
    return np.power(10.0, logarithms, dtype=np.float64)


def unigrams(model: Model) -> Doubles:
    probabilities = plain(model.levels[0].probabilities)
    probabilities[BEGIN] = 0
    return probabilities


def as_histories(frequencies: Doubles) -> Doubles:
    """How often each word is the context: sentences begin as often as they end; nothing follows an end."""
    histories = frequencies.copy()
    histories[BEGIN], histories[END] = frequencies[END], 0
    return histories


def excess(model: Model, order: int) -> Doubles:
    """What each n-gram of this order, above the first, has beyond what backing off would give it."""
    below, level = model.levels[order - 2], model.levels[order - 1]
    backed_off = below.backoffs[level.keys >> 32] + below.probabilities[level.suffixes]
    return plain(level.probabilities) - plain(backed_off)
