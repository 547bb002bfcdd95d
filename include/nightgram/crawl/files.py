"""Pages, feeds and subscription lists that someone has saved."""

import lzma
import re
import zlib
from pathlib import Path

from xopen import xopen

from nightgram.crawl.client import MEGABYTE
from nightgram.crawl.listing import MOST_BYTES
from nightgram.errors import InputError

COMPRESSIONS = {".gz", ".bz2", ".xz", ".zst"}
PAGE_SUFFIXES = {".html", ".htm", ".xhtml", ".shtml"}
PAGE_START = re.compile(
    rb"\W{0,4}\s*(?:<\?xml[^>]*>\s*|<!--.{0,1000}?-->\s*){0,3}<(?:!doctype\s+html|html|head|body)\b",
    re.I | re.S,
)


def read_file(path: Path, most: int = MOST_BYTES, cut: bool = False) -> bytes:
    """Returns the file's content, decompressed if it is compressed."""
    try:
        with path.open("rb") as raw, xopen(raw, "rb", threads=0) as file:
            data = file.read(most + 1)
    except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
        raise InputError(f"{path}: {getattr(error, 'strerror', None) or error}.") from error
    if len(data) > most and not cut:
        raise InputError(f"{path} is larger than the limit of {most // MEGABYTE} MB.")
    return data


def is_page(path: Path) -> bool:
    suffix = (Path(path.stem) if path.suffix.lower() in COMPRESSIONS else path).suffix.lower()
    return suffix in PAGE_SUFFIXES or bool(
        PAGE_START.match(read_file(path, 4096, cut=True).replace(b"\0", b""))
    )
