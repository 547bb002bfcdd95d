"""What a workspace and a store need from the place that holds them."""

import shutil
from abc import ABC, abstractmethod
from collections.abc import Generator
from contextlib import AbstractContextManager
from pathlib import Path
from typing import NamedTuple

from nightgram.errors import StorageError

CHUNK = 1 << 18  # bytes; it stays in the processor's cache between reading, hashing and writing


class Missing(StorageError):
    """Nothing is stored under the key."""


class Denied(StorageError):
    """The server refused. To someone who may not list a bucket, S3 says this of a free key too."""


class Interrupted(StorageError):
    """A transfer broke off, and is worth taking up again."""


class Entry(NamedTuple):
    key: str
    size: int
    modified: float  # seconds since 1970, by the storage's own clock


class Storage(ABC):
    """Files under keys such as `blobs/ab12`. A reader sees a whole file or none."""

    location: str

    @abstractmethod
    def chunks(self, key: str, start: int = 0) -> Generator[bytes, None, None]:
        """The content from a byte offset on."""

    @abstractmethod
    def exists(self, key: str) -> bool: ...

    @abstractmethod
    def entries(self, folder: str) -> list[Entry]:
        """Everything below the folder, at any depth, sorted by key."""

    @abstractmethod
    def local(self, key: str) -> Path:
        """A file on this machine with the key's content, to read only. Use it for keys that never change."""

    @abstractmethod
    def writing(self, key: str) -> AbstractContextManager[Path]:
        """Yields a path to fill. Its content replaces the key's when the block ends without an error."""

    @abstractmethod
    def create(self, key: str, data: bytes) -> bool:
        """Stores the data only if the key is free, and says whether the key now holds this data."""

    @abstractmethod
    def delete(self, key: str) -> None:
        """Does nothing if the key is free."""

    @abstractmethod
    def sweep(self, folder: str, before: float) -> None:
        """Removes what writers left unfinished before that time."""

    def keys(self, folder: str) -> list[str]:
        """Every key below the folder, at any depth, sorted."""
        return [entry.key for entry in self.entries(folder)]

    def read(self, key: str) -> bytes:
        return b"".join(self.chunks(key))

    def upload(self, key: str, source: Path, link: bool = False) -> None:
        """With `link`, the caller promises never to change the source in place, which may save a copy."""
        with self.writing(key) as path:
            shutil.copyfile(source, path)

    def write(self, key: str, data: bytes) -> None:
        with self.writing(key) as path:
            path.write_bytes(data)

    def where(self, key: str) -> str:
        return f"{self.location}/{key}"
