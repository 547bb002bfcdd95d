"""The local cache of stored files, shared by the processes of one user."""

import os
import time
from collections.abc import Callable
from pathlib import Path

from nightgram.storage.folder import Folder

COPIES = "copies"
ROOMY = 4 * 10**9  # bytes; beyond this, the least recently used files are deleted
IN_USE = 3600  # seconds for which a copy is safe after someone asked for it


def cache_home() -> Path:
    usual = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache").expanduser() / "nightgram"
    return Path(os.environ.get("NIGHTGRAM_CACHE") or usual)


def cache_folder(kind: str = COPIES) -> Folder:
    return Folder(cache_home() / kind)


def cached(name: str, fill: Callable[[Path], None], kind: str = COPIES) -> Path:
    """Returns the cached file with this name, and calls `fill` to write it if it is missing.

    The name must change whenever the content does.
    """
    cache = cache_folder(kind)
    try:
        os.utime(cache.root / name)
    except (FileNotFoundError, NotADirectoryError):
        _evict(cache)
        with cache.writing(name) as path:
            fill(path)
    return cache.root / name


def _evict(cache: Folder) -> None:
    idle = time.time() - IN_USE
    cache.sweep("", idle)
    total = 0
    for entry in sorted(cache.entries(""), key=lambda entry: -entry.modified):
        total += entry.size
        if total > ROOMY and entry.modified < idle:
            cache.delete(entry.key)
