"""Interpolated probabilities from counts: modified Kneser-Ney as lmplz estimates it, and Witten-Bell."""

import numpy as np

from nightgram.lm.discounts import discounts_of
from nightgram.lm.model import BEGIN, NO_FLOATS, Level, Model, context_end, context_parts
from nightgram.lm.ngram_counts import CountLevel, NgramCounts
from nightgram.native.arithmetic import take_logarithms
from nightgram.native.kernel import Doubles, Floats, Ints, Longs, kernel
from nightgram.native.space import Space
from nightgram.native.threads import parts


def estimate(counts: NgramCounts) -> Model:
    """The interpolated model of the counts. What a context lost to a cut goes to its back-off weight."""
    space = counts.space
    probabilities = [uniform(counts)]
    backoffs: list[Floats] = []
    for level, discounts in zip(counts.levels, discounts_of(counts), strict=True):
        values, weights = _interpolated(level, discounts, counts.novelty, probabilities[-1], space)
        probabilities.append(values)
        backoffs.append(weights)
    probabilities[1][BEGIN] = 0
    pieces = [values[part] for values in probabilities[1:] + backoffs[1:] for part in parts(len(values))]
    space.each(take_logarithms, pieces)
    numbers = zip(counts.levels, probabilities[1:], [*backoffs[1:], NO_FLOATS], strict=True)
    levels = [Level(level.keys, level.suffixes, values, weights) for level, values, weights in numbers]
    return Model(counts.words, levels, space)


def uniform(counts: NgramCounts) -> Floats:
    """The probability that the unigrams are interpolated with. `<s>` is never predicted, and has no share."""
    return np.array([1 / (len(counts.words) - 1)], np.float32)


def _interpolated(
    level: CountLevel, discounts: Doubles, novelty: int, below: Floats, space: Space
) -> tuple[Floats, Floats]:
    """The plain probabilities of one order, and the back-off weights of its contexts."""
    values, backoffs = space.gather(below, level.suffixes), space.empty(len(below), np.float32)
    space.in_parts(lambda part: backoffs[part].fill(1), len(backoffs))

    def task(part: slice) -> None:
        own = level.keys[part], level.counts[part]
        _interpolate(*own, level.lost, discounts, novelty, values[part], backoffs)

    space.each(task, context_parts(level.keys, space))
    return values, backoffs


def discounted(count: int, discounts: Doubles) -> float:
    """Returns an n-gram's count minus its discount. Kernels call this."""
    return count - discounts[min(count, 3)]


def context_sums(
    counts: Ints, start: int, stop: int, discounts: Doubles, novelty: int, lost: Ints, context: int
) -> tuple[float, float]:
    """Returns the reciprocal of a context's total count, and its back-off weight. Kernels call this."""
    total, kept = lost[context] if len(lost) else 0, 0.0
    for i in range(start, stop):
        total += counts[i] + (novelty if counts[i] else 0)
        kept += discounted(counts[i], discounts)
    scale = 1 / total
    return scale, (total - kept) * scale


@kernel
def _interpolate(
    keys: Longs, counts: Ints, lost: Ints, discounts: Doubles, novelty: int, values: Floats, backoffs: Floats
) -> None:
    """Interpolates one order. `values` holds the suffixes' probabilities, and is overwritten with the n-grams' own."""
    start = 0
    while start < len(keys):
        stop, context = context_end(keys, start), keys[start] >> 32
        scale, backoff = context_sums(counts, start, stop, discounts, novelty, lost, context)
        for i in range(start, stop):
            values[i] = discounted(counts[i], discounts) * scale + backoff * values[i]
        backoffs[context] = backoff
        start = stop
