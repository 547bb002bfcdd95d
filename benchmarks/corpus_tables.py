"""A small view as two tables in memory, for benchmarks and tests that look at single documents."""

import tempfile
from datetime import date
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from nightgram.corpus import Corpus
from nightgram.corpus.collection import END, Collection
from nightgram.corpus.earlier import Earlier
from nightgram.corpus.hashes import digest
from nightgram.corpus.ledger import NONE, REASONS, Description, Ledger
from nightgram.corpus.view import View, extend, read_shard
from nightgram.storage import Storage, open_storage

DOCUMENTS = pa.schema(
    [
        ("key", pa.uint64()),
        *((field, pa.string()) for field in Description._fields),
        ("day", pa.date32()),
        ("labels", pa.list_(pa.string())),
        ("spoken", pa.large_string()),
    ]
)
DROPPED = pa.schema(
    [("key", pa.uint64()), ("source", pa.string()), ("reason", pa.string()), ("original", pa.uint64())]
)


class Tables(NamedTuple):
    documents: pa.Table
    dropped: pa.Table
    """`original` is the key of the copy that stays, if there is one."""


def spoken(collection: Collection, row: int) -> str:
    words = ("\n" if word == END else collection.words[word] for word in collection.tokens(row).tolist())
    return " ".join(words).replace(" \n ", "\n").replace(" \n", "\n")


def tables(storage: Storage, view: View) -> Tables:
    """Every document as its batch left it, whether or not a later batch has replaced it."""
    ledgers = [Ledger(storage, view.folder, name) for name in view.ledgers]
    documents = []
    for ledger in ledgers:
        if ledger.summary.shard:
            kept = read_shard(storage, view, ledger.summary.shard, with_replaced=True)
            for row, described in enumerate(ledger.describe(np.arange(len(kept)))):
                day = date.fromordinal(kept.days[row]) if kept.days[row] else None
                fields = {"key": int(kept.keys[row]), "day": day, "labels": kept.labels[row]}
                documents.append(described._asdict() | fields | {"spoken": spoken(kept, row)})
    everything = Earlier(ledgers)
    records = everything.documents(np.arange(everything.count))
    sources = {digest(source): source for ledger in ledgers for source in ledger.summary.sources}
    dropped = [
        {
            "key": key,
            "source": sources[source],
            "reason": REASONS[reason],
            "original": None if original == NONE else int(records["key"][original]),
        }
        for key, source, reason, original in records[["key", "source", "reason", "original"]].tolist()
        if reason
    ]
    return Tables(pa.Table.from_pylist(documents, DOCUMENTS), pa.Table.from_pylist(dropped, DROPPED))


def sifted(corpus: Corpus, before: date = date.max) -> Tables:
    """The tables of a view that is made from nothing."""
    with tempfile.TemporaryDirectory() as folder:
        storage = open_storage(folder)
        return tables(storage, extend(corpus, storage, "view", None, before))
