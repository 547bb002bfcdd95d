"""Extraction in subprocesses, so that a page that hangs or exhausts memory costs that page only."""

import signal
from collections.abc import Iterable, Iterator
from typing import Self

from nightgram.core.pool import Pool
from nightgram.core.serving import OUT_OF_MEMORY, OUT_OF_TIME, Limits
from nightgram.core.worker import Raised, Stopped
from nightgram.extract.article import extract
from nightgram.extract.failure import Failure
from nightgram.extract.page import Page

PAGES_AHEAD = 4  # for each process
LONGEST_DETAIL = 200  # characters


class PageReader:
    """The object in each of an `Extractor`'s processes."""

    def __init__(self) -> None:
        extract(b"<p>Loads the libraries, so that the first page's limits do not pay for them.</p>")

    def read(self, html: bytes, url: str, content_type: str) -> Page:
        return extract(html, url, content_type)


class Extractor:
    """Extracts pages within limits of time and memory. Threads can share it."""

    def __init__(self, seconds: float = 20.0, megabytes: int = 1024, processes: int | None = None) -> None:
        self._limits = Limits(seconds, megabytes)
        self._pool = Pool("The extractor", PageReader, size=processes, limits=self._limits)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._pool.close()

    def extract(self, html: bytes, url: str = "", content_type: str = "") -> Page:
        """Raises a `Failure` if the page takes too much time or memory, or breaks the extractor."""
        try:
            return self._pool.call("read", html, url, content_type)
        except Raised as error:
            raise Failure("extraction failed", str(error)[:LONGEST_DETAIL]) from None
        except Stopped as stopped:
            raise self._cause(stopped.status) from None

    def map(self, pages: Iterable[tuple[bytes, str, str]]) -> Iterator[Page | Failure]:
        """Yields a result for each (html, url, content type), in order. It reads only a few pages ahead."""
        return self._pool.map(self._attempt, pages, PAGES_AHEAD)

    def _attempt(self, page: tuple[bytes, str, str]) -> Page | Failure:
        try:
            return self.extract(*page)
        except Failure as failure:
            return failure

    def _cause(self, status: int) -> Failure:
        if status in OUT_OF_TIME:
            return Failure("extraction timed out", f"after {self._limits.seconds:g} s")
        if status == OUT_OF_MEMORY:
            return Failure("extraction ran out of memory", f"over {self._limits.megabytes} MB")
        killed = -status in (signal.SIGKILL, signal.SIGTERM, signal.SIGINT)  # the page may not be to blame
        return Failure("extraction failed", f"the process ended with status {status}", passing=killed)
