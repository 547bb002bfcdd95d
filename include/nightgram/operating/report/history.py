"""The latest releases and nights. A page reads a bounded number of files, and each only once."""

import logging
from collections import OrderedDict
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import UTC, date, datetime
from threading import Lock
from typing import Any, TypeVar

from nightgram.errors import StorageError
from nightgram.night import journal
from nightgram.night.journal import MOST_NIGHTS, Digest, Note
from nightgram.releases.manifest import tombstone
from nightgram.releases.store import Store
from nightgram.storage import Storage
from nightgram.storage.base import Entry

MOST_REMEMBERED = 5000
T = TypeVar("T")
log = logging.getLogger(__name__)
_remembered: OrderedDict[tuple[str, Entry], Any] = OrderedDict()
_lock = Lock()


@dataclass(frozen=True)
class Release:
    number: int
    date: date
    written: datetime
    restores: int | None
    held: bool
    digest: Digest


def releases(store: Store, listing: dict[int, Entry]) -> list[Release]:
    """Returns the latest releases that can be read, newest first."""
    kept = {entry: number for number, entry in listing.items() if entry.size != len(tombstone(number))}

    def read(entry: Entry) -> Release:
        manifest, written = store.release(kept[entry]), datetime.fromtimestamp(entry.modified, UTC)
        return Release(
            manifest.number, manifest.date, written, manifest.restores, manifest.held, Digest.of(manifest)
        )

    return _latest(store.storage, list(kept), read)


def notes(storage: Storage) -> list[Note]:
    """Returns the journal's latest notes, newest first."""
    return _latest(storage, journal.entries(storage), lambda entry: Note.read(storage, entry.key))


def trend(releases: Sequence[Release], notes: Sequence[Note]) -> dict[date, Digest]:
    """What each night published, oldest first. The journal remembers releases that clean-up has removed."""
    digests = [(note.date, note.published) for note in notes if note.published]
    digests += [(release.date, release.digest) for release in releases if not release.restores]
    latest = dict(sorted(digests, key=lambda pair: (pair[0], pair[1].release)))
    return dict(list(latest.items())[-MOST_NIGHTS:])


def _latest(storage: Storage, entries: Sequence[Entry], read: Callable[[Entry], T]) -> list[T]:
    def recall(entry: Entry) -> T | None:
        key = storage.location, entry  # an entry changes with its file's size and time
        if (found := _remembered.get(key)) is None:
            try:
                found = read(entry)
            except StorageError as error:
                log.warning("%s", error)
                return None
            with _lock:
                _remembered[key] = found
                if len(_remembered) > MOST_REMEMBERED:
                    _remembered.popitem(last=False)
        return found

    with ThreadPoolExecutor(8) as threads:
        return [found for found in threads.map(recall, entries[: -MOST_NIGHTS - 1 : -1]) if found is not None]
