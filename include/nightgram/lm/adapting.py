"""The ways to adapt besides linear interpolation (Lehečka 2019, section 3.3). Each gives a back-off model."""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np

from nightgram.errors import InputError
from nightgram.lm.members import component_probabilities
from nightgram.lm.mixing import Weights, checked_weights, combine
from nightgram.lm.model import BEGIN, END, UNKNOWN, Model
from nightgram.lm.normalising import LEAST_LEFT, normalised
from nightgram.lm.scaling import scaled
from nightgram.lm.union import Union, union
from nightgram.native.arithmetic import LOG_ZERO, linear, take_logarithms
from nightgram.native.kernel import Doubles, Floats

TINY = 1e-300


def merge_counts(models: Sequence[Model], weights: Weights) -> Model:
    """MAP adaptation (eq. 3.29): in each context, a model's weight grows with how often its text has that context.

    A model keeps no counts, so its probability of the context stands for them. Each weight is then the
    model's share of the merged text: its number of words times the factor on its counts, over the total.
    """
    shares = checked_weights(weights, len(models))
    merged = union(models)
    counts = [_context_counts(merged, index, share) for index, share in enumerate(shares)]
    totals = [sum(order) for order in zip(*counts, strict=True)]

    def weight(index: int, length: int) -> Floats:
        return (counts[index][length] / totals[length]).astype(np.float32)

    return normalised(merged.words, merged.levels, combine(merged, weight))


def _context_counts(merged: Union, index: int, share: float) -> list[Doubles]:
    """Estimates one model's weighted count of each context, with an array for each context length.

    A tiny share is added, so a context that no model expects gets the plain weights.
    """
    counts = [np.array([share])]
    for level, values in zip(merged.levels[:-1], component_probabilities(merged, index), strict=False):
        counts.append(counts[-1][level.keys >> 32] * values + TINY * share)
        if len(counts) == 2:
            counts[-1][BEGIN] = counts[-1][END]
    return counts


def fill_up(models: Sequence[Model]) -> Model:
    """Fill-up (eq. 3.30): the last model's n-grams keep their probabilities; those before share the rest."""
    if not models:
        raise InputError("There are no models to mix.")
    return reduce(_fill_up, models)


def _fill_up(general: Model, domain: Model) -> Model:
    merged = union([domain, general])
    probabilities: list[Floats] = []
    pairs = zip(component_probabilities(merged, 0), component_probabilities(merged, 1), strict=True)
    for order, (level, (own, filling)) in enumerate(zip(merged.levels, pairs, strict=True)):
        if not order:
            probabilities.append(_filled_unigrams(own, filling))
            continue
        seen = merged.places[order][0]
        if len(seen) and len(blanks := domain.levels[order].blanks):
            seen = seen[~blanks]
        contexts, size = level.keys >> 32, len(probabilities[-1])
        left, left_in_general = (
            np.maximum(1 - np.bincount(contexts[seen], values[seen], size), LEAST_LEFT)
            for values in (own, filling)
        )
        values = (filling * (left / left_in_general)[contexts]).astype(np.float32)
        values[seen] = own[seen]
        probabilities.append(values)
    return normalised(merged.words, merged.levels, probabilities)


def _filled_unigrams(domain: Floats, general: Floats) -> Floats:
    """Returns unigrams in which words that the domain lacks keep their general probability.

    The domain's own probabilities are scaled to what is left.
    """
    known = domain > 0
    known[UNKNOWN] = False
    rest = math.fsum(general[~known].tolist()) / (math.fsum(general.tolist()) or 1)
    scale = max(1 - rest, LEAST_LEFT) / (math.fsum(domain[known].tolist()) or 1)
    return np.where(known, domain * np.float32(scale), general)


def match_marginals(general: Model, domain: Model, strength: float = 0.5) -> Model:
    """MDI adaptation to the domain's unigrams (eq. 3.32). The general model keeps its words and n-grams.

    Each word's probability is multiplied, in every context, by the ratio of its two unigram probabilities to
    the power `strength`.
    """
    if not 0 <= strength <= 1:
        raise InputError(f"The strength must be from 0 to 1, not {strength:g}.")
    levels = general.levels
    below, ids = linear(levels[0].probabilities), domain.ids(general.words)
    wanted = np.where(ids != UNKNOWN, linear(domain.levels[0].probabilities)[ids], np.float32(0))
    below[BEGIN] = wanted[BEGIN] = 0
    target = _filled_unigrams(wanted, below)
    take_logarithms(target)
    exponents = np.where(target > LOG_ZERO, (target - levels[0].probabilities).clip(-20, 20), np.float32(0))
    return scaled(general, exponents * np.float32(strength))
