"""How likely each image finds a word or a phrase, without mixing any image whole.

A mixture's probabilities after a history depend only on what its components list after that history and its
suffixes. So the components are cut down to the phrase's own histories, and those few n-grams are mixed.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from nightgram import lm
from nightgram.core import progress
from nightgram.lm.model import NO_FLOATS, UNKNOWN
from nightgram.lm.scoring import score_ids
from nightgram.lm.search import find
from nightgram.lm.subset import subset
from nightgram.releases.build import mix_models
from nightgram.releases.manifest import Manifest
from nightgram.releases.store import Store

COMPONENTS_KEPT = 32


def log_probabilities(
    store: Store, release: Manifest, images: Sequence[str], words: list[str]
) -> dict[str, float | None]:
    """Returns the phrase's log10 probability in each image, with no context before the first word.

    It is None for an image that lacks one of the words.
    """

    phrase = lm.Text.from_lines([" ".join(words)])

    @lru_cache(COMPONENTS_KEPT)
    def component(name: str) -> lm.Model:
        return _around(store.component(release, name, phrase), words)

    found: dict[str, float | None] = {}
    by_recipe: dict[str, float | None] = {}
    for image in progress.track(images, "Scoring"):
        recipe = release.recipes[image]
        if (key := recipe.model_dump_json()) not in by_recipe:
            model = mix_models(recipe, {name: component(name) for name in recipe.components})
            ids = model.ids(words)
            steps = (float(score_ids(_up_to(model, at + 1), ids)[at]) for at in range(len(ids)))
            by_recipe[key] = None if UNKNOWN in ids else sum(steps)
        found[image] = by_recipe[key]
    return found


def _up_to(model: lm.Model, order: int) -> lm.Model:
    *lower, top = model.levels[:order]
    return lm.Model(model.words, [*lower, replace(top, backoffs=NO_FLOATS)])


def _around(model: lm.Model, words: list[str]) -> lm.Model:
    """Cuts the model down to its unigrams, and the n-grams whose context occurs in `words[:-1]`."""
    model, ids = _up_to(model, len(words)), model.ids(words[:-1])
    keep, contexts = [np.ones(len(model.words), np.bool_)], ids
    for length, level in enumerate(model.levels[1:], 1):
        keep.append(np.zeros(len(level), np.bool_))
        for context in contexts[contexts >= 0].tolist():
            keep[-1][slice(*level.keys.searchsorted([context << 32, context + 1 << 32]))] = True
        contexts = find(level.keys, contexts[:-1], ids[length:])
    return subset(model, keep)
