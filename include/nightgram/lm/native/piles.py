"""Sorting large arrays in two steps, each of which stays in the processor's cache.

Each part of an array is first arranged by pile. A pile is then collected from all the parts.
"""

import numpy as np

from nightgram.lm.native.kernel import Ints, Longs, kernel


def deal(piles: Ints, count: int) -> tuple[Ints, Ints]:
    """The stable order that sorts numbers below `count`, and where each number starts in it."""
    order, starts = np.empty(len(piles), np.int32), np.zeros(count + 2, np.int32)
    _deal(piles, starts, order)
    return order, starts[:-1]


def members(starts: Longs, pile: int) -> Ints:
    """The indices of a pile's elements. `starts` has a row for each part: where its piles start, and end."""
    firsts, stops = starts[:, pile].copy(), starts[:, pile + 1].copy()
    indices = np.empty((stops - firsts).sum(), np.int32)
    _list_ranges(firsts, stops, indices)
    return indices


@kernel
def _deal(piles: Ints, starts: Ints, order: Ints) -> None:
    for i in range(len(piles)):
        starts[piles[i] + 2] += 1
    total = 0
    for pile in range(len(starts)):
        total += starts[pile]
        starts[pile] = total
    for i in range(len(piles)):
        at = starts[piles[i] + 1]
        starts[piles[i] + 1] = at + 1
        order[at] = i


@kernel
def _list_ranges(firsts: Longs, stops: Longs, indices: Ints) -> None:
    at = 0
    for part in range(len(firsts)):
        first, size = firsts[part], stops[part] - firsts[part]
        for i in range(size):
            indices[at + i] = first + i
        at += size
