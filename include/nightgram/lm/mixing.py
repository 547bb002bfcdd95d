"""Linear interpolation of back-off models into one."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from nightgram.errors import InputError
from nightgram.lm.members import SIDE_BY_SIDE, visit_rows
from nightgram.lm.model import Model
from nightgram.lm.normalising import normalised
from nightgram.lm.union import Union, union
from nightgram.native.kernel import Doubles, Floats, Longs, kernel

Weights = Sequence[float] | Doubles
ContextWeights = Callable[[int, int], float | Floats]
"""A function of a model's index and a context length.

It returns the model's weight, or an array with a weight for each context of that length in the union.
"""


def mix(models: Sequence[Model], weights: Weights) -> Model:
    """Returns one normalised model with all the models' words and n-grams, as SRILM's `ngram -mix-lm` does."""
    shares = checked_weights(weights, len(models))
    merged = union(models)
    return normalised(merged.words, merged.levels, combine(merged, lambda index, _: shares[index]))


def checked_weights(weights: Weights, count: int) -> list[float]:
    """Checks that there are `count` weights which sum to about one, and scales them to sum to exactly one."""
    values = [float(weight) for weight in weights]
    shown = ", ".join(f"{value:g}" for value in values)
    if not count:
        raise InputError("There are no models to mix.")
    if len(values) != count:
        raise InputError(f"There are {count} models but {len(values)} weights ({shown}). Give one for each.")
    if not all(0 <= value < math.inf for value in values):
        raise InputError(f"Weights must be numbers from 0 to 1 that sum to one, not {shown}.")
    total = math.fsum(values)
    if abs(total - 1) > 0.0020001:
        raise InputError(f"The weights {shown} sum to {total:g}, but they must sum to one.")
    return [value / total for value in values]


def combine(merged: Union, weights: ContextWeights) -> list[Floats]:
    """The weighted sum of the models' probabilities for each n-gram of the union."""
    totals = [np.zeros(len(level.keys), np.float32) for level in merged.levels]
    for first in range(0, len(merged.models), SIDE_BY_SIDE):
        _add(merged, range(len(merged.models))[first : first + SIDE_BY_SIDE], weights, totals)
    return totals


def _add(merged: Union, indices: Sequence[int], weights: ContextWeights, totals: list[Floats]) -> None:
    by_order = [
        [np.broadcast_to(np.asarray(weights(index, order), np.float32), contexts) for index in indices]
        for order, contexts in enumerate([1, *map(len, totals[:-1])])
    ]

    def add(order: int, part: slice, rows: Floats) -> None:
        keys = merged.levels[order].keys[part]
        own = np.stack([each[keys[0] >> 32 : (keys[-1] >> 32) + 1] for each in by_order[order]])
        _accumulate(keys, own, rows, len(indices), totals[order][part])

    visit_rows(merged, indices, add)


@kernel
def _accumulate(keys: Longs, weights: Floats, rows: Floats, width: int, totals: Floats) -> None:
    """`weights` has a row for each model, and a column for each context from the first key's on."""
    first, contexts = keys[0] >> 32, len(weights) // width
    for i in range(len(totals)):
        context, total = (keys[i] >> 32) - first, totals[i]
        for column in range(SIDE_BY_SIDE):
            if column < width:
                total += weights[column * contexts + context] * rows[i * width + column]
        totals[i] = total
