"""From a recipe to an image. The pipeline and hosts both run this, and get the same bytes."""

from collections.abc import Mapping
from pathlib import Path

from nightgram import lm
from nightgram.lm.history import mix_by_history
from nightgram.lm.marginals import log_ratios, scale_words
from nightgram.lm.model import SPECIALS
from nightgram.releases.recipe import UNIGRAMS, Recipe


def mix_recipe(recipe: Recipe, components: Mapping[str, Path]) -> lm.Model:
    return mix_models(recipe, {name: lm.load(components[name]) for name in recipe.components})


def mix_models(recipe: Recipe, components: Mapping[str, lm.Model]) -> lm.Model:
    names = sorted(recipe.weights)
    models, weights = [components[name] for name in names], [recipe.weights[name] for name in names]
    if len(models) == 1:
        model = models[0]
    elif recipe.history:
        model = mix_by_history(models, weights, [recipe.history.get(name) for name in names])
    else:
        model = lm.mix(models, weights)
    if not recipe.marginals:
        return model
    corpus = components[UNIGRAMS]
    scales = [
        log_ratios(components[name], marginal.tokens, corpus) * marginal.exponent
        for name, marginal in sorted(recipe.marginals.items())
    ]
    return scale_words(model, corpus, sum(scales[1:], scales[0]))


def write_image(model: lm.Model, folder: Path, arpa: bool) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    lm.save(model, folder / "lm.binary")
    if arpa:
        lm.save(model, folder / "lm.arpa")
    write_words(model, folder)


def write_words(model: lm.Model, folder: Path) -> None:
    (folder / "vocab.txt").write_bytes("".join(f"{word}\n" for word in model.words[len(SPECIALS) :]).encode())
