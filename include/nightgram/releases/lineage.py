"""What a host remembers of the topics that it names, so that it can carry on when one of them retires."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress

from pydantic import BaseModel, ValidationError

from nightgram.core.names import Name, slug
from nightgram.core.versions import check_version
from nightgram.releases.manifest import Manifest
from nightgram.storage import Missing, Storage

FORMAT = 1
KEY = "lineage.json"


class _Note(BaseModel):
    format: int
    parents: dict[Name, Name | None] = {}


def ancestry(parents: Mapping[str, str | None], topic: str) -> Iterator[str]:
    """Yields the topic, its parent and so on upwards. `parents` is read as it goes, and may hold a cycle."""
    seen: set[str] = set()
    name: str | None = topic
    while name and name not in seen:
        seen.add(name)
        yield name
        name = parents.get(name)


def recall(notes: Storage, labels: Sequence[str], releases: Iterable[Manifest]) -> dict[str, str | None]:
    """The last known parent of each topic that the labels name and of its ancestors, or None for no parent.

    `releases` starts with the one that is being pulled, which brings the host's note up to date. The earlier
    ones are read only while some name is in neither that release nor the note.
    """
    parents = dict(saved := _read(notes))
    spellings = [{label, part, slug(part)} for label in labels for part in label.split("+")]
    for age, release in enumerate(releases):
        for topic in sorted(set().union(*spellings)):
            for name in ancestry(parents, topic):
                if name in release.recipes and not (age and name in parents):
                    parents[name] = release.topics[name].parent if name in release.topics else None
        if all(names & parents.keys() for names in spellings):
            break
    if parents != saved:
        notes.write(KEY, json.dumps({"format": FORMAT, "parents": parents}).encode())
    return parents


def _read(notes: Storage) -> dict[str, str | None]:
    """A note that is missing or damaged counts as empty, since the kept releases may say the same."""
    with suppress(Missing, ValidationError):
        note = _Note.model_validate_json(notes.read(KEY))
        check_version(notes.where(KEY), note.format, FORMAT)
        return note.parents
    return {}
