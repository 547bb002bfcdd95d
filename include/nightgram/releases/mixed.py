"""Mixing a release's images, and checking them against the hashes in the manifest."""

from collections import Counter
from collections.abc import Callable, Mapping
from pathlib import Path

from nightgram import lm
from nightgram.core import progress
from nightgram.releases import blobs
from nightgram.releases.build import load_component, mix_models
from nightgram.releases.manifest import MIXING_VERSION, File, Manifest
from nightgram.releases.recipe import Recipe


def mix_each(
    manifest: Manifest,
    recipes: Mapping[str, Recipe],
    local: Callable[[File], Path],
    write: Callable[[str, lm.Model], object],
) -> None:
    """Mixes each recipe, and gives its name and its model to `write`. `local` finds a component's file.

    A component is estimated once, and stays in memory only until the last image that needs it is mixed.
    Images that share components are mixed one after another, so that few components are held at a time.
    """
    uses = Counter(name for recipe in recipes.values() for name in recipe.components)
    order = sorted(
        recipes, key=lambda image: sorted((-uses[name], name) for name in recipes[image].components)
    )
    held: dict[str, lm.Model] = {}

    def take(name: str) -> lm.Model:
        if name not in held:
            held[name] = load_component([local(file) for file in manifest.component_files(name)])
        uses[name] -= 1
        return held[name] if uses[name] else held.pop(name)

    for image in progress.track(order, "Mixing"):
        write(image, mix_models(recipes[image], {name: take(name) for name in recipes[image].components}))


def check_mixed(manifest: Manifest, name: str, path: Path) -> None:
    """Raises an error unless the file at `path` is the one that the manifest lists as `name`."""
    listed, found = manifest.files[name], blobs.describe(path)
    if (found.size, found.sha256) == (listed.size, listed.sha256):
        return
    versions = (
        f" It was published with version {manifest.mixing_version} of the mixing method, and this nightgram "
        f"has version {MIXING_VERSION}."
    )
    raise blobs.Mismatch(
        f"Release {manifest.number}: {name} was mixed here, and its hash is not the one in the manifest."
        f"{versions * (manifest.mixing_version != MIXING_VERSION)} Run the same version of nightgram here "
        "and where the nights run, or set images.whole = true there."
    )
