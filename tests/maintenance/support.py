"""A document to forget, a search of every stored byte, and a storage that dies."""

import gzip
import io
import os
import tempfile
import time
import zipfile
from collections import Counter
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import pyarrow.parquet as pq
import pytest
from nightgram.corpus import parts
from nightgram.lm.counts import read_counts
from nightgram.releases.blobs import zstd
from nightgram.storage.folder import Folder

from benchmarks.corpus_tables import sifted
from tests.news import article, news

MARKER = "quixblorp"
URL = "https://www.example.org/news/leak?id=7&page=1"


def secret(number=1, **changes):
    text = article("space", number, 99).replace("\n", f" {MARKER}\n")
    fields = {"id": "leak", "url": URL, "title": f"The {MARKER} affair", "text": text}
    return replace(news([number])[0], **fields | changes)


def unpacked(data, bases=()):
    """What a file holds. It may be stored as its difference from one of the `bases`."""
    if data[:2] == b"\x1f\x8b":
        return unpacked(gzip.decompress(data))
    if data[:4] == b"\x28\xb5\x2f\xfd":
        for base in bases:
            with suppress(zstd.ZstdError, zipfile.BadZipFile):
                return unpacked(zstd.decompress(data, zstd.ZstdDict(base, is_raw=True).as_prefix))
        return unpacked(zstd.decompress(data))
    if data[:4] == b"\x89NGC":
        with tempfile.NamedTemporaryFile() as file:
            Path(file.name).write_bytes(data)
            return " ".join(read_counts(Path(file.name)).words).encode()
    if data[:4] == b"PAR1":
        return data + repr(pq.read_table(io.BytesIO(data)).to_pylist()).encode()
    if data[:2] == b"PK":
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return b"".join(unpacked(archive.read(name)) for name in archive.namelist())
    return data


def contents(storage):
    """In a folder, the half-written files too."""
    if isinstance(storage, Folder):
        paths = (path for path in storage.root.rglob("*") if path.is_file())
        return {path.relative_to(storage.root).as_posix(): path.read_bytes() for path in paths}
    return {key: storage.read(key) for key in storage.keys("")}


def holders(storage, word=MARKER):
    """The folders, two levels deep, in which some file has the word."""
    files = contents(storage)
    bases = [data for data in files.values() if data[:2] == b"PK"]
    keys = (key for key, data in files.items() if word.encode() in unpacked(data, bases).lower())
    return {"nights" if key.startswith("nights") else "/".join(key.split("/")[:-1][:2]) for key in keys}


def stored_ids(workspace):
    storage = workspace.storage
    tables = (parts.read(storage, part.written, ["id"]) for part in parts.list_parts(storage))
    return Counter(id for table in tables for id in table[0].to_pylist())


def seen(workspace):
    return sifted(workspace.corpus).documents


def age(root, days):
    for path in root.rglob("*"):
        os.utime(path, (time.time() - days * 86400,) * 2)


class Killed(BaseException):
    pass


@contextmanager
def before_change(number, act):
    """Calls `act` just before a folder's nth write or deletion."""
    changes = iter(range(10**9))

    def counting(method):
        def change(*arguments):
            if next(changes) == number:
                act()
            return method(*arguments)

        return change

    with pytest.MonkeyPatch.context() as patch:
        for name in ("_partial", "delete"):
            patch.setattr(Folder, name, counting(getattr(Folder, name)))
        yield


def survives(work, changes):
    """Whether the work ends before it is killed, after so many changes."""

    def kill():
        raise Killed

    try:
        with before_change(changes, kill):
            work()
    except Killed:
        return False
    return True
