"""Finding the rows of the corpus that a view has not seen, and dividing them into batches of bounded size."""

from collections.abc import Container, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from nightgram.core.arrays import Indices
from nightgram.corpus import parts
from nightgram.corpus.earlier import Earlier
from nightgram.corpus.forgotten import Forgotten
from nightgram.corpus.hashes import identities
from nightgram.corpus.ledger import Records
from nightgram.corpus.parts import CLEANED, UNDATED, Part
from nightgram.corpus.store import STORAGE_THREADS, Corpus
from nightgram.storage import Storage

BATCH_WORDS = 16_000_000
"""The most words in one batch. It is not a setting, because which documents are kept depends on it."""
FEWEST_WORDS = 64
"""A shorter document counts as so many words, since its record and its anchors take memory too."""
ROW = np.dtype(
    [
        ("identity", "<u8"),
        ("arrival", "<i8"),
        ("added", "<i8"),
        ("words", "<i4"),
        ("part", "<i4"),
        ("row", "<i4"),
    ]
)


class Batch(NamedTuple):
    storage: Storage
    keys: list[str]
    """The storage keys of cleaned parts. A row's `part` is a place in this list."""
    rows: Records

    def contents(self) -> bytes:
        """Identifies the rows, in whichever parts they lie."""
        rows = self.rows[np.argsort(self.rows["identity"])]
        return rows["identity"].tobytes() + rows["arrival"].tobytes()

    def read(self) -> pa.Table:
        def of_part(rows: Records) -> pa.Table:
            table = parts.read(self.storage, self.keys[rows["part"][0]], CLEANED.names)
            return table if len(rows) == len(table) else table.take(rows["row"].astype(np.int64))

        rows = self.rows[np.lexsort((self.rows["row"], self.rows["part"]))]
        return pa.concat_tables(map(of_part, np.split(rows, np.flatnonzero(np.diff(rows["part"])) + 1)))


def batches(
    corpus: Corpus, unread: Sequence[Part], earlier: Earlier, known: Container[str]
) -> Iterator[Batch]:
    """The new rows of these parts, oldest day first. `known` has the days of which `earlier` has seen any.

    A batch is whole days, unless one day alone is too large. Such a day is divided in the order in which its
    rows were added, so each of its parts is read about once.
    """
    unread = sorted(unread, key=lambda part: (part.day != UNDATED, part.day, part.name))
    keys, unwanted = corpus.cleaned_keys(unread), Forgotten.read(corpus.storage, unchecked=True)
    waiting: list[Records] = []
    room = BATCH_WORDS
    with ThreadPoolExecutor(STORAGE_THREADS) as threads:
        for day, places in groupby(range(len(unread)), lambda place: unread[place].day):
            listed = threads.map(lambda place: _rows(corpus.storage, keys[place], place, unwanted), places)
            rows = _each_once(np.concatenate(list(listed)))
            rows = rows[~np.isin(rows["identity"], corpus.hidden)]
            if day in known:
                rows = np.delete(rows, earlier.matches("rows", rows["identity"].copy())[0])
            for piece in _pieces(rows[np.argsort(rows["added"], kind="stable")]):
                if waiting and piece["words"].sum() > room:
                    yield Batch(corpus.storage, keys, np.concatenate(waiting))
                    waiting, room = [], BATCH_WORDS
                waiting.append(piece)
                room -= int(piece["words"].sum())
    if waiting:
        yield Batch(corpus.storage, keys, np.concatenate(waiting))


def _rows(storage: Storage, key: str, place: int, unwanted: Forgotten) -> Records:
    """Lists a part's rows without reading their text. Filtered and forgotten rows are left out."""
    columns = ["key", "version", "fetched", "added", "reason", "sentence_words"]
    table = parts.read(storage, key, columns + ["source", "url", "id"] * bool(unwanted))
    rows, sentences = np.zeros(len(table), ROW), table["sentence_words"].combine_chunks()
    rows["identity"] = identities(table["key"].to_numpy(), table["version"].to_numpy())
    rows["arrival"], rows["added"] = parts.arrival(table), parts.microseconds(table["added"])
    holders: Indices = pc.list_parent_indices(sentences).to_numpy()
    rows["words"] = np.bincount(holders, sentences.flatten().to_numpy(), len(table)).clip(FEWEST_WORDS)
    rows["part"], rows["row"] = place, np.arange(len(table))
    wanted = table["reason"].is_null().to_numpy()
    return rows[wanted & ~unwanted.rows(table) if unwanted else wanted]


def _each_once(rows: Records) -> Records:
    """Removes duplicate rows, which two parts may hold during a compaction. As there, the last to arrive stays."""
    rows = rows[np.argsort(rows["arrival"], kind="stable")[::-1]]
    return rows[np.unique(rows["identity"], return_index=True)[1]]


def _pieces(rows: Records) -> Iterator[Records]:
    ends, start = np.concatenate([[0], np.cumsum(rows["words"], dtype=np.int64)]), 0
    while start < len(rows):
        stop = max(start + 1, int(ends.searchsorted(ends[start] + BATCH_WORDS, "right")) - 1)
        yield rows[start:stop]
        start = stop
