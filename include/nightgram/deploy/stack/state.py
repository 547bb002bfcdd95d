"""Locks a command's state folder, so that only one command uses it at a time."""

import fcntl
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from nightgram.errors import InputError

LOCK = ".nightgram-lock"


@contextmanager
def claimed(folder: Path, fresh: bool = False) -> Iterator[int]:
    """Locks the folder, and yields the lock's descriptor.

    `fresh` empties it first; a folder that nightgram did not make is refused.
    """
    folder.mkdir(parents=True, exist_ok=True)
    if any(folder.iterdir()) and not (folder / LOCK).exists():
        raise InputError(f"{folder} holds other files. Name another place with --state.")
    with (folder / LOCK).open("a") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"Another nightgram is using {folder}. Stop it, or use --state.") from None
        for entry in folder.iterdir() if fresh else ():
            if entry.is_dir() and not entry.is_symlink():
                shutil.rmtree(entry)
            elif entry.name != LOCK:
                entry.unlink()
        yield lock.fileno()
