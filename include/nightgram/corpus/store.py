"""Adds documents to the workspace's corpus, and keeps their cleaned form up to date."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime, timedelta
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from nightgram.config.corpus import CorpusSettings
from nightgram.core import progress
from nightgram.core.arrays import Keys
from nightgram.core.fingerprints import Fingerprint
from nightgram.corpus import parts
from nightgram.corpus.cleaning import Cleaner
from nightgram.corpus.document import Document
from nightgram.corpus.forgotten import FORGOTTEN, Forgotten, addresses_of, last_erasure
from nightgram.corpus.hashes import digest
from nightgram.corpus.parts import WRITTEN, Part
from nightgram.corpus.sifting import VIEW_VERSION
from nightgram.corpus.tally import KEPT, Tally
from nightgram.corpus.workers import clean_all
from nightgram.storage import Storage
from nightgram.text.settings import TextSettings

ALREADY_STORED = "already stored"
BATCH_CHARACTERS = 500_000
BATCH_DOCUMENTS = 2_000
BUFFER_BYTES = 256 << 20
"""An import buffers this many bytes before it writes, so that an unsorted file does not make tiny parts."""
STORAGE_THREADS = 4
log = logging.getLogger(__name__)


class Corpus:
    """A workspace's documents.

    Written parts hold every document as it was given, and cleaned parts can be made again from them.
    """

    def __init__(self, storage: Storage, language: str, text: TextSettings, settings: CorpusSettings) -> None:
        self.storage = storage
        self._language = language
        self._text = text
        self.settings = settings
        self.hidden: Keys = np.empty(0, np.uint64)
        """The `identities` of the rows that a view leaves out. Only a backtest hides any."""

    @cached_property
    def _cleaner(self) -> Cleaner:
        return Cleaner(self._language, self._text)

    @property
    def cleaning(self) -> str:
        """The fingerprint of the text settings and rules that cleaned parts are made with."""
        return self._cleaner.fingerprint

    @property
    def rules(self) -> str:
        """A hash of all that decides which text is kept: the cleaning, the settings and `VIEW_VERSION`."""
        return f"{digest(str(VIEW_VERSION), self.cleaning, self.settings.model_dump_json()):016x}"

    @property
    def truecase(self) -> bool:
        return self._text.case == "true"

    def add(self, documents: Iterable[Document]) -> Tally:
        """Cleans and stores the documents. Copies count as kept here: a view drops them."""
        tally = Tally()
        buffer: list[tuple[pa.Table, pa.Table]] = []
        size = 0
        for written, cleaned in self._clean(_batches(self._unseen(documents, tally))):
            for row in cleaned.select(["source", "reason"]).to_pylist():
                tally.count(row["source"], row["reason"] or KEPT)
            buffer.append((written, cleaned))
            size += written.nbytes + cleaned.nbytes
            if size > BUFFER_BYTES:
                self._store(buffer)
                buffer, size = [], 0
        self._store(buffer)
        return tally

    def fingerprint(self, before: date) -> Fingerprint:
        """Returns a hash that changes whenever a view of the text before that date may change."""
        stored = [part.written for part in parts.list_parts(self.storage, before)]
        return Fingerprint.of(f"{digest(self.rules, *stored):016x}", last_erasure(self.storage))

    def cleaned_keys(self, wanted: list[Part]) -> list[str]:
        """Returns the storage keys of these parts' cleaned files, and first makes any that are missing."""
        keys = [part.cleaned(self.cleaning) for part in wanted]
        with ThreadPoolExecutor(STORAGE_THREADS) as threads:
            present = list(threads.map(self.storage.exists, keys))
        self._clean_again([part for part, is_there in zip(wanted, present, strict=True) if not is_there])
        return keys

    def _clean(self, batches: Iterable[pa.Table]) -> Iterator[tuple[pa.Table, pa.Table]]:
        return clean_all(batches, self._cleaner, self._language, self._text)

    def _unseen(self, documents: Iterable[Document], tally: Tally) -> Iterator[dict[str, Any]]:
        """Yields a row for each document that is not stored yet. Only the parts of their days are read."""
        unread = {part.day for part in parts.list_parts(self.storage)}
        versions: set[int] = set()
        added, unwanted = datetime.now(UTC), Forgotten.read(self.storage)
        for document in documents:
            if unwanted.bars(document.source, *addresses_of(document.url, document.id)):
                tally.count(document.source, FORGOTTEN)
                continue
            added += timedelta(microseconds=1)  # so the later of two versions in one call is the newer
            row = parts.written_row(document, added)
            if (day := parts.day_of(row["published"])) in unread:
                unread.remove(day)
                for table in parts.read_day(self.storage, day, ["version"]):
                    versions.update(table[0].to_pylist())
            if row["version"] in versions:
                tally.count(row["source"], ALREADY_STORED)
            else:
                versions.add(row["version"])
                yield row

    def _store(self, buffer: list[tuple[pa.Table, pa.Table]]) -> None:
        """Writes a written and a cleaned part for each day.

        The written part goes first, since the cleaned one can be made from it.
        """
        days: dict[str, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
        for batch, (written, _) in enumerate(buffer):
            for row, published in enumerate(written["published"].to_pylist()):
                days[parts.day_of(published)][batch].append(row)

        def store(day: str) -> None:
            written, cleaned = (
                parts.encode(pa.concat_tables(buffer[i][half].take(rows) for i, rows in days[day].items()))
                for half in (0, 1)
            )
            part = Part(day, parts.name_of(written))
            self.storage.write(part.written, written)
            self.storage.write(part.cleaned(self.cleaning), cleaned)

        with (
            ThreadPoolExecutor(STORAGE_THREADS) as threads,
            progress.bar("Storing days", len(days)) as advance,
        ):
            for _ in threads.map(store, days):
                advance(1)

    def _clean_again(self, stale: list[Part]) -> None:
        if not stale:
            return
        log.info("Cleaning %d stored parts under the present text settings and rules.", len(stale))
        sizes: list[int] = []

        def batches() -> Iterator[pa.Table]:
            for part in stale:
                written = parts.read(self.storage, part.written, WRITTEN.names)
                sizes.append(len(written))
                yield from _batches(row for batch in written.to_batches(256) for row in batch.to_pylist())

        done = 0
        pieces: list[pa.Table] = []
        with progress.bar("Cleaning again", len(stale)) as advance:
            for _, cleaned in self._clean(batches()):
                pieces.append(cleaned)
                if sum(map(len, pieces)) == sizes[done]:
                    key = stale[done].cleaned(self.cleaning)
                    self.storage.write(key, parts.encode(pa.concat_tables(pieces)))
                    done, pieces = done + 1, []
                    advance(1)


def _batches(rows: Iterable[dict[str, Any]]) -> Iterator[pa.Table]:
    batch, characters = [], 0
    for row in rows:
        batch.append(row)
        characters += len(row["text"])
        if characters >= BATCH_CHARACTERS or len(batch) >= BATCH_DOCUMENTS:
            yield pa.Table.from_pylist(batch, WRITTEN)
            batch, characters = [], 0
    if batch:
        yield pa.Table.from_pylist(batch, WRITTEN)
