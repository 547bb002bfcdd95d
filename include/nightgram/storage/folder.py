"""Storage in a folder."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from nightgram.errors import StorageError
from nightgram.storage.base import Missing, Storage

PARTIAL = ".partial-"


def sync(path: Path) -> None:
    """Makes a file's content, or a folder's entries, survive a power cut."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


class Folder(Storage):
    def __init__(self, root: Path) -> None:
        self.root = root.absolute()
        self.location = str(root)

    def read(self, key: str) -> bytes:
        with self._explained(key):
            return self.local(key).read_bytes()

    def exists(self, key: str) -> bool:
        with self._explained(key):
            return (self.root / key).is_file()

    def keys(self, folder: str) -> list[str]:
        files = (path for path in (self.root / folder).rglob("*") if not path.name.startswith(PARTIAL))
        return sorted(path.relative_to(self.root).as_posix() for path in files if path.is_file())

    def local(self, key: str) -> Path:
        if not self.exists(key):
            raise Missing(f"{self.where(key)} does not exist.")
        return self.root / key

    @contextmanager
    def writing(self, key: str) -> Iterator[Path]:
        with self._partial(key) as partial:
            yield partial
            sync(partial)
            partial.replace(self.root / key)

    def create(self, key: str, data: bytes) -> bool:
        with self._partial(key) as partial:
            partial.write_bytes(data)
            sync(partial)
            try:
                os.link(partial, self.root / key)  # unlike a rename, it fails if the name is taken
            except FileExistsError:
                return self.read(key) == data
        return True

    def delete(self, key: str) -> None:
        with self._explained(key):
            (self.root / key).unlink(missing_ok=True)

    @contextmanager
    def _partial(self, key: str) -> Iterator[Path]:
        """A passing name beside the key's, with the same suffix."""
        target = self.root / key
        partial = target.with_name(f"{PARTIAL}{uuid.uuid4().hex[:12]}-{target.name}")
        with self._explained(key):
            target.parent.mkdir(parents=True, exist_ok=True)
            try:
                yield partial
                sync(target.parent)
            finally:
                partial.unlink(missing_ok=True)

    @contextmanager
    def _explained(self, key: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise StorageError(f"{self.where(key)}: {error.strerror or error}.") from error
