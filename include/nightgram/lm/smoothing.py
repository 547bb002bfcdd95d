"""Interpolated probabilities from counts: modified Kneser-Ney as lmplz estimates it, and Witten-Bell."""

import logging
from collections.abc import Sequence

import numpy as np

from nightgram.lm.counting import Counts
from nightgram.lm.model import BEGIN, NO_FLOATS, Level, context_end, context_parts
from nightgram.native.arithmetic import take_logarithms
from nightgram.native.kernel import Doubles, Floats, Ints, Longs, kernel
from nightgram.native.space import Space
from nightgram.native.threads import parts

FALLBACK = np.array([0, 0.5, 1, 1.5])
log = logging.getLogger(__name__)


def kneser_ney_discounts(counts: Sequence[Counts], first_places: Ints, space: Space) -> list[Doubles]:
    """For each order, what to take from a count of 0, 1, 2 and more. Completes the adjusted counts too."""
    for level in counts[1:-1]:  # nothing comes before <s>, so its n-grams keep their own counts
        for part in parts(level.word_starts[BEGIN + 1], start=level.word_starts[BEGIN]):
            level.predecessors[part] = level.occurrences[part]
            space.release()
    tables = [_count_of_counts(level.predecessors, space) for level in counts]
    for table, level, index in zip(tables, counts, _last_ngrams(counts, first_places, space), strict=False):
        table[min(level.predecessors[index], 5)] -= 1
        table[min(level.occurrences[index], 5)] += 1
    found = [_discounts(table) for table in tables]
    if lacking := [f"{order}-grams" for order, each in enumerate(found, 1) if each is None]:
        log.warning(
            "The text is too small or too repetitive to estimate Kneser-Ney discounts for %s. "
            "Using the fallback discounts 0.5, 1 and 1.5.",
            ", ".join(lacking),
        )
    return [FALLBACK if each is None else each for each in found]


def _discounts(n: Longs) -> Doubles | None:
    """From the count of counts (Chen and Goodman 1998, eq. 26), in lmplz's single precision."""
    if not n[1:4].all():
        return None
    counts, k = n.astype(np.float32), np.arange(1, 4, dtype=np.float32)
    y = counts[1] / np.float32(n[1] + 2 * n[2])
    amounts = k - (k + 1) * y * counts[2:5] / counts[1:4]
    return np.array([0, *amounts], np.float64) if (amounts > 0).all() else None


def _count_of_counts(counts: Ints, space: Space) -> Longs:
    def tally(part: slice) -> Longs:
        table = np.zeros(6, np.int64)
        _tally_small(counts[part], table)
        return table

    return sum(space.in_parts(tally, len(counts)), np.zeros(6, np.int64))


def _last_ngrams(counts: Sequence[Counts], first_places: Ints, space: Space) -> list[int]:
    """In each lower order, the n-gram that lmplz sorts last: by the newest word, from the right.

    lmplz enters that one in the count of counts under its plain count instead of its adjusted count. In a
    small text this moves the discounts enough to matter, so we do the same.
    """
    ages = first_places.copy()
    ages[:3] = -3, -2, -1  # it numbers <unk>, <s> and </s> before all others
    found = [int(ages.argmax())]
    for level in counts[1:-1]:
        hits = space.in_parts(
            lambda part, suffixes=level.suffixes: np.flatnonzero(suffixes[part] == found[-1]) + part.start,  # type: ignore[misc]
            len(level.suffixes),
        )
        longer = np.concatenate([np.empty(0, np.int64), *hits])
        if not len(longer):
            break
        found.append(int(longer[ages[level.word_starts.searchsorted(longer, "right") - 1].argmax()]))
    return found[: len(counts) - 1]


def estimate(
    counts: Sequence[Counts],
    discounts: Sequence[Doubles] | None,
    min_counts: Sequence[int],
    vocabulary_size: int,
    space: Space,
) -> list[Level]:
    """Witten-Bell if there are no discounts. An n-gram below its minimum count gives up all its mass."""
    probabilities = [np.array([1 / (vocabulary_size - 1)], np.float32)]  # <s> is never predicted
    backoffs: list[Floats] = []
    for order, level in enumerate(counts):
        values = space.gather(probabilities[-1], level.suffixes)
        weights = space.zeros(len(probabilities[-1]), np.float32)
        _interpolate_level(
            level, discounts[order] if discounts else None, min_counts[order], values, weights, space
        )
        probabilities.append(values)
        backoffs.append(weights)
    probabilities[1][BEGIN] = 0
    pieces = [values[part] for values in probabilities[1:] + backoffs[1:] for part in parts(len(values))]
    space.each(take_logarithms, pieces)
    return [
        Level(level.keys, level.suffixes, values, weights)
        for level, values, weights in zip(counts, probabilities[1:], [*backoffs[1:], NO_FLOATS], strict=True)
    ]


def _interpolate_level(
    level: Counts, discounts: Doubles | None, least: int, values: Floats, backoffs: Floats, space: Space
) -> None:
    space.in_parts(lambda part: backoffs[part].fill(1), len(backoffs))
    occurrences = level.occurrences
    if len(backoffs) == 1 and least > 1:  # <unk> and </s> stay, however rare
        occurrences = np.concatenate((np.full(3, least, np.int32), occurrences[3:]))
    used = level.occurrences if discounts is None else level.predecessors
    amounts, novelty = (np.zeros(4), 1.0) if discounts is None else (discounts, 0.0)

    def task(part: slice) -> None:
        _interpolate(
            level.keys[part], used[part], occurrences[part], least, amounts, novelty, values[part], backoffs
        )

    space.each(task, context_parts(level.keys, space))


@kernel
def _tally_small(counts: Ints, table: Longs) -> None:
    for wanted in range(1, 5):
        total = 0
        for i in range(len(counts)):
            total += counts[i] == wanted
        table[wanted] = total


@kernel
def _interpolate(
    keys: Longs,
    counts: Ints,
    occurrences: Ints,
    least: int,
    discounts: Doubles,
    novelty: float,
    values: Floats,
    backoffs: Floats,
) -> None:
    """`values` come in as the suffixes' probabilities. Each word seen gives the unseen `novelty`."""
    start = 0
    while start < len(keys):
        stop = context_end(keys, start)
        total = kept = 0.0
        for i in range(start, stop):
            total += counts[i] + (novelty if counts[i] else 0.0)
            kept += counts[i] - discounts[min(counts[i], 3)] if occurrences[i] >= least else 0.0
        scale = 1 / total
        backoff = (total - kept) * scale
        for i in range(start, stop):
            own = counts[i] - discounts[min(counts[i], 3)] if occurrences[i] >= least else 0.0
            values[i] = own * scale + backoff * values[i]
        backoffs[keys[start] >> 32] = backoff
        start = stop
