"""Finds the cheapest way to edit one network of words into another, with sclite's costs and tie-breaking.

A cell holds the cost of reaching a pair of arcs. Costs are single-precision floats, as sclite's are, because
their rounding settles some ties. Only cells that can be on a path within a bound are filled, and only a few
rows are kept. The rest are filled again, a block at a time, while the path is traced back.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nightgram.native.kernel import Floats, Ints, kernel

SUBSTITUTION = 4.0
GAP = 3.0
OPTIONAL_GAP = 2.0
EMPTY_GAP = 0.001
NEVER = 1e30
ROWS = 128
SLACK = 2.0  # more than the rounding of a cost
# A network's table has these columns, and a row for each arc.
WORD = 0
FIRST = 1  # where the arc's predecessors start in `before`; they end at the next row's FIRST
SURE = 2  # how many sure arcs there are up to this one
REACH = 3  # the last arc that directly follows this one or an earlier one
PLAIN = 4  # whether the arc's only predecessor is the arc before it
COLUMNS = 5


class Network(NamedTuple):
    """Arcs in an order that puts each after its predecessors. The first and the last hold no word."""

    table: Ints
    before: Ints
    gaps: Floats
    """What it costs to leave each arc unmatched."""

    @classmethod
    def of(cls, words: list[int], before: list[list[int]], gaps: list[float], sure: list[bool]) -> "Network":
        """Builds a network.

        A `sure` arc is one that is on every path, and costs a whole `GAP` to leave out.
        """
        counts = np.fromiter(map(len, before), np.int32, len(before))
        flat = np.array([arc for arcs in before for arc in arcs], np.int32)
        table = np.zeros((len(words) + 1, COLUMNS), np.int32)
        table[:-1, WORD], table[1:, FIRST], table[:-1, SURE] = words, counts.cumsum(), np.cumsum(sure)
        np.maximum.at(table[:, REACH], flat, np.arange(len(words), dtype=np.int32).repeat(counts))
        table[:, REACH] = np.maximum.accumulate(table[:, REACH])
        table[:-1, PLAIN] = [arcs == [arc] for arc, arcs in enumerate(before, -1)]
        return cls(table, flat, np.array(gaps, np.float32))

    @property
    def span(self) -> int:
        """The greatest distance, in arcs, from an arc back to a predecessor."""
        return int((self.table[:-2, REACH] - np.arange(len(self.gaps) - 1)).max())


class _Grid:
    def __init__(self, reference: Network, hypothesis: Network) -> None:
        self.networks = (*reference, *hypothesis)
        self.height, self.width, self.span = len(reference.gaps), len(hypothesis.gaps), reference.span
        self.mask = max(ROWS, 1 << (2 * self.span).bit_length()) - 1
        self.costs = np.empty((min(self.mask + 1, self.height), self.width), np.float32)
        self.bands = np.zeros((self.height, 2), np.int32)
        self.starts = range(0, self.height, self.mask + 1 - self.span)
        self.saved: dict[int, Floats] = {}

    def _cells(self, row: int) -> Floats:
        return self.costs[row & self.mask, slice(*self.bands[row])]

    def _rows_before(self, start: int) -> range:
        return range(max(0, start - self.span), start)

    def cost(self, row: int, column: int) -> float:
        low, high = self.bands[row]
        return float(self.costs[row & self.mask, column]) if low <= column < high else NEVER

    def fill(self, start: int, goal: tuple[int, int], bound: float) -> None:
        stop = min(start + self.starts.step, goal[0] + 1)
        _fill(*self.networks, self.costs, self.bands, self.mask, start, stop, *goal, bound + SLACK)

    def forward(self, bound: float) -> float:
        """Fills the grid within a bound on the cost.

        Returns 1 if the end was reached, and otherwise about the share of the rows that a path crossed.
        """
        goal = self.height - 1, self.width - 1
        for start in self.starts:
            self.saved |= {row: self._cells(row).copy() for row in self._rows_before(start)}
            if start and not any(len(self.saved[row]) for row in self._rows_before(start)):
                return start / self.height
            self.fill(start, goal, bound)
        return 1.0 if self.cost(*goal) <= bound else 0.99

    def backward(self) -> Iterator[Ints]:
        place = np.array([self.height - 1, self.width - 1], np.int32)
        cost = self.cost(*place)
        for start in reversed(self.starts):
            if place[0] < start:
                continue
            if start != self.starts[-1]:
                for row in self._rows_before(start):
                    self._cells(row)[:] = self.saved[row]
                self.fill(start, (place[0], place[1]), cost)
            steps = np.empty((self.starts.step + place[1] + 1, 2), np.int32)
            count = _trace(*self.networks, self.costs, self.bands, self.mask, start, place, steps)
            yield steps[:count].copy()
            cost = self.cost(*place)


def cheapest_path(reference: Network, hypothesis: Network) -> list[list[int]]:
    """Returns each step of the cheapest path as an arc of the reference and an arc of the hypothesis.

    The arc is 0 on a side that does not advance.
    """
    grid = _Grid(reference, hypothesis)
    least = GAP * abs(grid.height - grid.width)
    spare = NEVER / 2 if len(grid.starts) == 1 else 1000.0
    while (share := grid.forward(least + spare)) < 1:
        spare *= min(8, 1.3 / share)
    return np.concatenate(list(grid.backward()))[:0:-1].tolist()


def _cost(costs: Floats, bands: Ints, mask: int, width: int, a: int, b: int) -> float:
    return costs[(a & mask) * width + b] if bands[2 * a] <= b < bands[2 * a + 1] else NEVER


def _step(
    table_a: Ints,
    before_a: Ints,
    gaps_a: Floats,
    table_b: Ints,
    before_b: Ints,
    gaps_b: Floats,
    costs: Floats,
    bands: Ints,
    mask: int,
    a: int,
    b: int,
) -> tuple[float, int, int]:
    """Returns a cell's cost, and the cell that it is reached from. Ties go to the first predecessor."""
    width = len(gaps_b)
    both = deleted = inserted = NEVER
    both_a = both_b = deleted_a = inserted_b = 0
    for j in range(table_b[b * COLUMNS + FIRST], table_b[(b + 1) * COLUMNS + FIRST]):
        cost = _cost(costs, bands, mask, width, a, before_b[j])
        if cost < inserted:
            inserted, inserted_b = cost, before_b[j]
    for i in range(table_a[a * COLUMNS + FIRST], table_a[(a + 1) * COLUMNS + FIRST]):
        cost = _cost(costs, bands, mask, width, before_a[i], b)
        if cost < deleted:
            deleted, deleted_a = cost, before_a[i]
        for j in range(table_b[b * COLUMNS + FIRST], table_b[(b + 1) * COLUMNS + FIRST]):
            cost = _cost(costs, bands, mask, width, before_a[i], before_b[j])
            if cost < both:
                both, both_a, both_b = cost, before_a[i], before_b[j]
    differ = table_a[a * COLUMNS + WORD] != table_b[b * COLUMNS + WORD]
    both = float(np.float32(both + SUBSTITUTION * differ))
    deleted, inserted = float(np.float32(deleted + gaps_a[a])), float(np.float32(inserted + gaps_b[b]))
    if both <= deleted and both <= inserted:
        return both, both_a, both_b
    if deleted < inserted:
        return deleted, deleted_a, b
    return inserted, a, inserted_b


@kernel
def _fill(
    table_a: Ints,
    before_a: Ints,
    gaps_a: Floats,
    table_b: Ints,
    before_b: Ints,
    gaps_b: Floats,
    costs: Floats,
    bands: Ints,
    mask: int,
    start: int,
    stop: int,
    goal_a: int,
    goal_b: int,
    bound: float,
) -> None:
    """Fills the rows' cells from which the goal may be reached within the bound."""
    for a in range(start, stop):
        low, high = (len(gaps_b), 0) if a else (0, 1)
        for i in range(table_a[a * COLUMNS + FIRST], table_a[(a + 1) * COLUMNS + FIRST]):
            if bands[2 * before_a[i]] < bands[2 * before_a[i] + 1]:
                low, high = min(low, bands[2 * before_a[i]]), max(high, bands[2 * before_a[i] + 1])
        bands[2 * a], bands[2 * a + 1] = low, len(gaps_b)
        sure_a = table_a[goal_a * COLUMNS + SURE] - table_a[a * COLUMNS + SURE]
        only = table_a[(a + 1) * COLUMNS + FIRST] - table_a[a * COLUMNS + FIRST] == 1
        above = (before_a[table_a[a * COLUMNS + FIRST]] & mask) * len(gaps_b) if only else 0
        word, gap, row = table_a[a * COLUMNS + WORD], gaps_a[a], (a & mask) * len(gaps_b)
        b, first, last, cost = low, 0, -1, np.float32(0)
        while b <= goal_b and (b < high or b <= table_b[max(high - 1, last, 0) * COLUMNS + REACH]):
            # A shortcut for the commonest case of `_step`.
            if only and low < b < high and table_b[b * COLUMNS + PLAIN]:
                both = costs[above + b - 1] + np.float32(SUBSTITUTION * (word != table_b[b * COLUMNS + WORD]))
                cost = min(min(both, costs[above + b] + gap), cost + gaps_b[b])
            elif a or b:
                step = _step(table_a, before_a, gaps_a, table_b, before_b, gaps_b, costs, bands, mask, a, b)
                cost = np.float32(step[0])
            costs[row + b] = cost
            sure_b = table_b[goal_b * COLUMNS + SURE] - table_b[b * COLUMNS + SURE]
            if cost + GAP * max(0, sure_a - (goal_b - b), sure_b - (goal_a - a)) <= bound:
                first, last = first if last >= 0 else b, b
            b += 1
        bands[2 * a], bands[2 * a + 1] = first, last + 1


@kernel
def _trace(
    table_a: Ints,
    before_a: Ints,
    gaps_a: Floats,
    table_b: Ints,
    before_b: Ints,
    gaps_b: Floats,
    costs: Floats,
    bands: Ints,
    mask: int,
    start: int,
    place: Ints,
    steps: Ints,
) -> int:
    """Moves `place` back until it is above the row `start`, and returns the number of steps."""
    a, b, count = int(place[0]), int(place[1]), 0
    while a >= start and (a or b) and 2 * count < len(steps):
        _, from_a, from_b = _step(
            table_a, before_a, gaps_a, table_b, before_b, gaps_b, costs, bands, mask, a, b
        )
        steps[2 * count], steps[2 * count + 1] = a * (from_a != a), b * (from_b != b)
        a, b, count = from_a, from_b, count + 1
    place[0], place[1] = a, b
    return count
