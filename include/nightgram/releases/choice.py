"""Finds the recipes of a release for the image names that a user gives."""

import difflib
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass

from nightgram.core.names import check_name, slug
from nightgram.errors import InputError
from nightgram.releases.lineage import ancestry
from nightgram.releases.manifest import Manifest
from nightgram.releases.recipe import GENERAL, Recipe, combine


class UnknownImage(InputError):
    """A name is not one of the release's images, and is not known to have been one."""


@dataclass(frozen=True)
class Choice:
    """What a host puts in the folder of one image."""

    source: str
    """The release's image that fills the folder. It differs from the folder's name if a topic has retired."""
    recipe: Recipe
    retired: Sequence[str] = ()
    """The topics in the folder's name that the release no longer has."""


def _topic(manifest: Manifest, label: str, earlier: Container[str]) -> str:
    for names in (manifest.recipes, earlier):
        for name in (label, slug(label)):
            if name in names:
                return name
    known = sorted(manifest.recipes)
    near = difflib.get_close_matches(slug(label), known) if len(known) > 30 else []
    listed = ", ".join(near or known[:30]) + (f" and others, {len(known)} in all" if len(known) > 30 else "")
    raise UnknownImage(f"Release {manifest.number} has no image {label!r}. It has {listed}.")


def _choice(manifest: Manifest, label: str, parents: Mapping[str, str | None]) -> tuple[str, Choice]:
    if label in manifest.recipes:
        return label, Choice(label, manifest.recipes[label])
    nearest = {
        topic: next((name for name in ancestry(parents, topic) if name in manifest.recipes), GENERAL)
        for topic in (_topic(manifest, part, parents) for part in label.split("+"))
    }
    try:
        name = check_name("+".join(nearest))
    except ValueError as error:
        raise InputError(f"{label!r} cannot name a folder: {error}.") from None
    sources = list(dict.fromkeys(nearest.values()))
    retired = [topic for topic, source in nearest.items() if source != topic]
    return name, Choice("+".join(sources), combine([manifest.recipes[each] for each in sources]), retired)


def resolve(manifest: Manifest, label: str) -> tuple[str, Recipe]:
    """The image's name and recipe for a topic, or for several joined by `+`."""
    name, choice = _choice(manifest, label, {})
    return name, choice.recipe


def choose(
    manifest: Manifest, labels: Sequence[str], everything: bool, parents: Mapping[str, str | None]
) -> dict[str, Choice]:
    """The images that a host takes, by the names of their folders.

    `parents` holds the topics that the host knows from earlier releases. One that this release lacks gets
    the image of its nearest ancestor, or else the general image.
    """
    standing = manifest.recipes if everything else [] if labels else manifest.prepared
    return dict(_choice(manifest, label, parents) for label in [GENERAL, *standing, *labels])
