"""Looks up the documents that a view already has in its ledgers, so that a new batch can be compared with them."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nightgram.core.arrays import Indices, Mask
from nightgram.corpus.collection import END
from nightgram.corpus.hashes import Hashes, digest
from nightgram.corpus.ledger import (
    DUPLICATE,
    NEAR_DUPLICATE,
    NONE,
    REASONS,
    RECORD,
    REPLACED,
    Ledger,
    Records,
    Table,
)


class Earlier:
    def __init__(self, ledgers: Sequence[Ledger] = ()) -> None:
        self.ledgers = list(ledgers)
        self._firsts = np.cumsum([0, *(ledger.summary.documents for ledger in ledgers)])
        self.count = int(self._firsts[-1])
        self.retired = np.hstack([np.empty((2, 0), np.int64), *(ledger.retired for ledger in ledgers)])
        """The columns of every ledger's `retired`."""

    def retire(self, documents: Indices, revisions: Indices) -> None:
        self.retired = np.hstack([self.retired, np.stack([documents, revisions])])

    def standing(self, documents: Indices) -> Mask:
        """Returns a mask of the documents that have not been replaced."""
        return ~np.isin(documents, self.retired[0])

    def ledger_of(self, documents: Indices) -> Indices:
        return self._firsts.searchsorted(documents, "right") - 1

    def documents(self, numbers: Indices) -> Records:
        records, ledgers = np.zeros(len(numbers), RECORD), self.ledger_of(numbers)
        for ledger in np.unique(ledgers).tolist():
            own = ledgers == ledger
            records[own] = self.ledgers[ledger].records[numbers[own] - self._firsts[ledger]]
        return records

    def find(self, table: Table, wanted: NDArray[Any]) -> Iterator[tuple[Indices, Indices]]:
        """Yields each ledger's matches, oldest ledger first: the indices in `wanted`, and the documents that
        hold them.
        """
        for ledger, first in zip(self.ledgers, self._firsts, strict=False):
            places, holders = ledger.find(table, wanted)
            yield places, first + holders

    def matches(self, table: Table, wanted: Hashes) -> tuple[Indices, Indices]:
        """Returns all the matches of `find`, in one pair of arrays."""
        places, holders = np.hstack([np.empty((2, 0), np.int64), *map(np.stack, self.find(table, wanted))])
        return places, holders

    def current(self, keys: Hashes) -> tuple[Indices, Indices]:
        """The places of the keys that the view has, and the number of each one's latest version."""
        places, documents = self.matches("keys", keys)
        latest = ~np.isin(documents, self.retired[0, self.retired[1] == NONE])
        return places[latest], documents[latest]

    def reasons(self, keys: Hashes) -> dict[int, str]:
        """Why each of these documents was dropped. Those that were kept, or never seen, are left out."""
        places, documents = self.current(keys)
        codes = np.where(
            self.standing(documents), self.documents(documents)["reason"], REASONS.index(REPLACED)
        )
        return {
            key: REASONS[code]
            for key, code in zip(keys[places].tolist(), codes.tolist(), strict=True)
            if code
        }

    def same_stories(self, keys: Hashes) -> set[int]:
        """The keys of the originals and the copies of these documents, and of the originals' other copies."""
        copies, originals = [np.empty(0, np.uint64)], [np.empty(0, np.int64)]
        for ledger, first in zip(self.ledgers, self._firsts, strict=False):
            records = ledger.records
            rows = np.flatnonzero(
                np.isin(records["reason"], [REASONS.index(DUPLICATE), REASONS.index(NEAR_DUPLICATE)])
            )
            rows = rows[self.standing(first + rows)]
            copies.append(records["key"][rows])
            originals.append(records["original"][rows])
        revisions, numbers = dict(self.retired.T[self.retired[1] != NONE].tolist()), np.concatenate(originals)
        while (revised := np.isin(numbers, list(revisions))).any():
            numbers[revised] = [revisions[number] for number in numbers[revised].tolist()]
        copy, original = np.concatenate(copies), self.documents(numbers)["key"]
        own = np.isin(original, original[np.isin(copy, keys) | np.isin(original, keys)])
        return {*copy[own].tolist(), *original[own].tolist()}

    def holders(self, table: Table, hashes: Hashes, enough: int) -> tuple[Hashes, Indices]:
        """Returns pairs of a hash and an unreplaced document that holds it.

        A hash's search ends at `enough` documents.
        """
        held, holders = [hashes[:0]], [np.empty(0, np.int64)]
        wanted = np.sort(hashes if self.ledgers else hashes[:0])
        wanted = np.concatenate([wanted[:1], wanted[1:][wanted[1:] != wanted[:-1]]])
        counts = np.zeros(len(wanted), np.int64)
        for ledger, first in zip(self.ledgers, self._firsts, strict=False):
            places, documents = ledger.find(table, wanted)
            standing = self.standing(first + documents)
            held.append(wanted[places[standing]])
            holders.append(first + documents[standing])
            counts += np.bincount(places[standing], minlength=len(wanted))
            wanted, counts = wanted[counts < enough], counts[counts < enough]
        return np.concatenate(held), np.concatenate(holders)

    def text(self, document: int) -> tuple[np.void, Hashes, Indices]:
        """A kept document's record, the hashes of its words, and the length of each of its sentences."""
        place = self._firsts.searchsorted(document, "right") - 1
        ledger = self.ledgers[place]
        record = ledger.records[document - self._firsts[place]].copy()
        ids = ledger.shard_file["ids"][record["start"] : record["start"] + record["tokens"]]
        words = ledger.arrays["word_hashes"][ids[ids != END]].astype(np.uint64)
        return record, words, np.diff(np.flatnonzero(ids == END), prepend=-1) - 1

    def spellings(self, entries: Iterable[str]) -> dict[str, str]:
        """The usual case of those lower-cased words and pairs that an earlier batch has learnt."""
        found: dict[str, str] = {}
        wanted = np.sort(np.fromiter(map(digest, entries), np.uint64))
        for ledger in self.ledgers:
            places, forms = ledger.find("casing", wanted)
            found.update((form.lower(), form) for form in ledger.strings("spellings", forms))
            wanted = np.delete(wanted, places)
        return found
