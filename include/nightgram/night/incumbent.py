"""Scores held-out text with an earlier general image, in a way that is fair to tonight's."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nightgram import lm
from nightgram.core.arrays import Indices, Mask
from nightgram.night.components import Components
from nightgram.night.judging import Scores
from nightgram.night.night import Night
from nightgram.releases.build import mix_models
from nightgram.releases.recipe import Recipe
from nightgram.tuning import time
from nightgram.tuning.contexts import restricted_components
from nightgram.tuning.speech import LATEST

Loader = Callable[[str, lm.Text | None], lm.Model]


def mix_for(text: lm.Text, recipe: Recipe, component: Loader) -> lm.Model:
    """Mixes a recipe with only the n-grams that are needed to score the text."""
    return mix_models(recipe, restricted_components(recipe, component, text))


def are_settled(night: Night, documents: Indices) -> Mask:
    """Returns which of the documents are trusted, and older than the short time packages reach."""
    days, newest = night.collection.days[documents], night.collection.days.max()
    return night.window.is_trusted[documents] & (days < newest - time.reach(night.settings.time))


@dataclass(frozen=True)
class Incumbent:
    recipe: Recipe
    component: Loader
    image: lm.Model | None = None
    """As much of the image as every text that will be scored needs. Without it, each text is mixed for anew."""

    def scores(self, text: lm.Text) -> Scores:
        return Scores.of(self.image or mix_for(text, self.recipe, self.component), text)

    def base_scores(self, text: lm.Text) -> Scores:
        return Scores.of(self.component(next(iter(self.recipe.weights)), text), text)

    def fair_scores(self, night: Night, documents: Indices) -> Scores:
        """Scores the settled documents as the image stands, and the others with tonight's short packages in it.

        Last night's short packages are nearer in time to most held-out documents than tonight's. So they predict
        those documents better, though they would predict tomorrow worse.
        """
        tonight, settled = Components(night), are_settled(night, documents)
        short = {*list(tonight.packages)[1:], *tonight.speech.keys() & {LATEST}}

        def aged(name: str, text: lm.Text | None) -> lm.Model:
            return (tonight.model if name in short else self.component)(name, text)

        tokens = settled.repeat(night.collection.sizes[documents])
        logs, known = np.zeros(len(tokens)), np.zeros(len(tokens), np.bool_)
        for chosen, places, image in (
            (settled, tokens, self),
            (~settled, ~tokens, Incumbent(self.recipe, aged)),
        ):
            if chosen.any():
                scores = image.scores(night.collection.text(documents[chosen]))
                logs[places], known[places] = scores.logs, scores.known
        return Scores(logs, known)
