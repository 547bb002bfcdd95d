"""How two releases differ."""

from collections.abc import Mapping
from typing import Any

from nightgram.releases.manifest import VOCABULARY, Manifest
from nightgram.releases.store import Store


def flat(figures: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Flattens nested figures into one table with dotted names."""
    found: dict[str, Any] = {}
    for name, value in figures.items():
        found |= flat(value, f"{prefix}{name}.") if isinstance(value, Mapping) else {prefix + name: value}
    return found


def _changes(old: Mapping[str, Any], new: Mapping[str, Any]) -> dict[str, list[Any]]:
    return {name: [old.get(name), new.get(name)] for name in {**old, **new} if old.get(name) != new.get(name)}


def _words(store: Store, release: Manifest) -> set[str]:
    data = store.file(release, VOCABULARY).read_bytes()
    return set(data.decode(errors="replace").split("\n")) - {""}


def _turnover(old: set[str], new: set[str]) -> dict[str, list[str]]:
    return {"added": sorted(new - old), "removed": sorted(old - new)}


def diff(store: Store, old: Manifest, new: Manifest) -> dict[str, Any]:
    """What was added, removed and changed. A changed weight or figure is a pair of the old and the new."""
    weights = {
        image: _changes(old.recipes[image].weights, recipe.weights)
        for image, recipe in new.recipes.items()
        if image in old.recipes
    }
    changed = [path for path, file in new.files.items() if old.files.get(path, file).sha256 != file.sha256]
    return {
        "releases": [old.number, new.number],
        "dates": [old.date, new.date],
        "topics": _turnover(set(old.topics), set(new.topics)),
        "words": _turnover(_words(store, old), _words(store, new)),
        "files": _turnover(set(old.files), set(new.files)) | {"changed": sorted(changed)},
        "weights": {image: changes for image, changes in weights.items() if changes},
        "figures": _changes(flat(old.figures), flat(new.figures)),
    }
