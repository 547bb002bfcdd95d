"""Sorting large arrays in two steps, each of which stays in the processor's cache.

First, `deal` scatters the elements of each part of an array into buckets, which are here called piles.
Then `collect` gathers one bucket from all the parts.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from nightgram.native.instructions import prefetch
from nightgram.native.kernel import Ints, Longs, kernel


def deal(piles: Ints, count: int) -> tuple[Ints, Ints]:
    """Sorts bucket numbers below `count`. Returns their stable order, and where each bucket starts in it."""
    order, starts = np.empty(len(piles), np.int32), np.zeros(count + 2, np.int32)
    _deal(piles, starts, order)
    return order, starts[:-1]


def collect(array: NDArray[Any], starts: Longs, pile: int) -> NDArray[Any]:
    """Gathers the elements of one bucket from all the parts of an array.

    `starts[i, j]` is where bucket i starts in part j. Its last row holds where each part ends.
    """
    result = np.empty((starts[pile + 1].sum() - starts[pile].sum(), *array.shape[1:]), array.dtype)
    _copy_ranges(
        array.view(np.int32), array.strides[0] // 4, starts[pile], starts[pile + 1], result.view(np.int32)
    )
    return result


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
def _copy_ranges(source: Ints, width: int, firsts: Longs, stops: Longs, target: Ints) -> None:
    at = 0
    for part in range(len(firsts)):
        for line in range(4):
            prefetch(source, firsts[min(part + 1, len(firsts) - 1)] * width + 16 * line)
        first, size = firsts[part] * width, (stops[part] - firsts[part]) * width
        for i in range(size):
            target[at + i] = source[first + i]
        at += size
