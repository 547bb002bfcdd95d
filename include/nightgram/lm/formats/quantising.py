"""Choosing the few values that stand for all of an order's probabilities or back-off weights.

KenLM's `build_binary` puts the same number of n-grams in each bin, which leaves wide bins at both ends of the
range. Here the bins are chosen to make the squared error small. A reader only looks a code up in a table, so it
takes either.
"""

import numpy as np

from nightgram.native.kernel import Bytes, Doubles, Floats, Longs, kernel
from nightgram.native.space import Space
from nightgram.native.threads import each, parts, thread_count

LIMIT = 100.0  # no base-10 logarithm in a model is further from zero
FRACTION_BITS, CELL_BITS = 40, 30  # a value is taken in units of 2**-40, and a cell is 2**-10 wide
UNITS = 2.0**FRACTION_BITS
LOWEST = int(LIMIT) << FRACTION_BITS
CELLS = (2 * LOWEST >> CELL_BITS) + 1
FEW = 1 << 14  # up to so many values are sorted; more are counted in cells


class Quantiser:
    """Gives each value the code of the nearest of `size` centres. With `skip_zeros`, zeros get no centre."""

    def __init__(self, values: Floats, size: int, space: Space, *, skip_zeros: bool = False) -> None:
        centres = _centres(*_summary(values, space, skip_zeros), size).astype(np.float32)
        self.centres: Floats = np.pad(centres, (0, size - len(centres)), "edge")
        bounds = _in_units((centres[:-1].astype(np.float64) + centres[1:]) / 2)
        self._bounds = np.append(bounds, 2 * LOWEST)
        cells_of_code = np.diff(self._bounds >> CELL_BITS, prepend=-1)
        self._first_codes = np.repeat(np.arange(len(centres), dtype=np.uint8), cells_of_code)

    def codes(self, values: Floats) -> Bytes:
        codes = np.empty(len(values), np.uint8)
        _encode(values, self._first_codes, self._bounds, codes)
        return codes


def _in_units(values: Doubles) -> Longs:
    return (values * UNITS).astype(np.int64) + LOWEST


def _summary(values: Floats, space: Space, skip_zeros: bool) -> tuple[Doubles, Doubles]:
    """Rising points that stand for the values, and how many values each stands for.

    Cells hold sums of whole numbers, so the result does not depend on how threads share the work.
    """
    if len(values) <= FEW:
        wanted = values[values != 0] if skip_zeros else values
        points, counts = np.unique(np.fmin(np.fmax(wanted, -LIMIT), LIMIT), return_counts=True)
        return points.astype(np.float64) + 0.0, counts.astype(np.float64)  # the sum turns -0 into +0
    pieces = parts(len(values))
    threads = min(thread_count(), len(pieces))

    def tally(thread: int) -> Longs:
        cells = np.zeros((CELLS, 2), np.int64)
        for part in pieces[thread::threads]:
            _tally(values[part], skip_zeros, cells)
            space.release()
        return cells

    cells, *others = each(tally, range(threads))
    for other in others:
        cells += other
    used = np.flatnonzero(cells[:, 0])
    counts, sums = cells[used].T
    return ((used << CELL_BITS) - LOWEST + sums // counts) / UNITS, counts.astype(np.float64)


def _centres(points: Doubles, weights: Doubles, size: int) -> Doubles:
    """Chooses the bins' centres: at least one and at most `size`, in rising order."""
    if len(points) <= size:
        return points if len(points) else np.zeros(1)
    firsts, stops, cuts = np.zeros((3, size), np.int64)
    means, gains = np.zeros((2, size))
    _split_bins(points, weights, firsts, stops, cuts, means, gains)
    return np.sort(means)


def _units(value: float) -> int:
    """The value's distance from the lowest one. NaN counts as the lowest."""
    return int((min(value, LIMIT) if value > -LIMIT else -LIMIT) * UNITS) + LOWEST


@kernel
def _tally(values: Floats, skip_zeros: bool, cells: Longs) -> None:
    """Each cell gets the number of its values, and the sum of their distances from its lower edge."""
    for i in range(len(values)):
        units = _units(values[i])
        cell = 2 * (units >> CELL_BITS)
        cells[cell] += (values[i] != 0) | (skip_zeros == 0)
        cells[cell + 1] += units & (1 << CELL_BITS) - 1


def _best_cut(points: Doubles, weights: Doubles, first: int, stop: int) -> tuple[float, int, float]:
    """A bin's mean, the point at which to cut it, and the squared error that this saves; -1 for one point."""
    weight = total = 0.0
    for i in range(first, stop):
        weight += weights[i]
        total += weights[i] * points[i]
    mean = total / weight
    cut, best, left, excess = first, -1.0, 0.0, 0.0
    for i in range(first, stop - 1):
        left += weights[i]
        excess += weights[i] * (points[i] - mean)
        gain = excess * excess * weight / (left * (weight - left))
        if gain > best:
            cut, best = i + 1, gain
    return mean, cut, best


@kernel
def _split_bins(
    points: Doubles,
    weights: Doubles,
    firsts: Longs,
    stops: Longs,
    cuts: Longs,
    means: Doubles,
    gains: Doubles,
) -> None:
    """Starts with one bin, and always cuts the one that gains most. There must be more points than bins."""
    stops[0] = len(points)
    means[0], cuts[0], gains[0] = _best_cut(points, weights, 0, len(points))
    for new in range(1, len(means)):
        old = 0
        for other in range(1, new):
            if gains[other] > gains[old]:
                old = other
        firsts[new], stops[new], stops[old] = cuts[old], stops[old], cuts[old]
        means[old], cuts[old], gains[old] = _best_cut(points, weights, firsts[old], stops[old])
        means[new], cuts[new], gains[new] = _best_cut(points, weights, firsts[new], stops[new])


@kernel
def _encode(values: Floats, first_codes: Bytes, bounds: Longs, codes: Bytes) -> None:
    """Gives each value its code. A cell seldom holds more than one bound, so the first step has no branch."""
    for i in range(len(values)):
        units = _units(values[i])
        code = first_codes[units >> CELL_BITS] + 0
        code += units > bounds[code]
        while units > bounds[code]:
            code += 1
        codes[i] = code
