"""From a recipe to an image. The pipeline and hosts both run this, and get the same bytes."""

from collections.abc import Mapping
from pathlib import Path

from nightgram import lm
from nightgram.images.recipe import Recipe

SPECIAL_WORDS = ("<unk>", "<s>", "</s>")


def mix_recipe(recipe: Recipe, components: Mapping[str, Path]) -> lm.Model:
    names = sorted(recipe.weights)
    models = [lm.load(components[name]) for name in names]
    return models[0] if len(models) == 1 else lm.mix(models, [recipe.weights[name] for name in names])


def write_image(model: lm.Model, folder: Path, arpa: bool) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    lm.save(model, folder / "lm.binary")
    if arpa:
        lm.save(model, folder / "lm.arpa")
    words = sorted(set(model.words).difference(SPECIAL_WORDS))
    (folder / "vocab.txt").write_bytes("".join(f"{word}\n" for word in words).encode())
