"""A story's model: the general one, scaled to the nearest articles' words and mixed with their n-grams."""

from dataclasses import dataclass

import numpy as np

from nightgram import lm
from nightgram.core.arrays import Floats
from nightgram.lm.marginals import scale_words
from nightgram.lm.model import SPECIALS

GENERAL_NGRAMS = 4_000_000  # the general model is cut to about so many, so that a swap's cost is bounded
# For each model of the nearest articles: how many it has, its weight, and the exponent of its word ratios.
NEAREST, WEIGHTS, EXPONENTS = (6, 50, 400), (0.08, 0.1, 0.11), (0, 0.25, 0.35)
ORDER = 3
KNESER_NEY_TOKENS = 100_000  # on less text, Witten-Bell predicts the story better


@dataclass(frozen=True)
class Story:
    """What a story's image is mixed from. All the texts are on one word list."""

    nearest: list[lm.Text]
    """The text of the nearest articles, for each size in `NEAREST`."""
    frequencies: Floats
    """Each word's share of the tokens of all the articles."""
    said: lm.Text
    """The recogniser's last words, which make the cache."""
    is_new: bool


def story_model(general: lm.Model, story: Story, cache_weight: float) -> lm.Model:
    factors = np.zeros(len(story.frequencies))
    for text, exponent in zip(story.nearest, EXPONENTS, strict=True):
        seen, expected = np.bincount(text.ids, minlength=len(factors)), len(text.ids) * story.frequencies
        factors += exponent * np.log10((seen + 1) / (expected + 1))
    factors[: len(SPECIALS)] = 0
    scaled = scale_words(general, lm.Model(story.said.words, []), factors.astype(np.float32))
    parts = [*zip(story.nearest, WEIGHTS, strict=True)]
    if cache_weight and len(story.said.ids) > 1:
        parts.append((story.said, cache_weight))
    models, weights = [_train(text, general.order) for text, _ in parts], [weight for _, weight in parts]
    return lm.mix([scaled, *models], [1 - sum(weights), *weights])


def _train(text: lm.Text, order: int) -> lm.Model:
    is_large = len(text.ids) >= KNESER_NEY_TOKENS
    return lm.train(text, min(order, ORDER), smoothing="kneser-ney" if is_large else "witten-bell")
