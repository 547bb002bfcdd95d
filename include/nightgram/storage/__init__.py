"""Folders and buckets behind one interface."""

from pathlib import Path

from nightgram.errors import StorageError
from nightgram.storage.base import Missing, Storage
from nightgram.storage.folder import Folder

__all__ = ["Missing", "Storage", "open_storage"]


def open_storage(location: str | Path) -> Storage:
    """A folder, or `s3://bucket/prefix` with the usual AWS variables for its endpoint and credentials."""
    scheme, separator, _ = str(location).partition("://")
    if not separator:
        return Folder(Path(location).expanduser())
    if scheme.lower() == "s3":
        from nightgram.storage.bucket import Bucket

        return Bucket(str(location))
    raise StorageError(f"{location}: expected a folder or s3://bucket/prefix.")
