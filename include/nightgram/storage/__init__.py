"""Folders, buckets and web servers behind one interface."""

from pathlib import Path

from nightgram.errors import StorageError
from nightgram.storage.base import Missing, Storage
from nightgram.storage.folder import Folder

__all__ = ["Missing", "Storage", "open_storage"]


def open_storage(location: str | Path) -> Storage:
    """Opens a folder, `s3://bucket/prefix` with the usual AWS variables, or a web address, which is read-only."""
    scheme, separator, _ = str(location).partition("://")
    if not separator:
        return Folder(Path(location).expanduser())
    if scheme.lower() == "s3":
        from nightgram.storage.bucket import Bucket

        return Bucket(str(location))
    if scheme.lower() in ("https", "http"):
        from nightgram.storage.web import Web

        return Web(str(location))
    raise StorageError(f"{location}: expected a folder, s3://bucket/prefix or an https:// address.")
