"""Kneser-Ney's adjusted counts and discounts, as lmplz finds them."""

import logging
from collections.abc import Sequence

import numpy as np

from nightgram.lm.counting import Counts
from nightgram.lm.model import BEGIN
from nightgram.lm.ngram_counts import TALLIED, NgramCounts
from nightgram.native.kernel import Doubles, Ints, Longs, kernel
from nightgram.native.space import Space
from nightgram.native.threads import parts

FALLBACK = np.array([0, 0.5, 1, 1.5])
log = logging.getLogger(__name__)


def adjusted_counts(counts: Sequence[Counts], space: Space) -> list[Ints]:
    """Each n-gram's number of predecessors. One that begins with `<s>` has none, and keeps its own count."""
    for level in counts[1:-1]:
        for part in parts(level.word_starts[BEGIN + 1], start=level.word_starts[BEGIN]):
            level.predecessors[part] = level.occurrences[part]
            space.release()
    return [level.predecessors for level in counts]


def count_of_counts(counts: Ints, space: Space) -> Longs:
    """How many of the counts are 1, 2, 3 and 4."""

    def tally(part: slice) -> Longs:
        table = np.zeros(TALLIED, np.int64)
        _tally_small(counts[part], table)
        return table

    return sum(space.in_parts(tally, len(counts)), np.zeros(TALLIED, np.int64))


def lmplz_shift(counts: Sequence[Counts], first_places: Ints, space: Space) -> Longs:
    """Returns lmplz's count of counts minus the true one, with a row for each order.

    In each lower order, lmplz enters the n-gram that it sorts last under its plain count instead of its
    adjusted count. In a small text this moves the discounts enough to matter, so we do the same.
    """
    shift, tallied = np.zeros((len(counts), TALLIED), np.int64), np.arange(1, TALLIED + 1)
    for row, level, index in zip(shift, counts, _last_ngrams(counts, first_places, space), strict=False):
        row += tallied == level.occurrences[index]
        row -= tallied == level.predecessors[index]
    return shift


def _last_ngrams(counts: Sequence[Counts], first_places: Ints, space: Space) -> list[int]:
    """Returns the n-gram of each lower order that lmplz sorts last. It sorts from the right, by first occurrence."""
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


def discounts_of(counts: NgramCounts) -> list[Doubles]:
    """Returns each order's discounts for the counts 0, 1, 2, and 3 or more. Witten-Bell's are all zero."""
    if counts.novelty:
        return [np.zeros(4)] * counts.order
    return [FALLBACK if each is None else each for each in _estimates(counts)]


def warn_of_fallback(counts: NgramCounts) -> None:
    if lacking := [f"{order}-grams" for order, each in enumerate(_estimates(counts), 1) if each is None]:
        log.warning(
            "The text is too small or too repetitive to estimate Kneser-Ney discounts for %s. "
            "Using the fallback discounts 0.5, 1 and 1.5.",
            ", ".join(lacking),
        )


def _estimates(counts: NgramCounts) -> list[Doubles | None]:
    return [_discounts(row) for row in np.maximum(counts.count_of_counts + counts.lmplz_shift, 0)]


def _discounts(n: Longs) -> Doubles | None:
    """Modified Kneser-Ney discounts (Chen and Goodman 1998, eq. 26), in lmplz's single precision."""
    if not n[:3].all():
        return None
    counts, k = n.astype(np.float32), np.arange(1, 4, dtype=np.float32)
    y = counts[0] / np.float32(n[0] + 2 * n[1])
    amounts = k - (k + 1) * y * counts[1:] / counts[:3]
    return np.array([0, *amounts], np.float64) if (amounts > 0).all() else None


@kernel
def _tally_small(counts: Ints, table: Longs) -> None:
    for wanted in range(1, TALLIED + 1):
        total = 0
        for i in range(len(counts)):
            total += counts[i] == wanted
        table[wanted - 1] = total
