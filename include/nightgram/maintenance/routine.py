"""The daily upkeep of a workspace and its store, after which disk use levels off."""

import os
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path

from pydantic import BaseModel

from nightgram.core.progress import track
from nightgram.corpus import forgotten, rewriting
from nightgram.errors import StorageError
from nightgram.event.archive import is_indexed, outdated, refresh
from nightgram.maintenance import erasing, expiry
from nightgram.releases import upkeep
from nightgram.storage import Missing, Storage
from nightgram.storage.base import Entry
from nightgram.storage.cache import cache_folder
from nightgram.storage.folder import Folder
from nightgram.workspace import Workspace

FOLDERS = ("corpus", "crawl", "inbox", "nights", "events", "backtests", "forgotten", "journal", "turns")
"""The folders that nightgram writes to. The operator's own files may lie beside them."""


class Amount(BaseModel):
    files: int
    bytes: int

    @classmethod
    def of(cls, entries: Sequence[Entry]) -> "Amount":
        return cls(files=len(entries), bytes=sum(entry.size for entry in entries))

    def __str__(self) -> str:
        return f"{counted(self.files, 'file')}, {self.bytes / 1e6:,.1f} MB"


class Maintained(BaseModel):
    message: str = ""
    dry_run: bool
    removed: dict[str, Amount] = {}
    """The amount removed of each kind of file. A kind with nothing to remove is left out."""
    releases: list[int] = []
    """The releases that expired."""
    parts_merged: int = 0
    parts_made: int = 0
    forgets_checked: int = 0
    indexed: bool = False
    usage: dict[str, Amount] = {}
    """What each folder, and the store, holds afterwards."""


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def maintain(workspace: Workspace, today: date, dry_run: bool = False) -> Maintained:
    """Runs every maintenance chore. A chore that fails does not stop the others.

    It is safe to kill, and to run beside a night or an import.
    """
    chores, faults = _Chores(workspace, today, Maintained(dry_run=dry_run)), []
    for chore in chores.in_order():
        try:
            chore()
        except StorageError as error:
            faults.append(str(error))
    if faults:
        raise StorageError("\n".join([*dict.fromkeys(faults), "The rest of the maintenance was done."]))
    done = chores.done
    done.usage = {folder: Amount.of(workspace.storage.entries(folder)) for folder in FOLDERS}
    store = workspace.store.storage
    done.usage["store"] = Amount.of([*store.entries("blobs"), *store.entries("releases")])
    done.message = _describe(done)
    return done


class _Chores:
    def __init__(self, workspace: Workspace, today: date, done: Maintained) -> None:
        self.workspace, self.storage, self.today, self.done = workspace, workspace.storage, today, done
        self.dry_run = done.dry_run

    def in_order(self) -> list[Callable[[], None]]:
        """Returns the chores, with those that free space before those that need some."""
        return [self.expire, self.clean_store, self.sweep, self.finish_forgetting, self.compact, self.index]

    def finish_forgetting(self) -> None:
        due = list(filter(erasing.is_due, forgotten.requests(self.storage)))
        if due and not self.dry_run:
            erasing.carry_out(self.workspace, due)
        self.done.forgets_checked = len(due)

    def expire(self) -> None:
        for kind, entries in expiry.expired(self.workspace, self.today):
            self._remove(kind, self.storage, entries)
        copies, days = cache_folder(), self.workspace.settings.retention.copy_days
        self._remove("local_copies", copies, expiry.older(copies.entries(""), days))

    def compact(self) -> None:
        cleaning, faults = self.workspace.corpus.cleaning, []
        if not self.dry_run:
            rewriting.finish(self.storage, cleaning)
        for group in track(rewriting.mergeable(self.storage), "Compacting"):
            try:
                if not self.dry_run:
                    rewriting.replace(self.storage, group, cleaning)
            except Missing:  # another run got there first
                continue
            except StorageError as error:
                faults.append(error)
            self.done.parts_merged += len(group)
            self.done.parts_made += 1
        if faults:
            raise faults[0]

    def index(self) -> None:
        changed = self.dry_run and (self.done.parts_merged or "corpus" in self.done.removed)
        self.done.indexed = bool(changed) or not is_indexed(self.workspace)
        if self.done.indexed and not self.dry_run:
            refresh(self.workspace)
        self._remove("search_indexes", self.storage, outdated(self.workspace))

    def clean_store(self) -> None:
        cleaned = upkeep.clean(self.workspace.store, self.workspace.settings.store, self.dry_run)
        self.done.releases = cleaned.releases
        if cleaned.blobs:
            self.done.removed["release_files"] = Amount(files=len(cleaned.blobs), bytes=cleaned.size)

    def sweep(self) -> None:
        """Removes half-written files, and the empty folders that deleting leaves."""
        idle = time.time() - expiry.DAY
        for folder in () if self.dry_run else FOLDERS:
            self.storage.sweep(folder, idle)
            if isinstance(self.storage, Folder):
                for path, folders, files in os.walk(self.storage.root / folder, topdown=False):
                    with suppress(OSError):
                        if not folders and not files and Path(path).stat().st_mtime < idle:
                            Path(path).rmdir()

    def _remove(self, kind: str, storage: Storage, entries: list[Entry]) -> None:
        for entry in () if self.dry_run else entries:
            storage.delete(entry.key)
        if entries:
            self.done.removed[kind] = Amount.of(entries)


def _describe(done: Maintained) -> str:
    remove, expire, check, merge, index = (
        ("Would remove", "Would expire", "Would check", "Would merge", "Would index")
        if done.dry_run
        else ("Removed", "Expired", "Checked", "Merged", "Indexed")
    )
    lines = [f"{remove} {kind.replace('_', ' ')}: {amount}." for kind, amount in done.removed.items()]
    if done.releases:
        lines.append(f"{expire} {counted(len(done.releases), 'release')}, up to number {max(done.releases)}.")
    if done.forgets_checked:
        lines.append(f"{check} that nothing is left of {counted(done.forgets_checked, 'request')} to forget.")
    if done.parts_merged:
        lines.append(f"{merge} {done.parts_merged:,} parts of the corpus into {done.parts_made:,}.")
    if done.indexed:
        lines.append(f"{index} the archive.")
    sizes = ", ".join(f"{name} {each.bytes / 1e6:,.1f} MB" for name, each in done.usage.items() if each.files)
    return "\n".join([*(lines or ["Nothing to do."]), *([f"In use: {sizes}."] if sizes else [])])
