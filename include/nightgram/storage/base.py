"""What a workspace and a store need from the place that holds them."""

from abc import ABC, abstractmethod
from contextlib import AbstractContextManager
from pathlib import Path

from nightgram.errors import StorageError


class Missing(StorageError):
    """Nothing is stored under the key."""


class Storage(ABC):
    """Files under keys such as `blobs/ab12`. A reader sees a whole file or none."""

    location: str

    @abstractmethod
    def read(self, key: str) -> bytes: ...

    @abstractmethod
    def exists(self, key: str) -> bool: ...

    @abstractmethod
    def keys(self, folder: str) -> list[str]:
        """Every key below the folder, at any depth, sorted."""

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

    def write(self, key: str, data: bytes) -> None:
        with self.writing(key) as path:
            path.write_bytes(data)

    def where(self, key: str) -> str:
        return f"{self.location}/{key}"
