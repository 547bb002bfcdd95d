"""The probability that each model of a union gives to each of the union's n-grams.

As in SRILM, a model gives zero to a word that it lacks, and backs off from a context that it lacks. Backing off
reads the order below at random, which costs more than all the arithmetic. So the probabilities of several
models are kept side by side, in a row for each n-gram, and one read from memory serves them all.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from nightgram.lm.model import BEGIN
from nightgram.lm.union import Union
from nightgram.native.arithmetic import powers
from nightgram.native.instructions import prefetch
from nightgram.native.kernel import Floats, Ints, Longs, kernel
from nightgram.native.space import AHEAD
from nightgram.native.threads import in_parts

SIDE_BY_SIDE = 8  # so many probabilities fill half a cache line


def component_probabilities(union: Union, index: int) -> Iterator[Floats]:
    """Yields, for each order, the plain probability that one model gives to each n-gram of the union."""
    rows = np.zeros((1, 1), np.float32)
    for order, level in enumerate(union.levels):
        below, rows = rows, np.empty((len(level.keys), 1), np.float32)
        in_parts(partial(_fill, union, [index], order, below, rows), len(rows))
        yield rows[:, 0]


def visit_rows(union: Union, indices: Sequence[int], visit: Callable[[int, slice, Floats], None]) -> None:
    """Calls `visit` with each order, each part of it and the part's rows, which have a column for each model.

    The parts of an order are visited on several threads. The top order's rows are never all in memory.
    """

    def task(order: int, below: Floats, rows: Floats | None, part: slice) -> None:
        visit(order, part, _fill(union, indices, order, below, rows, part))

    below = np.zeros((1, len(indices)), np.float32)
    for order, level in enumerate(union.levels[:-1]):
        rows = np.empty((len(level.keys), len(indices)), np.float32)
        in_parts(partial(task, order, below, rows), len(rows))
        below = rows
    in_parts(partial(task, len(union.levels) - 1, below, None), len(union.levels[-1].keys))


def _fill(
    union: Union, indices: Sequence[int], order: int, below: Floats, whole: Floats | None, part: slice
) -> Floats:
    """Returns a part's rows, given all the rows of the order below. They are written into `whole`, if it is given."""
    level, width = union.levels[order], len(indices)
    keys = level.keys[part]
    rows = np.empty((len(keys), width), np.float32) if whole is None else whole[part]
    first, last = int(keys[0] >> 32), int(keys[-1] >> 32)
    backoffs = np.ones((last + 1 - first, width), np.float32)
    present = [(column, index) for column, index in enumerate(indices) if order < union.models[index].order]
    for column, index in present if order else ():
        own = union.models[index].levels[order - 1].backoffs
        _spread(own, union.places[order - 1][index], first, backoffs, column)
    _back_off(keys, level.suffixes[part], below, backoffs, width, rows)
    for column, index in present:
        own = union.models[index].levels[order].probabilities
        _spread(own, union.places[order][index], part.start, rows, column)
    if order == 0 and part.start <= BEGIN < part.stop:
        rows[BEGIN - part.start] = 0
    return rows


def _spread(logarithms: Floats, places: Ints, start: int, rows: Floats, column: int) -> None:
    """Converts logarithms to plain values, and puts those whose `places` fall within `rows` into a column.

    `rows` begins at index `start`.
    """
    own = slice(*places.searchsorted(np.array([start, start + len(rows)], np.int32)))
    values = np.empty(own.stop - own.start, np.float32)
    powers(logarithms[own], values)
    _put(values, places[own], start, rows.shape[1], column, rows)


@kernel
def _back_off(keys: Longs, suffixes: Ints, below: Floats, backoffs: Floats, width: int, rows: Floats) -> None:
    first, last = keys[0] >> 32, len(keys) - 1
    for i in range(len(keys)):
        soon = suffixes[min(i + AHEAD, last)] * width
        prefetch(below, soon)
        prefetch(below, soon + width - 1)
        context, suffix = ((keys[i] >> 32) - first) * width, suffixes[i] * width
        for column in range(SIDE_BY_SIDE):  # a constant bound, so that the compiler unrolls the loop
            if column < width:
                rows[i * width + column] = backoffs[context + column] * below[suffix + column]


@kernel
def _put(values: Floats, places: Ints, start: int, width: int, column: int, rows: Floats) -> None:
    for i in range(len(values)):
        rows[(places[i] - start) * width + column] = values[i]
