"""Storage in a folder."""

import os
import shutil
import uuid
from collections.abc import Generator, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from nightgram.errors import StorageError
from nightgram.storage.base import CHUNK, Entry, Missing, Storage

PARTIAL = ".partial-"


def sync(path: Path) -> None:
    """Makes a file's content, or a folder's entries, survive a power cut."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def link_or_copy(source: Path, target: Path) -> None:
    try:
        os.link(source, target)
    except OSError:  # another file system, or one without hard links
        shutil.copyfile(source, target)
        sync(target)


class Folder(Storage):
    def __init__(self, root: Path) -> None:
        self.root = root.absolute()
        self.location = str(root)

    def chunks(self, key: str, start: int = 0) -> Generator[bytes, None, None]:
        with self._explained(key):
            try:
                file = self.local(key).open("rb", buffering=0)
            except FileNotFoundError:
                raise Missing(f"{self.where(key)} does not exist.") from None
            with file:
                file.seek(start)
                while chunk := file.read(CHUNK):
                    yield chunk

    def exists(self, key: str) -> bool:
        with self._explained(key):
            return (self.root / key).is_file()

    def entries(self, folder: str) -> list[Entry]:
        with self._explained(folder):
            return sorted(self._entries(folder, partial=False))

    def keys(self, folder: str) -> list[str]:
        with self._explained(folder):
            return sorted(key for key, file in self._walk(folder) if not file.name.startswith(PARTIAL))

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

    def upload(self, key: str, source: Path, link: bool = False) -> None:
        with self.writing(key) as partial:
            (link_or_copy if link else shutil.copyfile)(source, partial)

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

    def sweep(self, folder: str, before: float) -> None:
        with self._explained(folder):
            for entry in self._entries(folder, partial=True):
                if entry.modified < before:
                    self.delete(entry.key)

    def _entries(self, folder: str, partial: bool) -> Iterator[Entry]:
        """Yields the half-written files below the folder, or the whole ones."""
        for key, file in self._walk(folder):
            if file.name.startswith(PARTIAL) == partial:
                with suppress(FileNotFoundError):  # renamed or deleted since the listing
                    status = file.stat()
                    yield Entry(key, status.st_size, status.st_mtime)

    def _walk(self, folder: str) -> Iterator[tuple[str, os.DirEntry[str]]]:
        """Yields every file below the folder, with its key.

        Unlike a glob, it fails on an unreadable folder, which would otherwise seem empty.
        """
        waiting = [(str(self.root / folder), "" if Path(folder) == Path() else f"{Path(folder).as_posix()}/")]
        while waiting:
            path, prefix = waiting.pop()
            try:
                children = list(os.scandir(path))
            except (FileNotFoundError, NotADirectoryError):
                continue
            for child in children:
                if child.is_dir():
                    waiting.append((child.path, f"{prefix}{child.name}/"))
                elif child.is_file():
                    yield prefix + child.name, child

    @contextmanager
    def _partial(self, key: str) -> Iterator[Path]:
        """Yields a temporary path beside the key's, with the same suffix."""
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
