"""Keeps compiled kernels on disk, each under a name that changes with whatever shaped its machine code."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from types import FunctionType

import numpy as np

from nightgram.native.dependencies import description


def name(function: FunctionType, *options: object) -> str:
    """The cache key of a kernel. It covers the kernel's helpers and constants, the toolchain and `options`."""
    parts = repr((_toolchain(), description(function), options))
    return f"{function.__name__}_{hashlib.sha256(parts.encode()).hexdigest()[:20]}"


def load(name: str) -> bytes | None:
    """Returns a kernel's machine code, or None if no folder holds an undamaged copy."""
    for folder in _folders():
        with suppress(OSError):
            stored = (folder / f"{name}.kernel").read_bytes()
            if hashlib.sha256(stored[32:]).digest() == stored[:32]:
                return stored[32:]
    return None


def store(name: str, code: bytes) -> None:
    """Writes a kernel's machine code to the first folder that takes it, if any does."""
    for folder in _folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            draft = folder / f"{name}.{os.getpid()}.draft"
            draft.write_bytes(hashlib.sha256(code).digest() + code)
            draft.replace(folder / f"{name}.kernel")
            return


@cache
def _toolchain() -> str:
    import llvmlite

    versions = sys.version_info[:2], sys.platform, np.__version__, llvmlite.__version__, _numba_version()
    sources = [
        Path(__file__).with_name(file).read_bytes() for file in ("compiler.py", "linker.py", "plain.py")
    ]
    return hashlib.sha256(b"".join(sources) + repr(versions).encode()).hexdigest()


def _numba_version() -> str:
    """A text that holds Numba's version. Importing Numba, or even `importlib.metadata`, would slow every start."""
    if (spec := find_spec("numba")) and spec.origin:
        with suppress(OSError):
            return Path(spec.origin).with_name("_version.py").read_text(encoding="utf-8")
    from importlib.metadata import version

    return version("numba")


def _folders() -> Iterator[Path]:
    """Yields the cache's folders, best first. The later ones serve a read-only install, and a user with no home."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "nightgram")
    else:
        yield Path(__file__).with_name("__pycache__")
    with suppress(RuntimeError):
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "nightgram")
    with suppress(OSError):
        private = Path(tempfile.gettempdir(), f"nightgram-{os.getuid()}")
        private.mkdir(mode=0o700, exist_ok=True)
        status = private.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:  # nobody else can plant code there
            yield private
