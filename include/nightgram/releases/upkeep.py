"""Checking a store, and removing what it no longer needs."""

import re
import tempfile
import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from nightgram.config.store import StoreSettings
from nightgram.core import progress
from nightgram.errors import InputError, StorageError
from nightgram.releases import blobs, claims
from nightgram.releases.manifest import Expired, File, tombstone
from nightgram.releases.store import Store, manifest_key
from nightgram.storage import Missing
from nightgram.storage.base import Entry

BLOB_KEY = re.compile(r"blobs/[0-9a-f]{64}")
BATCH = 50  # blobs removed under one claim
GAPS_SOUGHT = 10_000  # how many of the latest numbers are searched for deleted manifests


@dataclass(frozen=True)
class Verdict:
    releases: list[int]
    blobs: int
    size: int
    faults: list[str]


@dataclass(frozen=True)
class Cleaned:
    releases: list[int]
    blobs: list[str]
    size: int


def verify(store: Store, numbers: Sequence[int] = ()) -> Verdict:
    """Reads every stored byte of these releases, or of all that are kept. It does not mix their images."""
    faults, seen = [], []
    users: dict[File, list[str]] = defaultdict(list)
    present = numbers or store.numbers()
    if not present:
        raise InputError(f"{store.storage.location} holds no release.")
    if not numbers and (gaps := _gaps(present)):
        faults.append(
            f"{store.storage.where(manifest_key(gaps[-1]))} was deleted, and hosts may not see past it. "
            "`nightgram clean` closes the gap."
        )
    for number in sorted(present):
        try:
            for path, file in store.release(number).files.items():
                if not file.mixed:
                    users[file].append(f"{path} of release {number}")
        except StorageError as error:
            if isinstance(error, Expired) and number != max(present) and not numbers:
                continue
            faults.append(str(error))
        seen.append(number)

    def examine(file: File) -> str | None:
        try:
            if file.zstd:
                with tempfile.TemporaryDirectory(prefix="nightgram-") as scratch:
                    blobs.fetch(store.storage, file, Path(scratch, "plain"), store.local)
            else:
                blobs.check(store.storage, file)
        except (Missing, blobs.Corrupt) as error:
            others = f", and {len(users[file]) - 1} more" if len(users[file]) > 1 else ""
            return f"{error} It is {users[file][-1]}{others}."
        finally:
            advance(1)
        return None

    with progress.bar("Verifying", len(users)) as advance:
        faults += filter(None, blobs.in_parallel(examine, users))
    return Verdict(seen, len(users), sum(file.stored.size for file in users), faults)


def clean(store: Store, settings: StoreSettings, dry_run: bool = False) -> Cleaned:
    """Expires the releases past their retention, then removes the blobs that no release names."""
    storage, listing = store.storage, store.listing()
    if not listing:
        return Cleaned([], [], 0)
    if dry_run:  # a dry run writes nothing, and so has only this machine's clock
        now = time.time()
    else:
        with claims.claim(storage, "clean", ()) as mine:
            now = mine.now()
    old = now - settings.grace_hours * 3600
    # Telling a tombstone by its size saves a request for each of years of nights.
    numbers = [number for number, entry in listing.items() if entry.size != len(tombstone(number))]
    expired = [
        number
        for number, successor in list(pairwise(numbers))[: max(0, len(numbers) - settings.keep)]
        if number not in settings.keep_releases and listing[successor].modified <= old
    ]
    needed = {key for number in set(numbers).difference(expired) for key in _named_by(store, number)}
    needed |= claims.claimed(storage, "publish", now)
    unneeded = [
        entry
        for entry in storage.entries("blobs")
        if BLOB_KEY.fullmatch(entry.key) and entry.key not in needed and entry.modified <= old
    ]
    if not dry_run:
        for number in expired:
            storage.write(manifest_key(number), tombstone(number))
        batches = [unneeded[start : start + BATCH] for start in range(0, len(unneeded), BATCH)]
        unneeded = [entry for batch in batches for entry in _remove(store, batch, set(listing))]
        _tidy(store, listing, now, old)
    return Cleaned(expired, [entry.key for entry in unneeded], sum(entry.size for entry in unneeded))


def _named_by(store: Store, number: int) -> set[str]:
    """The keys of a release's blobs. An unreadable manifest stops the clean-up, since it may need any blob."""
    try:
        return {blob.key for blob in store.release(number).blobs}
    except Expired:
        return set()
    except StorageError as error:
        raise StorageError(f"Clean-up stopped: {error}") from error


def _remove(store: Store, doomed: list[Entry], known: set[int]) -> list[Entry]:
    with claims.claim(store.storage, "clean", (entry.key for entry in doomed)) as mine:
        # Claims first: a publisher drops its claim only after its manifest exists.
        spared = claims.claimed(store.storage, "publish", mine.now())
        for number in set(store.listing()) - known:
            spared |= _named_by(store, number)
        doomed = [entry for entry in doomed if entry.key not in spared]
        for entry in doomed:
            mine.check()
            store.storage.delete(entry.key)
    return doomed


def _tidy(store: Store, listing: dict[int, Entry], now: float, old: float) -> None:
    """Clears up after killed writers, and after people who deleted manifests."""
    for entry in store.storage.entries("claims"):
        if now - entry.modified >= claims.LIFETIME[claims.role_of(entry.key)]:
            store.storage.delete(entry.key)
    for folder in ("blobs", "releases", "claims"):
        store.storage.sweep(folder, min(old, now - claims.LIFETIME["publish"]))
    for number in _gaps(list(listing)):
        store.storage.create(manifest_key(number), tombstone(number))


def _gaps(numbers: Sequence[int]) -> list[int]:
    return sorted(set(range(max(1, max(numbers) - GAPS_SOUGHT), max(numbers))).difference(numbers))
