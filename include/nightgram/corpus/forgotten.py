"""The pages and sources that `forget` has barred. Each request to forget is a file under forgotten/."""

import hashlib
import re
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import datetime
from typing import TYPE_CHECKING, Literal, Self

from pydantic import BaseModel

from nightgram.core.versions import check_version
from nightgram.errors import StorageError
from nightgram.extract import urls
from nightgram.storage import Storage

if TYPE_CHECKING:
    import pyarrow as pa

    from nightgram.core.arrays import Mask

FORMAT = 1
FOLDER = "forgotten"
FORGOTTEN = "forgotten"
KEY = re.compile(rf"{FOLDER}/\d+\.json")


class Subject(BaseModel):
    kind: Literal["url", "source"]
    name: str
    marks: list[str] = []
    """Hashes of addresses: a page's own and its redirects', or those of all the pages of a source."""


class Request(BaseModel):
    format: int = FORMAT
    number: int
    made: datetime
    subjects: list[Subject]
    """The pages and sources to forget, except those whose bar has since been lifted."""
    erasure: bool
    """Whether models may have been trained on the text."""
    stage: Literal["begun", "done", "checked"] = "begun"
    """How far the request has got.

    It is `checked` once `maintain` has looked for text that a running import or compaction wrote after the
    request was `done`.
    """

    @property
    def key(self) -> str:
        return f"{FOLDER}/{self.number}.json"

    def encode(self) -> bytes:
        return self.model_dump_json().encode()


def spelling(address: str) -> str | None:
    """Returns one normal form for all the spellings of a page's address, or None if it is not an address."""
    address = address.strip()
    if re.match(r"[\w-]+(\.[\w-]+)+(:\d+)?([/?#]|$)", address):
        address = f"https://{address}"
    if not (url := urls.absolute(address)):
        return None
    place, _, query = urls.identity(url).rpartition("?")
    host, _, path = place.partition("/")
    with suppress(UnicodeError):
        host = host.encode("idna").decode()
    host = re.sub(r"^(?:m|mobile|amp)\.(?=.*\.)", "", host)
    return f"{host}{re.sub(r'(/amp|/index[.](html?|php))?/*$', '', f'/{path}')}?{query}"


def mark(address: str) -> str | None:
    spelt = spelling(address)
    return spelt and hashlib.blake2b(spelt.encode(), digest_size=8).hexdigest()


def addresses_of(url: str, id: str) -> list[str]:
    """Returns a document's addresses: its URL, and its id if that is a URL too."""
    return [each for each in {url, id if "://" in id else ""} if each]


def requests(storage: Storage) -> list[Request]:
    def read(key: str) -> Request:
        try:
            request = Request.model_validate_json(storage.read(key))
        except ValueError:
            raise StorageError(
                f"{storage.where(key)} is damaged, or from a newer nightgram. It lists what must stay "
                "forgotten: restore it from a backup, or delete it and repeat that `forget`."
            ) from None
        check_version(storage.where(key), request.format, FORMAT)
        return request

    with ThreadPoolExecutor(8) as threads:
        found = threads.map(read, filter(KEY.fullmatch, storage.keys(FOLDER)))
        return sorted(found, key=lambda request: request.number)


class Forgotten:
    def __init__(self, subjects: Iterable[Subject]) -> None:
        subjects = list(subjects)
        self.sources = {each.name for each in subjects if each.kind == "source"}
        self._pages = {mark for each in subjects if each.kind == "url" for mark in each.marks}
        self._barred = {mark for each in subjects for mark in each.marks}

    @classmethod
    def read(cls, storage: Storage, unchecked: bool = False) -> Self:
        """Reads the requests to forget.

        With `unchecked`, it reads only those whose text may still be stored.
        """
        chosen = (each for each in requests(storage) if not (unchecked and each.stage == "checked"))
        return cls(subject for request in chosen for subject in request.subjects)

    def __bool__(self) -> bool:
        return bool(self.sources or self._barred)

    def covers(self, source: str, *addresses: str) -> bool:
        """Whether a stored document with this source and these addresses must be removed."""
        return source in self.sources or _among(self._pages, addresses)

    def bars(self, source: str, *addresses: str) -> bool:
        """Whether a new document must be refused.

        A forgotten source's pages are barred under other sources' names too.
        """
        return source in self.sources or _among(self._barred, addresses)

    def rows(self, table: "pa.Table") -> "Mask":
        """Marks the rows of a corpus part that must be removed."""
        import numpy as np

        rows = zip(*(table[name].to_pylist() for name in ("source", "url", "id")), strict=True)
        return np.array([self.covers(source, *addresses_of(url, id)) for source, url, id in rows], np.bool_)


def _among(marks: set[str], addresses: Iterable[str]) -> bool:
    return bool(marks) and any(mark(address) in marks for address in addresses)


def last_erasure(storage: Storage) -> int:
    """Returns the number of the last request that removed text which models may hold, or 0."""
    return max((request.number for request in requests(storage) if request.erasure), default=0)
