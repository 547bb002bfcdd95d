"""Removing working files that no later night can use."""

import time
from collections.abc import Iterator
from contextlib import suppress
from datetime import date

from nightgram.night.plan import DATED, FOLDER, Draft, Plan, passed_key, passed_nights
from nightgram.night.seal import VIEW, Seal, StoredView
from nightgram.night.standing import standing_key
from nightgram.storage import Missing, Storage

ABANDONED_SECONDS = 24 * 3600  # by then, a half-written file's writer is dead


def tidy(storage: Storage, plan: Plan) -> None:
    """Removes all working files except those that the next night, or a rerun of this one, would read."""
    plans, newest = [plan], list(passed_nights(storage).items())[-1:]
    plans += [
        Plan.read(storage, key) for day, key in newest if day > plan.date
    ]  # when this night is a replay
    plans += [Plan.read(storage, each.last) for each in plans if each.last and storage.exists(each.last)]
    keys = storage.keys(FOLDER)
    remove(storage, set(keys).difference(*(keys_of(storage, each, keys) for each in plans)))


def unfinished(storage: Storage, before: date) -> set[str]:
    """Returns the files of earlier nights that failed or had nothing to do, including their shards and rebuilds."""
    keys, passed = storage.keys(FOLDER), passed_nights(storage)
    days = {key: date.fromisoformat(match[1]) for key in keys if (match := DATED.match(key))}
    kept = {key for key, day in days.items() if day >= before or day in passed}
    for key in [key for key in kept if "/draft-" in key and days[key] >= before]:
        draft = Draft.read(storage, key)
        kept.update(_of_view(storage, draft.view), _of_seal(storage, draft.rebuild or "", keys))
    for key in passed.values():
        kept.update(keys_of(storage, Plan.read(storage, key), keys))
    return set(keys) - kept


def remove(storage: Storage, keys: set[str]) -> None:
    for key in sorted(
        keys, key=lambda key: (not key.endswith("/passed.json"), not key.endswith(".json"), key)
    ):
        storage.delete(key)  # records first, so that none is left naming a file that has gone
    storage.sweep(FOLDER, time.time() - ABANDONED_SECONDS)


def keys_of(storage: Storage, plan: Plan, keys: list[str]) -> Iterator[str]:
    """Yields the keys of this night's files that a later night may read. `keys` lists all the working files."""
    yield from (plan.key, plan.draft, passed_key(plan.date), plan.text.collection, *plan.outputs.values())
    yield from _of_view(storage, plan.text.view)
    yield from _of_seal(storage, plan.seal, keys)
    if plan.seal and (standing := tuple(standing_key(plan, each) for each in plan.settings.components)):
        yield from (key for key in keys if key.startswith(standing))


def _of_view(storage: Storage, key: str) -> Iterator[str]:
    if key:
        with suppress(Missing):
            yield from (key, *StoredView.read(storage, key).view.keys())


def _of_seal(storage: Storage, folder: str, keys: list[str]) -> Iterator[str]:
    if folder:
        yield from (key for key in keys if key.startswith(f"{folder}/"))
        yield from _of_view(storage, Seal(storage, folder).key(VIEW))
