"""The file that records what became of each document of one batch, with the tables that later batches search.

A view takes in the corpus's rows in batches. Each batch leaves a ledger, and a shard if it kept any document.
Documents are numbered through the whole view, the dropped ones too, in the order of the ledgers.
"""

import json
from collections.abc import Callable, Iterable
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ValidationError

from nightgram.core.arrays import ArrayFile, Indices, save_arrays, spans
from nightgram.corpus import collection
from nightgram.corpus.hashes import Hashes
from nightgram.corpus.tally import KEPT
from nightgram.errors import InputError
from nightgram.native.kernel import Longs, kernel
from nightgram.storage import Storage

FORMAT = 1
KIND = "ledger"
NONE = -1
STEPS_PER_BISECTION = 16  # a merge takes about this many steps in the time of one bisection
DUPLICATE, NEAR_DUPLICATE, BOILERPLATE, REPLACED = "duplicate", "near-duplicate", "boilerplate", "replaced"
FLOOD = "flood"
REASONS = (KEPT, DUPLICATE, NEAR_DUPLICATE, BOILERPLATE, REPLACED, FLOOD)

RECORD = np.dtype(
    [
        ("key", "<u8"),
        ("version", "<u8"),
        ("arrival", "<i8"),
        ("source", "<u8"),  # a hash, as are the next two
        ("name", "<u8"),  # a hash of the source and the id
        ("title", "<u8"),
        ("original", "<i8"),  # the number of the document that stays in its place, or NONE
        ("start", "<i8"),  # where it begins in the shard's ids
        ("tokens", "<i4"),  # in the shard, so 0 if it was dropped
        ("headings", "<i4"),  # how many of its sentences in the shard are its title
        ("day", "<i4"),
        ("reason", "u1"),  # a place in REASONS
        ("mostly_own", "?"),
    ]
)
Records = NDArray[np.void]
Table = Literal["rows", "keys", "bodies", "sentences", "paragraphs", "anchors", "casing"]
"""The names of a ledger's tables. Each has sorted hashes, with a document for each; `casing` has spellings."""
Strings = Literal["descriptions", "spellings"]


class Shard(BaseModel):
    """The documents that one batch kept. The counts include those that were replaced later."""

    name: str
    documents: int
    tokens: int
    first_day: int
    """The shard's first day, as `date.toordinal()`, or UNDATED, which is 0."""
    last_day: int


class Summary(BaseModel):
    documents: int
    """The number of documents, both kept and dropped."""
    sources: list[str]
    shard: Shard | None


class Description(NamedTuple):
    source: str
    id: str
    url: str
    title: str


def ledger_key(folder: str, name: str) -> str:
    return f"{folder}/ledger-{name}.npz"


def shard_key(folder: str, name: str) -> str:
    return f"{folder}/shard-{name}.npz"


def table(name: Table, hashes: NDArray[Any], holders: Indices, most: int | None = None) -> dict[str, Any]:
    """The arrays of a table. `holders` ascend. A hash keeps its first holder and its last ones, `most` in all."""
    order = np.argsort(hashes, kind="stable")
    hashes, holders = hashes[order], holders[order]
    keep = np.ones(len(hashes), bool)
    keep[1:] = (hashes[1:] != hashes[:-1]) | (holders[1:] != holders[:-1])
    hashes, holders = hashes[keep], holders[keep]
    if most:
        keep = np.ones(len(hashes), bool)
        keep[1 : 1 - most] = (hashes[1 : 1 - most] != hashes[:-most]) | (
            hashes[1 : 1 - most] != hashes[most:]
        )
        hashes, holders = hashes[keep], holders[keep]
    return {name: hashes, f"{name}_holders": holders.astype(np.uint32)}


def strings(name: Strings, items: Iterable[str]) -> dict[str, Any]:
    """The arrays of a list of strings, of which one can be read without the others."""
    encoded = [item.encode() for item in items]
    starts = np.cumsum([0, *map(len, encoded)])
    return {name: np.frombuffer(b"".join(encoded), np.uint8), f"{name}_starts": starts}


def save(path: Path, summary: Summary, arrays: dict[str, Any]) -> None:
    save_arrays(path, KIND, FORMAT, summary.model_dump(), **arrays)


class Ledger:
    """One batch's ledger. Its arrays are mapped into memory when they are needed, and searched by bisection."""

    def __init__(self, storage: Storage, folder: str, name: str, keep_open: bool = False) -> None:
        self._storage, self._folder, self.name = storage, folder, name
        self.arrays = ArrayFile(storage.local(ledger_key(folder, name)), KIND, keep_open)
        try:
            self.summary = Summary.model_validate(self.arrays.header(FORMAT))
        except ValidationError:
            raise InputError(f"{storage.where(ledger_key(folder, name))} is damaged. Delete it.") from None

    @property
    def records(self) -> Records:
        return self.arrays["records"]

    @cached_property
    def retired(self) -> Indices:
        """A column for each earlier document that this batch replaced.

        It holds the document's number, and that of its revision under another key. The second is NONE where a
        new version came under the same key.
        """
        return self.arrays["retired"].copy()

    @cached_property
    def shard_file(self) -> ArrayFile:
        return ArrayFile(self._storage.local(shard_key(self._folder, self.name)), collection.KIND)

    def find(self, name: Table, wanted: NDArray[Any]) -> tuple[Indices, Indices]:
        """Each match's place in `wanted`, and its holder. It is quickest if `wanted` is sorted."""
        hashes = self.arrays[name]
        starts = _places(hashes, wanted)
        found = np.flatnonzero(hashes.take(starts, mode="clip") == wanted) if len(hashes) else starts[:0]
        if not len(found):
            return found, found
        sizes = hashes.searchsorted(wanted[found], "right") - starts[found]
        holders = self.arrays[f"{name}_holders"][spans(starts[found], sizes)]
        return np.repeat(found, sizes), holders.astype(np.int64)

    def strings(self, name: Strings, places: Indices) -> list[str]:
        letters, starts = self.arrays[name], self.arrays[f"{name}_starts"]
        bounds = zip(starts[places].tolist(), starts[places + 1].tolist(), strict=True)
        return [letters[start:stop].tobytes().decode() for start, stop in bounds]

    def describe(self, rows: Indices) -> list[Description]:
        """Where these documents of the shard come from."""
        return [Description(*json.loads(each)) for each in self.strings("descriptions", rows)]


def _places(hashes: NDArray[Any], wanted: NDArray[Any]) -> Indices:
    """Returns `hashes.searchsorted(wanted)`. If `wanted` is sorted and large, a merge does it more quickly."""
    if len(wanted) * STEPS_PER_BISECTION < len(hashes) or (wanted[1:] < wanted[:-1]).any():
        return hashes.searchsorted(wanted)
    places = np.full(len(wanted), len(hashes))
    merge: Callable[..., None] = _merge_anchors if hashes.dtype == np.uint32 else _merge_hashes
    merge(hashes, np.ascontiguousarray(wanted), places)
    return places


@kernel
def _merge_anchors(hashes: NDArray[np.uint32], wanted: NDArray[np.uint32], places: Longs) -> None:
    _merge(hashes, wanted, places)


@kernel
def _merge_hashes(hashes: Hashes, wanted: Hashes, places: Longs) -> None:
    _merge(hashes, wanted, places)


def _merge(hashes: NDArray[Any], wanted: NDArray[Any], places: Longs) -> None:
    at = sought = 0
    while at < len(hashes) and sought < len(wanted):
        is_below = int(hashes[at] < wanted[sought])  # arithmetic, since a branch here cannot be predicted
        places[sought] = at + is_below
        at += is_below
        sought += 1 - is_below
