"""Linear interpolation of back-off models into one."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from nightgram.errors import InputError
from nightgram.lm.model import Model
from nightgram.lm.normalising import normalised
from nightgram.lm.union import Union, UnionMember, union
from nightgram.native.kernel import Doubles, Floats, Longs, kernel
from nightgram.native.threads import in_parts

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
    buffers = [np.zeros(1, np.float32), *(np.empty_like(total) for total in totals[:-1])]
    for index in range(len(merged.models)):
        for order, total in enumerate(totals):
            component = UnionMember(merged, index, order, buffers[order])
            own = buffers[order + 1] if order + 1 < len(buffers) else None
            _add(component, np.atleast_1d(np.asarray(weights(index, order), np.float32)), own, total)
    return totals


def _add(component: UnionMember, weights: Floats, own: Floats | None, total: Floats) -> None:
    def task(part: slice) -> None:
        values = np.empty(part.stop - part.start, np.float32) if own is None else own[part]
        component.fill(part, values)
        _accumulate(component.level.keys[part], weights, values, total[part])

    if len(weights) not in (1, len(component.below)):
        raise ValueError(f"{len(weights)} weights for {len(component.below)} contexts")
    in_parts(task, len(total))


@kernel
def _accumulate(keys: Longs, weights: Floats, values: Floats, totals: Floats) -> None:
    if len(weights) == 1:
        weight = weights[0]
        for i in range(len(values)):
            totals[i] += weight * values[i]
    else:
        for i in range(len(values)):
            totals[i] += weights[keys[i] >> 32] * values[i]
