"""Removing working files that no later night can use."""

import re
import time
from collections.abc import Iterator
from datetime import date

from nightgram.night.components import Components
from nightgram.night.night import Night
from nightgram.night.plan import FOLDER, last_passed, passed_key
from nightgram.storage import Storage

NIGHT = re.compile(FOLDER + r"/\d{4}-\d\d-\d\d/")
ABANDONED_SECONDS = 24 * 3600  # by then, a half-written file's writer is dead


def tidy(night: Night) -> None:
    """Keeps what the next night carries on from, and what running this one again would."""
    storage, nights = night.storage, [night, night.last]
    if newest := last_passed(storage, date.max):  # a later one, when this night is a replay
        latest = Night.open(night.workspace, newest, storage)
        nights += [latest, latest.last] if latest.plan.date > night.plan.date else []
    needed = {key for each in nights if each for key in _keys(each)}
    remove(storage, set(storage.keys(FOLDER)) - needed)


def discard_unfinished(storage: Storage, before: date) -> None:
    """Earlier nights that failed or had nothing to do. A bad month must not fill the disk."""
    nights = {key: date.fromisoformat(key.split("/")[1]) for key in storage.keys(FOLDER) if NIGHT.match(key)}
    remove(
        storage, {key for key, night in nights.items() if night < before and passed_key(night) not in nights}
    )


def remove(storage: Storage, keys: set[str]) -> None:
    for key in sorted(
        keys, key=lambda key: (not key.endswith("/passed.json"), not key.endswith(".json"), key)
    ):
        storage.delete(key)  # records first, so that none is left naming a file that has gone
    storage.sweep(FOLDER, time.time() - ABANDONED_SECONDS)


def _keys(night: Night) -> Iterator[str]:
    components = Components(night)
    yield from (night.plan.key, passed_key(night.plan.date), night.plan.text.collection)
    yield from night.plan.outputs.values()
    for name in components.slices:  # not the operator's: their files may have changed or gone since
        yield from (components.key(name), components.published_key(name))
