"""From the names that a user gives to a release's recipes."""

import difflib
from collections.abc import Sequence

from nightgram.core.names import check_name, slug
from nightgram.errors import InputError
from nightgram.releases.manifest import Manifest
from nightgram.releases.recipe import GENERAL, Recipe, combine


def _topic(manifest: Manifest, label: str) -> str:
    for name in (label, slug(label)):
        if name in manifest.recipes:
            return name
    known = sorted(manifest.recipes)
    near = difflib.get_close_matches(slug(label), known) if len(known) > 30 else []
    listed = ", ".join(near or known[:30]) + (f" and others, {len(known)} in all" if len(known) > 30 else "")
    raise InputError(f"Release {manifest.number} has no image {label!r}. It has {listed}.")


def resolve(manifest: Manifest, label: str) -> tuple[str, Recipe]:
    """The image's name and recipe for a topic, or for several joined by `+`."""
    if label in manifest.recipes:
        return label, manifest.recipes[label]
    topics = list(dict.fromkeys(_topic(manifest, part) for part in label.split("+")))
    try:
        name = check_name("+".join(topics))
    except ValueError as error:
        raise InputError(f"{label!r} cannot name a folder: {error}.") from None
    return name, combine([manifest.recipes[topic] for topic in topics])


def choose(manifest: Manifest, labels: Sequence[str], everything: bool) -> dict[str, Recipe]:
    standing = manifest.recipes if everything else [] if labels else manifest.prepared
    return dict(resolve(manifest, label) for label in [GENERAL, *standing, *labels])
