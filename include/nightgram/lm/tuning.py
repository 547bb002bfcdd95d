"""Mixture weights that make a text most likely."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from nightgram.errors import InputError
from nightgram.lm.model import END, UNKNOWN, Model
from nightgram.lm.scoring import model_ids, score_ids, warn_about_case
from nightgram.lm.text import Text
from nightgram.native.arithmetic import linear, log10
from nightgram.native.kernel import Doubles, Floats, kernel
from nightgram.native.threads import each, parts

TOLERANCE = 1e-7
MOST_ROUNDS = 300


def tune(models: Sequence[Model], text: Text) -> Doubles:
    """The weights for `mix` that give the text the lowest perplexity."""
    return em(token_probabilities(models, text))


def token_probabilities(models: Sequence[Model], text: Text) -> Floats:
    """Returns each model's probability of each token, with a row for each token and a column for each model.

    As in `mix`, a model gives zero to a word that only other models know. A word that none knows is scored as
    `<unk>` by all.
    """
    if not (text.ids != END).any():
        raise InputError("The text is empty: there are no words to tune on.")
    ids = [model_ids(model, text) for model in models]
    known = np.logical_or.reduce([own != UNKNOWN for own in ids])
    table = np.empty((len(known), len(models)), np.float32)
    for column, (model, own) in enumerate(zip(models, ids, strict=True)):
        warn_about_case(model.knows, text, own != UNKNOWN, f"model {column + 1}")
        table[:, column] = np.where(known & (own == UNKNOWN), 0, linear(score_ids(model, own)))
    return table


def em(probabilities: ArrayLike) -> Doubles:
    """Finds mixture weights by EM, from plain probabilities with a row for each token and a column for each
    component.

    Plain EM converges slowly when components are alike, so every two steps are extrapolated (SQUAREM).
    """
    table = np.ascontiguousarray(probabilities, np.float64)
    if table.ndim != 2 or not table.shape[1] or not ((table >= 0) & (table < np.inf)).all():
        raise InputError("EM needs a table of probabilities, tokens by components, and not their logarithms.")
    weights = np.full(table.shape[1], 1 / table.shape[1])
    if not table.any():
        return weights
    for _ in range(MOST_ROUNDS):
        first, _ = _step(table, weights)
        second, likelihood = _step(table, first)
        change, bend = first - weights, second - 2 * first + weights
        if np.abs(change).max() < TOLERANCE or not bend.any():
            return second
        reach = np.sqrt((change * change).sum() / (bend * bend).sum())
        start, weights = weights, second
        while reach > 1.5:
            leap = start + 2 * reach * change + reach * reach * bend
            if (leap[second > 0] > 0).all():
                landed, likelihood_there = _step(
                    table, np.where(second > 0, leap, 0) / leap[second > 0].sum()
                )
                if likelihood_there >= likelihood:
                    weights = landed
                    break
            reach /= 2
    return weights


def _step(table: Doubles, weights: Doubles) -> tuple[Doubles, float]:
    """Takes one EM step. Returns the next weights, and the log likelihood under the given ones."""

    def expect(part: slice) -> Doubles:
        sums = np.zeros(len(weights) + 1)
        _expect(table[part], weights, sums)
        return sums

    sums = np.sum(each(expect, parts(len(table), 1 << 15)), axis=0)
    shares = sums[:-1] * weights
    return shares / shares.sum(), sums[-1]


@kernel
def _expect(table: Doubles, weights: Doubles, sums: Doubles) -> None:
    """Adds to `sums` each component's probability over the mixture's, for every token.

    The last entry gets the log likelihood.
    """
    width = len(weights)
    row = 0
    while row < len(table):
        mixed = 0.0
        for column in range(width):
            mixed += weights[column] * table[row + column]
        if mixed > 1e-99:
            scale = 1 / mixed
            for column in range(width):
                sums[column] += table[row + column] * scale
            sums[width] += log10(mixed)
        row += width
