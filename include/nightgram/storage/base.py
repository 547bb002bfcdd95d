"""The interface of the folder, bucket or web server that holds a workspace or a store."""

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
    """The server refused access.

    S3 also answers so for a missing key, if the user may not list the bucket.
    """


class Interrupted(StorageError):
    """A transfer broke off, and can be resumed."""


class Entry(NamedTuple):
    key: str
    size: int
    modified: float  # seconds since 1970, by the storage's own clock


class Storage(ABC):
    """Files under keys such as `blobs/ab12`. A reader sees a whole file or none."""

    location: str

    @abstractmethod
    def chunks(self, key: str, start: int = 0) -> Generator[bytes, None, None]:
        """Yields the key's content in chunks, from the byte offset `start`."""

    @abstractmethod
    def exists(self, key: str) -> bool: ...

    @abstractmethod
    def entries(self, folder: str) -> list[Entry]:
        """Everything below the folder, at any depth, sorted by key."""

    @abstractmethod
    def local(self, key: str) -> Path:
        """Returns a local file with the key's content, which must only be read.

        Use it for keys that never change.
        """

    @abstractmethod
    def writing(self, key: str) -> AbstractContextManager[Path]:
        """Yields a path to fill. Its content replaces the key's when the block ends without an error."""

    @abstractmethod
    def create(self, key: str, data: bytes) -> bool:
        """Stores the data only if the key does not exist, and returns whether the key now holds this data."""

    @abstractmethod
    def delete(self, key: str) -> None:
        """Deletes the key, if it exists."""

    @abstractmethod
    def sweep(self, folder: str, before: float) -> None:
        """Removes the unfinished files and uploads that are older than the Unix time `before`."""

    def keys(self, folder: str) -> list[str]:
        """Every key below the folder, at any depth, sorted."""
        return [entry.key for entry in self.entries(folder)]

    def read(self, key: str) -> bytes:
        return b"".join(self.chunks(key))

    def upload(self, key: str, source: Path, link: bool = False) -> None:
        """Stores a local file under the key.

        With `link`, the caller promises never to change the file in place, so it may be hard-linked instead
        of copied.
        """
        with self.writing(key) as path:
            shutil.copyfile(source, path)

    def write(self, key: str, data: bytes) -> None:
        with self.writing(key) as path:
            path.write_bytes(data)

    def where(self, key: str) -> str:
        return f"{self.location}/{key}"
