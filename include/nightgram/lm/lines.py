"""Reads files as blocks of UTF-8 lines, whatever their compression, encoding and line ends."""

import codecs
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from nightgram.errors import InputError

AnyPath = str | os.PathLike[str]
BLOCK = 1 << 20
PADDING = bytes(64)  # follows each block, since kernels read several bytes at once
LONGEST_WORD = 1 << 16
COMPRESSIONS = {"gz": b"\x1f\x8b", "bz2": b"BZh", "xz": b"\xfd7zXZ\0", "zst": b"\x28\xb5\x2f\xfd"}
WIDE_ENCODINGS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}


def name_of(path: AnyPath) -> str:
    return "standard input" if os.fspath(path) == "-" else os.fspath(path)


def read_blocks(path: AnyPath) -> Iterator[bytes]:
    """The padded blocks of a file, or of standard input for `-`."""
    name = name_of(path)
    with ExitStack() as stack:
        try:
            file: Any = (
                sys.stdin.buffer if os.fspath(path) == "-" else stack.enter_context(Path(path).open("rb"))
            )
        except OSError as error:
            raise InputError(f"{name}: {error.strerror}.") from None
        head = file.peek(16)
        kind = next((kind for kind, magic in COMPRESSIONS.items() if head.startswith(magic)), None)
        if not kind or (kind == "bz2" and head[4:10] not in (b"1AY&SY", b"\x17rE8P\x90")):
            yield from blocks(file, name)
            return
        from xopen import xopen

        try:
            yield from blocks(stack.enter_context(xopen(file, "rb", threads=0, format=kind)), name)
        except Exception as error:  # each library has errors of its own
            if isinstance(error, InputError | MemoryError):
                raise
            raise InputError(
                f"{name}: the compressed data is cut off or damaged ({error}). Copy it again."
            ) from None


def blocks(file: Any, name: str) -> Iterator[bytes]:
    """Yields blocks of whole lines, each followed by `PADDING`. A very long line is cut between words."""
    rest, ended = b"", True
    for data in _utf8(file, name):
        if b"\r" in data or rest.endswith(b"\r"):
            data = rest + data
            held = data.endswith(b"\r")  # its line feed may be yet to come
            data = data[: len(data) - held].replace(b"\r\n", b"\n").replace(b"\r", b"\n") + b"\r" * held
            rest = b""
        cut = data.rfind(b"\n") + 1
        if not cut and len(rest) + len(data) > LONGEST_WORD:
            data, rest = rest + data, b""
            cut = max(data.rfind(b" "), data.rfind(b"\t"), data.rfind(b"\n")) + 1
            if len(data) - cut > LONGEST_WORD:
                raise InputError(f"{name}: more than {LONGEST_WORD:,} bytes with no space. Is this text?")
        if cut:
            yield b"".join((rest, memoryview(data)[:cut], PADDING))
            rest, ended = b"", data[cut - 1] == ord("\n")
        rest += data[cut:]
    if rest or not ended:
        yield rest.removesuffix(b"\r") + b"\n" + PADDING


def _utf8(file: Any, name: str) -> Iterator[bytes]:
    data = file.read(max(BLOCK, 256))
    encoding = _wide_encoding(data)
    if not encoding:
        data = data.removeprefix(codecs.BOM_UTF8)
    decoder = codecs.getincrementaldecoder(encoding or "utf-8")()
    try:
        while data:
            yield decoder.decode(data).encode() if encoding else data
            data = file.read(BLOCK)
        decoder.decode(b"", final=True)
    except UnicodeError:
        raise InputError(
            f"{name}: it begins as {encoding} but does not go on so. Save it as UTF-8."
        ) from None


def _wide_encoding(head: bytes) -> str | None:
    for encoding, marks in WIDE_ENCODINGS.items():
        if head.startswith(marks):
            return encoding
    even, odd = head[0:256:2], head[1:256:2]
    if 0 not in even and 2 * odd.count(0) > len(odd):
        return "utf-16-le"
    if 0 not in odd and 2 * even.count(0) > len(even):
        return "utf-16-be"
    return None
