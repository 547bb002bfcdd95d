"""Restricts models to the n-grams that are needed to score one text."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from nightgram import lm
from nightgram.lm.contexts import contexts_of, successors
from nightgram.lm.model import NO_BLANKS, WORD
from nightgram.lm.scoring import model_ids
from nightgram.releases.recipe import Recipe


def restricted(model: lm.Model, ids: NDArray[np.int32]) -> lm.Model:
    """The model without the n-grams whose context the text lacks.

    Mixing and scaling treat each context by itself and its suffixes, and a text that holds a context holds
    its suffixes. So an image mixed from restricted models scores this text exactly as the whole image does.
    """
    levels, kept = [model.levels[0]], np.arange(len(model.words))
    for level, contexts in zip(model.levels[1:], contexts_of(model, ids), strict=True):
        used = np.unique(contexts[contexts >= 0])
        numbers = np.empty(len(model.levels[len(levels) - 1]), np.int32)
        numbers[kept] = np.arange(len(kept), dtype=np.int32)
        kept, counts = successors(level, used)
        keys = np.repeat(numbers[used].astype(np.int64) << 32, counts) | level.keys[kept] & WORD
        backoffs = level.backoffs[kept] if len(level.backoffs) else level.backoffs
        blanks = level.blanks[kept] if len(level.blanks) else NO_BLANKS
        levels.append(
            lm.Level(keys, numbers[level.suffixes[kept]], level.probabilities[kept], backoffs, blanks)
        )
    return lm.Model(model.words, levels)


def restricted_components(
    recipe: Recipe, component: Callable[[str, lm.Text | None], lm.Model], text: lm.Text
) -> dict[str, lm.Model]:
    """The recipe's components, restricted to a text. `component` gives one by name, and may restrict it itself."""
    models = {name: component(name, text if name in recipe.weights else None) for name in recipe.components}
    return models | {name: restricted(models[name], model_ids(models[name], text)) for name in recipe.weights}
