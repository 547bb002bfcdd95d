"""Back-off weights that make every context's probabilities sum to one."""

import math
from collections.abc import Sequence

import numpy as np

from nightgram.errors import InputError
from nightgram.lm.model import BEGIN, NO_FLOATS, WORD, Level, Model, context_end, context_parts
from nightgram.lm.union import Ngrams
from nightgram.native.arithmetic import take_logarithms
from nightgram.native.kernel import Bools, Floats, Longs, kernel
from nightgram.native.space import gather
from nightgram.native.threads import each, parts

NOTHING = 3e-6  # mass that is only rounding error; SRILM's figure
LEAST_LEFT = 1e-7  # the least probability that a context leaves for the words that it does not list


def normalised(words: list[str], levels: Sequence[Ngrams | Level], probabilities: Sequence[Floats]) -> Model:
    """Builds a model from plain (not log) probabilities, and computes its back-off weights.

    The arrays are changed in place and become the model's. Probabilities are scaled only where no back-off
    weight could make them sum to one. `<s>` is never predicted.
    """
    unigrams = probabilities[0]
    unigrams[BEGIN] = 0
    total = math.fsum(unigrams.tolist())
    if not total:
        raise InputError("The model gives every word a probability of zero.")
    if abs(total - 1) > NOTHING:
        unigrams /= np.float32(total)
    backoffs = [
        _backoffs(level, values, below)
        for level, values, below in zip(levels[1:], probabilities[1:], probabilities, strict=False)
    ]
    each(
        take_logarithms,
        [values[part] for values in (*probabilities, *backoffs) for part in parts(len(values))],
    )
    return Model(
        words,
        [
            Level(level.keys, level.suffixes, values, weights, level.blanks)
            for level, values, weights in zip(levels, probabilities, [*backoffs, NO_FLOATS], strict=True)
        ],
    )


def _backoffs(level: Ngrams | Level, values: Floats, below: Floats) -> Floats:
    backoffs = np.ones(len(below), np.float32)

    def task(part: slice) -> None:
        lower = gather(below, level.suffixes[part])
        _balance(level.keys[part], level.blanks[part], values[part], lower, backoffs)

    each(task, context_parts(level.keys))
    return backoffs


def listed_mass(blanks: Bools, values: Floats, lower: Floats, start: int, stop: int) -> tuple[float, float]:
    """Returns the total probability of a context's listed words, in this order and in the order below.

    Kernels call it.
    """
    mass = mass_below = 0.0
    for i in range(start, stop):
        if not (len(blanks) and blanks[i]):
            mass += values[i]
            mass_below += lower[i]
    return mass, mass_below


@kernel
def _balance(keys: Longs, blanks: Bools, values: Floats, lower: Floats, backoffs: Floats) -> None:
    """Computes each context's back-off weight: the probability that it leaves for unlisted words, divided by what
    those words have in the order below.
    """
    for i in range(len(keys)):
        values[i] = values[i] if keys[i] & WORD != BEGIN else 0.0
    start = 0
    while start < len(keys):
        stop = context_end(keys, start)
        listed, listed_below = listed_mass(blanks, values, lower, start, stop)
        left, left_below = 1 - listed, 1 - listed_below
        if left_below < NOTHING or left < LEAST_LEFT:
            left = max(left_below, 0.0) if left_below < NOTHING else LEAST_LEFT
            for i in range(start, stop):
                values[i] = values[i] * (1 - left) / listed if listed else lower[i]
        backoff = 1.0 if left_below < NOTHING else left / left_below
        backoffs[keys[start] >> 32] = backoff
        if len(blanks):
            for i in range(start, stop):
                if blanks[i]:
                    values[i] = backoff * lower[i]
        start = stop
