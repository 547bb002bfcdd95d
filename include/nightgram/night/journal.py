"""Records how each night ended, in `journal/<date>.json`.

The store cannot say this: it knows only the nights that published, and its old releases expire.
"""

import datetime
import logging
import re
from collections import Counter
from contextlib import suppress
from typing import Literal, Self

from pydantic import BaseModel, ValidationError

from nightgram.corpus.tally import KEPT
from nightgram.errors import GateError, StorageError
from nightgram.night.figures import Comparison, Figures
from nightgram.night.records import Record
from nightgram.releases.manifest import Manifest
from nightgram.releases.recipe import GENERAL
from nightgram.releases.store import Held
from nightgram.storage import Storage
from nightgram.storage.base import Entry

FOLDER = "journal"
KEY = re.compile(FOLDER + r"/\d{4}-\d\d-\d\d\.json")
MOST_NIGHTS = 90
State = Literal["running", "published", "unchanged", "replayed", "gated", "held", "failed"]
log = logging.getLogger(__name__)


class Digest(BaseModel):
    """The figures of a release that trends are drawn from."""

    release: int
    general: Comparison | None = None
    kept: int = 0
    dropped: int = 0
    new_words: int = 0

    @classmethod
    def of(cls, manifest: Manifest) -> Self:
        if not (figures := figures_of(manifest)):
            return cls(release=manifest.number)
        sources = figures.sources.values()
        fates = sum((source.crawled + source.added for source in sources), Counter[str]())
        return cls(
            release=manifest.number,
            general=figures.gate.images.get(GENERAL),
            kept=sum(source.added[KEPT] for source in sources),
            dropped=fates.total() - fates[KEPT],
            new_words=figures.vocabulary.gained,
        )


class Note(Record):
    date: datetime.date
    state: State
    message: str = ""
    run: str | None = None
    """Airflow's name for the run."""
    written: datetime.datetime
    published: Digest | None = None
    """What the night published, in this run or an earlier one."""


def figures_of(manifest: Manifest) -> Figures | None:
    """Returns a release's figures, or None if no night made the release."""
    try:
        return Figures.model_validate(manifest.figures)
    except ValidationError:
        return None


def state_after(error: BaseException) -> State:
    return "gated" if isinstance(error, GateError) else "held" if isinstance(error, Held) else "failed"


def entries(storage: Storage) -> list[Entry]:
    """Lists the journal's files, oldest night first."""
    return [entry for entry in storage.entries(FOLDER) if KEY.fullmatch(entry.key)]


def read(storage: Storage, day: datetime.date) -> Note | None:
    with suppress(StorageError):
        return Note.read(storage, _key(day))
    return None


def note(
    storage: Storage,
    day: datetime.date,
    state: State,
    message: str = "",
    run: str | None = None,
    release: Manifest | None = None,
) -> None:
    """Records how a night ended. A failure to write neither fails the night nor hides the night's own error."""
    earlier = read(storage, day)
    published = Digest.of(release) if release else earlier.published if earlier else None
    message, now = message.encode(errors="replace").decode(), datetime.datetime.now(datetime.UTC)
    try:
        Note(date=day, state=state, message=message, run=run, written=now, published=published).write(
            storage, _key(day)
        )
        for entry in [] if earlier else entries(storage)[:-MOST_NIGHTS]:
            storage.delete(entry.key)
    except StorageError as error:
        log.warning("The night is missing from the journal: %s", error)


def _key(day: datetime.date) -> str:
    return f"{FOLDER}/{day}.json"
