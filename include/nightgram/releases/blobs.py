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
from types import SimpleNamespace
from typing import BinaryIO, TypeVar, cast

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
COMPRESSED = (".ngm", ".npz")  # not the images' files: unpacking those would double the time of a pull
WORTH_COMPRESSING = 1 << 20
WRITE_BACK = 16 << 20
LEAST_BASE = 8  # bytes; Zstandard takes no shorter prefix


class Corrupt(StorageError):
    """A blob is not what its manifest says."""


class Mismatch(StorageError):
    """A file that was mixed on this machine is not the one that its manifest lists."""


def in_parallel(work: Callable[[T], R], items: Iterable[T], over: threading.Event | None = None) -> list[R]:
    """Does the work for each item in threads, and returns the results in order.

    The first failure cancels the items that have not begun. `over` is set at the end, so that work that is
    still under way can see that it should stop.
    """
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
    """The size and hash of the bytes that have passed so far."""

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


def describe_output(write: Callable[[BinaryIO], None]) -> Blob:
    """The size and hash of what a function writes, none of which is kept."""
    tally = _Tally()
    write(cast(BinaryIO, SimpleNamespace(write=tally.add)))
    return tally.blob


def pack(name: str, source: Path, scratch: Path) -> tuple[File, Path]:
    """A file's manifest entry, and the path of the bytes to store: the source's, or `scratch`."""
    if not name.endswith(COMPRESSED) or source.stat().st_size < WORTH_COMPRESSING:
        return File(**dict(describe(source))), source
    return _compress(source, scratch, zstd.ZstdCompressor(level=1)), scratch


def pack_difference(source: Path, base: File, base_path: Path, scratch: Path) -> tuple[File, Path]:
    """Packs a file as `pack` does, but as its difference from the base, which lies at `base_path`."""
    if base.size < LEAST_BASE:
        return pack("", source, scratch)
    options: dict[int, int] = {
        zstd.CompressionParameter.compression_level: 3,
        zstd.CompressionParameter.window_log: _window_log(base.size + source.stat().st_size),
        zstd.CompressionParameter.enable_long_distance_matching: 1,
    }
    file = _compress(source, scratch, zstd.ZstdCompressor(options=options, zstd_dict=_prefix(base_path)))
    return file.model_copy(update={"base": base}), scratch


def _window_log(reach: int) -> int:
    """The log of a window that lets a match reach so many bytes back, within Zstandard's limits."""
    return min(max(reach.bit_length(), 20), 31)


def _prefix(base: Path) -> tuple[zstd.ZstdDict, int]:
    return zstd.ZstdDict(base.read_bytes(), is_raw=True).as_prefix


def _compress(source: Path, scratch: Path, compressor: zstd.ZstdCompressor) -> File:
    plain, packed = _Tally(), _Tally()
    with source.open("rb") as file, scratch.open("wb") as target:
        for chunk in _chunks(file):
            target.write(packed.add(compressor.compress(plain.add(chunk))))
        target.write(packed.add(compressor.flush()))
    return File(**dict(plain.blob), zstd=packed.blob)


def _rest(storage: Storage, blob: Blob, tally: _Tally) -> Iterator[bytes]:
    """Yields the blob after the bytes already tallied, resuming broken transfers, and then checks all of it."""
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


def _unpack(packed: Path, file: File, base: Path | None, path: Path, where: str) -> None:
    tally, options = _Tally(), dict[int, int]()
    if file.base:
        options[zstd.DecompressionParameter.window_log_max] = _window_log(file.base.size + file.size)
    with _removed_on(BaseException, path), path.open("wb") as target:
        try:
            with zstd.ZstdFile(packed, options=options, zstd_dict=_prefix(base) if base else None) as source:
                for chunk in _chunks(source):
                    target.write(tally.add(chunk))
                    if tally.size > file.size:
                        break
        except (zstd.ZstdError, EOFError, ValueError) as error:
            raise Corrupt(f"{where} is damaged: {error}.") from None
        tally.check(file, where)


def fetch(
    storage: Storage,
    file: File,
    path: Path,
    local: Callable[[File], Path],
    advance: Callable[[int], None] = lambda _: None,
) -> None:
    """Leaves the checked, plain file at the path. A second call takes up where a broken one stopped.

    If the file is stored as a difference, `local` gives a checked copy of its base.
    """
    if file.zstd is None:
        return download(storage, file, path, advance)
    base, packed = local(file.base) if file.base else None, path.with_name(f"{path.name}.zst")
    download(storage, file.zstd, packed, advance)
    with _removed_on(Corrupt, packed):
        _unpack(packed, file, base, path, storage.where(file.zstd.key))
    return packed.unlink()
