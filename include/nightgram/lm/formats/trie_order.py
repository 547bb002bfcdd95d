"""Each n-gram's place in KenLM's trie, found by counting and not by sorting.

In a model, the n-grams that begin with one word form a run. If the runs are visited in the order of the trie's
word ids, each parent meets its children in the order that the trie lists them. So an n-gram's place is that of
its parent's first child, plus the number of siblings that came before it.
"""

import weakref
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nightgram.lm.model import Model
from nightgram.native.instructions import prefetch
from nightgram.native.kernel import Ints, Longs, kernel
from nightgram.native.space import AHEAD, Space, gather, scatter
from nightgram.native.threads import each, parts

NO_POINTERS: Ints = np.empty(0, np.int32)


@dataclass(frozen=True)
class Placed:
    """One order of a model, as the trie arranges it."""

    runs: Longs
    """The index of the first n-gram that begins with each of the model's words, followed by the n-grams' count."""
    places: Ints
    """The record number of each of the model's n-grams."""
    pointers: Ints
    """The number of each record's first child, followed by the children's count. It is empty in the top order."""


# Images that are mixed over one uncut base share its arrays of keys, and so have the same trie but for the values.
# An entry is found by the identity of those arrays, and goes when the top one does.
_placed: dict[tuple[int, ...], tuple[list[Longs], Ints, list[Placed]]] = {}


def placed_orders(model: Model, by_id: Ints) -> Iterator[Placed]:
    """Returns the orders from the unigrams up. `by_id` lists the model's words in the trie's order."""
    if model.space.window is not None:
        return _place(model, by_id)
    *lower, top = (level.keys for level in model.levels[1:])
    name = tuple(map(id, (*lower, top)))
    if not (entry := _placed.get(name)) or not np.array_equal(entry[1], by_id):
        entry = _placed[name] = lower, by_id, list(_place(model, by_id))
        weakref.finalize(top, _placed.pop, name, None)
    return iter(entry[2])


def _place(model: Model, by_id: Ints) -> Iterator[Placed]:
    space, levels = model.space, model.levels
    runs = [np.arange(len(by_id) + 1)]
    for level in levels[1:]:
        runs.append(space.search(level.keys, runs[-1] << 32))

    def count(order: int) -> tuple[Ints, Ints]:
        return _count_siblings(levels[order].suffixes, len(levels[order - 1]), runs[order], by_id, space)

    # In memory the orders are counted side by side. On disk only one window may be open at a time.
    downwards = range(model.order - 1, 0, -1)
    counted = each(count, downwards) if space.window is None else [count(order) for order in downwards]
    places = np.empty(len(by_id), np.int32)
    places[by_id] = np.arange(len(by_id))
    for order in range(1, model.order):
        ranks, children = counted.pop()
        pointers = _pointers(children, places, space)
        yield Placed(runs[order - 1], places, pointers)
        _add_gathered(ranks, space.gather(pointers, places, children), levels[order].suffixes, space)
        places = ranks
    yield Placed(runs[-1], places, NO_POINTERS)


def _count_siblings(
    suffixes: Ints, parents: int, runs: Longs, by_id: Ints, space: Space
) -> tuple[Ints, Ints]:
    """How many siblings come before each n-gram, and how many children each parent has."""
    moved = np.concatenate(([0], np.diff(runs)[by_id].cumsum()))
    moved_back = np.empty(len(by_id), np.int64)
    moved_back[by_id] = moved[:-1]
    visited, ranks = space.empty(len(suffixes), np.int32), space.empty(len(suffixes), np.int32)
    _move_runs(suffixes, runs[by_id], visited, moved, space)
    children = space.zeros(parents, np.int32)
    for window in space.windows(children):
        for part in parts(len(visited)):
            _rank(visited[part], children[window], window.start, ranks[part])
            space.release()
    _move_runs(ranks, moved_back, visited, runs, space)
    return visited, children


def _move_runs(source: Ints, origins: Longs, target: Ints, starts: Longs, space: Space) -> None:
    """Fills `target` from `starts[i]` to `starts[i + 1]` with the run that begins at `source[origins[i]]`."""
    for window in space.windows(source):

        def task(part: slice, window: slice = window) -> None:
            first, stop = starts.searchsorted(part.start, "right") - 1, starts.searchsorted(part.stop)
            runs = origins[first:stop] - window.start, starts[first : stop + 1] - part.start
            _copy_runs(source[window], *runs, target[part])

        space.in_parts(task, len(target))


def _pointers(children: Ints, places: Ints, space: Space) -> Ints:
    pointers = space.empty(len(places) + 1, np.int32)
    pointers[-1] = 0
    for window in space.windows(pointers):

        def task(part: slice, window: slice = window) -> None:
            scatter(children[part], places[part], pointers[window], window.start)

        space.in_parts(task, len(places))
    total = 0
    for part in parts(len(pointers)):
        total = _sum_before(pointers[part], total)
        space.release()
    return pointers


def _add_gathered(totals: Ints, source: Ints, indices: Ints, space: Space) -> None:
    for window in space.windows(source):

        def task(part: slice, window: slice = window) -> None:
            zeros = np.zeros(part.stop - part.start, np.int32)
            totals[part] += gather(source[window], indices[part], zeros, window.start)

        space.in_parts(task, len(totals))


@kernel
def _copy_runs(source: Ints, origins: Longs, starts: Longs, target: Ints) -> None:
    """Copies those parts of the runs that lie within both arrays."""
    last = len(origins) - 1
    for run in range(len(origins)):
        prefetch(source, origins[min(run + AHEAD // 2, last)])
        shift = origins[run] - starts[run]
        for i in range(max(starts[run], 0, -shift), min(starts[run + 1], len(target), len(source) - shift)):
            target[i] = source[i + shift]


@kernel
def _rank(parents: Ints, window: Ints, start: int, ranks: Ints) -> None:
    last = len(parents) - 1
    for i in range(len(parents)):
        prefetch(window, parents[min(i + AHEAD, last)] - start)
        at = parents[i] - start
        if 0 <= at < len(window):
            ranks[i] = window[at]
            window[at] += 1


@kernel
def _sum_before(values: Ints, total: int) -> int:
    for i in range(len(values)):
        values[i], total = total, total + values[i]
    return total
