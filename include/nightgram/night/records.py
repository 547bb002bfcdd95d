"""The small JSON files in which a workspace keeps its working data, and the fingerprints that name them."""

from collections.abc import Callable
from pathlib import Path
from typing import ClassVar, Self

from pydantic import BaseModel

from nightgram.core.fingerprints import hash_of
from nightgram.core.versions import check_version
from nightgram.errors import StorageError
from nightgram.storage import Missing, Storage

FORMAT = 1
METHODS = 3  # raise it when the same inputs would give other models, so that nothing stale is reused


def fingerprint(*inputs: object) -> str:
    return hash_of(*inputs, salt=str(METHODS))


def write_once(storage: Storage, key: str, make: Callable[[Path], object]) -> None:
    """Calls `make` to write the key's file, unless the file exists. The key must change whenever the inputs do."""
    if not storage.exists(key):
        with storage.writing(key) as path:
            make(path)


class Record(BaseModel):
    """A small file of working data."""

    NEWEST: ClassVar[int] = FORMAT
    format: int = FORMAT

    @classmethod
    def read(cls, storage: Storage, key: str) -> Self:
        try:
            return cls.parse(storage.read(key), storage.where(key))
        except Missing:
            raise Missing(f"{storage.where(key)} is gone. Run the night again from its start.") from None

    @classmethod
    def parse(cls, data: bytes, where: str) -> Self:
        try:
            check_version(where, Record.model_validate_json(data).format, cls.NEWEST)
            return cls.model_validate_json(data)
        except ValueError:
            raise StorageError(
                f"{where} is damaged. Delete the folder that holds it, and run again."
            ) from None

    def write(self, storage: Storage, key: str) -> None:
        storage.write(key, self.model_dump_json().encode())
