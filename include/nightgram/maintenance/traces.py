"""Where a workspace holds pages, by source and address."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Literal, NamedTuple

from nightgram.core.progress import track
from nightgram.corpus import parts
from nightgram.corpus.forgotten import addresses_of
from nightgram.crawl import archive
from nightgram.errors import StorageError
from nightgram.event import web
from nightgram.night import inbox
from nightgram.storage import Missing, Storage

Place = Literal["corpus", "inbox", "raw_pages", "web_cache"]


class Trace(NamedTuple):
    place: Place
    file: str
    source: str
    addresses: list[str]
    document: int = 0
    """The document's key, if the page is in the corpus."""


def traces(storage: Storage) -> list[Trace]:
    """Lists every place where the workspace holds a page.

    The inbox is read before the corpus, so that a page which moves between them meanwhile is not missed.
    """
    return [
        *_waiting(storage),
        *parts.retrying(lambda: list(_stored(storage))),
        *_raw(storage),
        *_found(storage),
    ]


def _waiting(storage: Storage) -> Iterator[Trace]:
    for key in storage.keys(inbox.FOLDER):
        for document in inbox.read(storage, key):
            yield Trace("inbox", key, document.source, addresses_of(document.url, document.id))


def _stored(storage: Storage) -> Iterator[Trace]:
    for part in track(parts.list_parts(storage), "Searching the corpus"):
        for row in parts.read(storage, part.written, ["key", "source", "url", "id"]).to_pylist():
            yield Trace(
                "corpus", part.written, row["source"], addresses_of(row["url"], row["id"]), row["key"]
            )


def _raw(storage: Storage) -> Iterator[Trace]:
    for key in track(archive.files(storage), "Searching raw pages"):
        with suppress(Missing):
            for capture in archive.read(storage, key):
                yield Trace("raw_pages", key, capture.source, [capture.entry.url, capture.response.url])


def _found(storage: Storage) -> Iterator[Trace]:
    for key in storage.keys(web.SEARCHES):
        with suppress(StorageError):
            for address in web.Search.read(storage, key).addresses:
                yield Trace("web_cache", key, "", [address])
