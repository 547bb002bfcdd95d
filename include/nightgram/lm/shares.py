"""Views a back-off model as an interpolated one, the form in which probabilities can be added."""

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
    """Converts word frequencies to how often each word is a context.

    `<s>` is as frequent as `</s>`, and nothing follows `</s>`.
    """
    histories = frequencies.copy()
    histories[BEGIN], histories[END] = frequencies[END], 0
    return histories


def excess(model: Model, order: int) -> Doubles:
    """Returns each n-gram's probability minus what backing off would give it. `order` must be at least 2."""
    below, level = model.levels[order - 2], model.levels[order - 1]
    backed_off = below.backoffs[level.keys >> 32] + below.probabilities[level.suffixes]
    return plain(level.probabilities) - plain(backed_off)
