"""One file's bytes and lines, however it is compressed and encoded."""

import bz2
import codecs
import gzip
import logging
import lzma
import re
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from io import BufferedIOBase
from pathlib import Path, PurePath

from nightgram.corpus.readers.options import OnProblem, Problem, ReadOptions, Unreadable
from nightgram.text.encoding import decode

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

LARGEST_FILE = 512 << 20
"""The size limit, in bytes, for formats that are read into memory whole."""
LONGEST_LINE = 64 << 20
CHUNK = 4 << 20
MOST_EXPANSION = 500
COMPRESSIONS = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
    rb"\x28\xb5\x2f\xfd": zstd.open,
}
COMPRESSED_SUFFIX = re.compile(r"\.(gz|gzip|bz2|xz|zst|zstd)$", re.IGNORECASE)
DAMAGE = (EOFError, OSError, zlib.error, lzma.LZMAError, zstd.ZstdError)
WIDE_CODECS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
log = logging.getLogger(__name__)


@dataclass
class File:
    path: Path
    name: str
    """The name to show in messages. For a member of an archive, it differs from `path`."""
    folder: str
    """The name of the folder or archive that holds the file."""
    options: ReadOptions
    on_problem: OnProblem
    holds_rows: bool = False
    _warned: bool = False

    @property
    def plain_name(self) -> PurePath:
        return PurePath(COMPRESSED_SUFFIX.sub("", PurePath(self.name).name))

    @property
    def source(self) -> str:
        """The source for documents that name neither a source nor a site."""
        return self.options.source or (self.plain_name.stem if self.holds_rows else self.folder) or "import"

    def report(self, reason: str, message: str, number: int | None = None, unit: str = "line") -> None:
        self.on_problem(Problem(self.name, self.source, reason, message, number, unit))

    @contextmanager
    def open(self) -> Iterator[BufferedIOBase]:
        with self.path.open("rb") as raw:
            start = raw.peek(6)
            opener = next((opener for magic, opener in COMPRESSIONS.items() if re.match(magic, start)), None)
            yield opener(raw) if opener else raw  # type: ignore[operator]

    @cached_property
    def start(self) -> bytes:
        return next(self.chunks(4096), b"")

    def chunks(self, size: int) -> Iterator[bytes]:
        """Yields the decompressed bytes.

        For a damaged file, it yields all that can be read and then raises.
        """
        room = max(LARGEST_FILE, MOST_EXPANSION * self.path.stat().st_size)
        chunk = bytearray()
        with self.open() as stream:
            try:
                while piece := stream.read1(size - len(chunk)):
                    chunk += piece
                    room -= len(piece)
                    if room < 0:
                        raise Unreadable(f"it expands over {MOST_EXPANSION} times, which no text does.")
                    if len(chunk) == size:
                        yield bytes(chunk)
                        chunk.clear()
            except DAMAGE as error:
                if chunk:
                    yield bytes(chunk)
                raise Unreadable(f"it is cut off or damaged ({error}). Copy it again.") from error
        if chunk:
            yield bytes(chunk)

    def data(self, limit: int = LARGEST_FILE) -> bytes:
        chunks, size = [], 0
        for chunk in self.chunks(CHUNK):
            chunks.append(chunk)
            size += len(chunk)
            if max(size, self.path.stat().st_size) > limit:
                raise Unreadable(f"it is larger than {limit >> 20} MB, the limit for its kind. Split it.")
        return b"".join(chunks)

    def text(self) -> str:
        self.data()  # refuses a file that is too large
        return "".join(self.lines())

    def lines(self) -> Iterator[str]:
        """Yields the decoded lines, each ending in one `\\n`."""
        if not self._warned:
            self._warn_of_guess()
        decoder = codecs.getincrementaldecoder(self._codec or "latin-1")("replace")
        rest, number = "", 0
        try:
            for chunk in self.chunks(CHUNK):
                rest += decoder.decode(chunk)
                cut = rest.rfind("\n") + 1 or rest.rfind("\r", 0, -1) + 1
                lines, rest = self._split(rest[:cut]), rest[cut:]
                number += len(lines)
                yield from lines
                if len(rest) > LONGEST_LINE:
                    raise Unreadable(f"the line is longer than {LONGEST_LINE >> 20} MB, the limit.")
        except Unreadable as error:
            raise Unreadable(str(error), number + 1) from error
        if rest := (rest + decoder.decode(b"", final=True)).rstrip("\0\x1a"):
            yield from self._split(rest if rest.endswith(("\n", "\r")) else rest + "\n")

    def _split(self, text: str) -> list[str]:
        """Splits text into lines.

        If the file has no single codec, `text` holds raw bytes as Latin-1. They are decoded here, piece by
        piece, since a file may mix encodings.
        """
        if self._codec:
            text = text.replace("\r\n", "\n").replace("\r", "\n")
        else:
            text = decode(text.encode("latin-1"), language=self.options.language)
        return [line.lstrip("\ufeff") + "\n" for line in text.split("\n")[:-1]]

    @cached_property
    def _codec(self) -> str | None:
        """The codec for the whole file, if its first bytes or the user name one. Otherwise None."""
        opening = decode(self.start).partition("\n")[0][:40] or "\n"
        for codec in WIDE_CODECS:
            if self.start.decode(codec, "replace").lstrip("\ufeff").replace("\r", "\n").startswith(opening):
                return codec
        return "utf-8" if self.start.startswith(codecs.BOM_UTF8) else self.options.encoding

    def _warn_of_guess(self) -> None:
        self._warned = True
        sample = next(self.chunks(CHUNK), b"")
        try:
            codecs.getincrementaldecoder(self._codec or "utf-8")().decode(sample)
        except UnicodeError:
            if self._codec:
                log.warning("%s is not all %s; some characters are lost.", self.name, self._codec)
                return
            text = decode(sample, language=self.options.language)
            word = re.search(r"\w{0,12}[^\x00-\x7f]\w{0,12}", text)
            log.warning(
                "%s is not UTF-8, so its encoding is guessed. If %r is garbled, give --encoding.",
                self.name,
                word[0] if word else "",
            )
