"""A disk cache of recently mixed images. Several live loops may share it, and it outlasts them."""

import fcntl
import os
import shutil
import tempfile
import uuid
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from nightgram.storage.cache import cache_home
from nightgram.storage.folder import sync

PARTIAL = "partial-"


class Held:
    """A lock on a cached folder. No loop removes the folder while this object lives."""

    def __init__(self, folder: Path, lock: int = fcntl.LOCK_SH) -> None:
        self.folder = folder
        descriptor = os.open(folder, os.O_RDONLY)
        weakref.finalize(self, os.close, descriptor)
        fcntl.flock(descriptor, lock)
        if not os.path.samestat(os.fstat(descriptor), folder.stat()):
            raise FileNotFoundError(folder)


class Cache:
    def __init__(self, size: int) -> None:
        self.root, self.size = cache_home().absolute() / "live", size

    def find(self, key: str) -> Held | None:
        try:
            os.utime(self.root / key)
            return Held(self.root / key)
        except (FileNotFoundError, NotADirectoryError):
            return None

    def add(self, key: str, fill: Callable[[Path], None]) -> Held:
        held = self._draft(self.size - 1)
        draft = held.folder
        try:
            fill(draft)
            for path in draft.iterdir():
                sync(path)
            with self._locked():
                if rival := self.find(key):
                    return rival
                held.folder = draft.rename(self.root / key)
            return held
        finally:
            shutil.rmtree(draft, ignore_errors=True)

    def for_once(self, fill: Callable[[Path], None]) -> Held:
        """Makes an image that no loop will need again. It goes with the result, and takes no other's place."""
        held = self._draft(None)
        weakref.finalize(held, shutil.rmtree, held.folder, ignore_errors=True)
        fill(held.folder)
        return held

    def _draft(self, keep: int | None) -> Held:
        self.root.mkdir(parents=True, exist_ok=True)
        with self._locked():
            self._evict(keep)
            held = Held(Path(tempfile.mkdtemp(prefix=PARTIAL, dir=self.root)))
        held.folder.chmod(0o755)  # the recogniser may run as another user
        return held

    @contextmanager
    def _locked(self) -> Iterator[None]:
        descriptor = os.open(self.root, os.O_RDONLY)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX)
            yield
        finally:
            os.close(descriptor)

    def _evict(self, keep: int | None) -> None:
        """Removes all but the `keep` most recent images, and any that a killed loop left behind."""
        folders = list(self.root.iterdir())
        whole = [folder for folder in folders if not folder.name.startswith(PARTIAL)]
        recent = sorted(whole, key=lambda folder: -folder.stat().st_mtime_ns)[:keep]
        for folder in set(folders).difference(recent):
            with suppress(OSError):
                held = Held(folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
                shutil.rmtree(held.folder.rename(self.root / (PARTIAL + uuid.uuid4().hex)))
