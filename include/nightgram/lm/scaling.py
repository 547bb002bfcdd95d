"""Multiplying each word's probability by one factor in every context."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from nightgram.lm.model import NO_FLOATS, WORD, Level, Model, context_end, context_parts
from nightgram.native.arithmetic import LOG_ZERO, exp10, linear, log10, powers
from nightgram.native.kernel import Floats, Longs, kernel
from nightgram.native.space import gather
from nightgram.native.threads import each


def scaled(model: Model, log_factors: Floats) -> Model:
    """Multiplies each word's probability by its factor in every context, and normalises each context again."""
    first = model.levels[0]
    logs = np.where(first.probabilities > LOG_ZERO, first.probabilities + log_factors, np.float32(LOG_ZERO))
    totals = np.zeros(1, np.float32)
    _logarithm(math.fsum(linear(logs).tolist()), totals)
    logs = np.where(logs > LOG_ZERO, logs - totals, logs)
    levels = []
    for contexts, level in zip(model.levels, model.levels[1:], strict=False):
        # A context's total is its listed words', plus its back-off weight times the rest of its suffix's.
        inherited = contexts.backoffs + gather(totals, contexts.suffixes)
        totals, own = inherited.copy(), np.empty(len(level), np.float32)
        each(partial(_scale_part, level, log_factors, linear(logs), totals, own), context_parts(level.keys))
        levels.append(replace(contexts, probabilities=logs, backoffs=inherited - totals))
        logs = own
    return Model(model.words, [*levels, replace(model.levels[-1], probabilities=logs, backoffs=NO_FLOATS)])


def _scale_part(
    level: Level, log_factors: Floats, below: Floats, totals: Floats, logs: Floats, part: slice
) -> None:
    _add_factors(level.keys[part], level.probabilities[part], log_factors, logs[part])
    plain = np.empty(part.stop - part.start, np.float32)
    powers(logs[part], plain)
    _divide(level.keys[part], plain, gather(below, level.suffixes[part]), totals, logs[part])


@kernel
def _logarithm(value: float, result: Floats) -> None:
    result[0] = log10(value)


@kernel
def _add_factors(keys: Longs, probabilities: Floats, log_factors: Floats, logs: Floats) -> None:
    for i in range(len(keys)):
        logs[i] = probabilities[i] + log_factors[keys[i] & WORD] if probabilities[i] > LOG_ZERO else LOG_ZERO


@kernel
def _divide(keys: Longs, plain: Floats, lower: Floats, totals: Floats, logs: Floats) -> None:
    """Normalises each context's log probabilities.

    On entry, `totals` holds the log of the total that each context inherits by backing off. On return, it
    holds the log of the context's own total.
    """
    start = 0
    while start < len(keys):
        stop, context = context_end(keys, start), keys[start] >> 32
        listed, left_below = 0.0, 1.0
        for i in range(start, stop):
            listed += plain[i]
            left_below -= lower[i]
        totals[context] = log10(listed + exp10(totals[context]) * max(left_below, 0.0))
        for i in range(start, stop):
            logs[i] = min(logs[i] - totals[context], 0.0) if logs[i] > LOG_ZERO else LOG_ZERO
        start = stop
