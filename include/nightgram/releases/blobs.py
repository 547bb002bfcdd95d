"""Moving a release's files into a store and out of it, with every size and hash checked."""

import hashlib
import os
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import BinaryIO, TypeVar

from nightgram.errors import StorageError
from nightgram.releases.manifest import Blob, File
from nightgram.storage import Missing, Storage
from nightgram.storage.base import CHUNK, Interrupted

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

T = TypeVar("T")
R = TypeVar("R")
WORKERS = 4
STALLS = 3  # broken transfers in a row, with no byte gained, before giving up
COMPRESSED = ".ngm"  # not the images' files: unpacking those would double the time of a pull
WORTH_COMPRESSING = 1 << 20
WRITE_BACK = 16 << 20


class Corrupt(StorageError):
    """A blob is not what its manifest says."""


def in_parallel(work: Callable[[T], R], items: Iterable[T], over: threading.Event | None = None) -> list[R]:
    """Results in order. The first failure stops whatever has not begun, and sets `over` for the rest."""
    pool = ThreadPoolExecutor(WORKERS)
    try:
        futures = [pool.submit(work, item) for item in items]
        for future in as_completed(futures):
            future.result()
        return [future.result() for future in futures]
    finally:
        if over:
            over.set()
        pool.shutdown(cancel_futures=True)


def _chunks(file: BinaryIO | zstd.ZstdFile) -> Iterator[bytes]:
    return iter(partial(file.read, CHUNK), b"")


class _Tally:
    def __init__(self) -> None:
        self.size, self.hash = 0, hashlib.sha256()

    def add(self, chunk: bytes) -> bytes:
        self.size += len(chunk)
        self.hash.update(chunk)
        return chunk

    @property
    def blob(self) -> Blob:
        return Blob(size=self.size, sha256=self.hash.hexdigest())

    def check(self, expected: Blob, where: str) -> None:
        if self.size < expected.size:
            raise Corrupt(f"{where} is cut short: it has {self.size:,} of {expected.size:,} bytes.")
        if self.size > expected.size:
            raise Corrupt(f"{where} is damaged: it is longer than its {expected.size:,} bytes.")
        if self.hash.hexdigest() != expected.sha256:
            raise Corrupt(f"{where} is damaged: its SHA-256 hash is not the one in the manifest.")


def describe(path: Path) -> Blob:
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256")
        return Blob(size=file.tell(), sha256=digest.hexdigest())


def pack(name: str, source: Path, scratch: Path) -> tuple[File, Path]:
    """A file's manifest entry, and the path of the bytes to store: the source's, or `scratch`."""
    if not name.endswith(COMPRESSED) or source.stat().st_size < WORTH_COMPRESSING:
        return File(**dict(describe(source))), source
    plain, packed, compressor = _Tally(), _Tally(), zstd.ZstdCompressor(level=1)
    with source.open("rb") as file, scratch.open("wb") as target:
        for chunk in _chunks(file):
            target.write(packed.add(compressor.compress(plain.add(chunk))))
        target.write(packed.add(compressor.flush()))
    return File(**dict(plain.blob), zstd=packed.blob), scratch


def _rest(storage: Storage, blob: Blob, tally: _Tally) -> Iterator[bytes]:
    """What follows the tallied bytes, through broken connections. It ends only if the whole is right."""
    stalls = 0
    while True:
        start = tally.size
        try:
            with closing(storage.chunks(blob.key, start)) as chunks:
                for chunk in chunks:
                    yield tally.add(chunk)
                    if tally.size > blob.size:
                        break
            return tally.check(blob, storage.where(blob.key))
        except Interrupted:
            stalls = stalls + 1 if tally.size == start else 0
            if stalls == STALLS:
                raise
            time.sleep(0.2 * stalls)


def check(storage: Storage, blob: Blob) -> None:
    for _ in _rest(storage, blob, _Tally()):
        pass


def is_intact(storage: Storage, blob: Blob) -> bool:
    try:
        check(storage, blob)
    except (Missing, Corrupt):
        return False
    return True


@contextmanager
def _removed_on(error: type[BaseException], path: Path) -> Iterator[None]:
    try:
        yield
    except error:
        path.unlink(missing_ok=True)
        raise


def _start_writing_back(file: BinaryIO, end: int, length: int) -> None:
    """On Linux this sends the last bytes to disk without waiting, which leaves little for the final sync."""
    if end % WRITE_BACK < length and end >= WRITE_BACK and hasattr(os, "posix_fadvise"):
        os.posix_fadvise(file.fileno(), end - WRITE_BACK, WRITE_BACK, os.POSIX_FADV_DONTNEED)


def download(storage: Storage, blob: Blob, path: Path, advance: Callable[[int], None]) -> None:
    """Completes the file at the path, which may hold the blob's beginning."""
    tally, resumed = _Tally(), path.exists()
    try:
        with _removed_on(Corrupt, path), path.open("a+b") as file:
            file.seek(0)
            for chunk in _chunks(file):
                tally.add(chunk)
            for chunk in _rest(storage, blob, tally):
                file.write(chunk)
                _start_writing_back(file, tally.size, len(chunk))
                advance(len(chunk))
    except Corrupt:
        if not resumed:
            raise
        download(storage, blob, path, advance)  # the fault may have been in the part that we had


def unpack(packed: Path, file: File, path: Path, where: str) -> None:
    tally = _Tally()
    with _removed_on(BaseException, path), zstd.ZstdFile(packed) as source, path.open("wb") as target:
        try:
            for chunk in _chunks(source):
                target.write(tally.add(chunk))
                if tally.size > file.size:
                    break
        except (zstd.ZstdError, EOFError) as error:
            raise Corrupt(f"{where} is damaged: {error}.") from None
        tally.check(file, where)


def fetch(storage: Storage, file: File, path: Path, advance: Callable[[int], None] = lambda _: None) -> None:
    """Leaves the checked, plain file at the path. A second call takes up where a broken one stopped."""
    if file.zstd is None:
        return download(storage, file, path, advance)
    packed = path.with_name(f"{path.name}.zst")
    download(storage, file.zstd, packed, advance)
    with _removed_on(Corrupt, packed):
        unpack(packed, file, path, storage.where(file.zstd.key))
    return packed.unlink()
