"""The corpus as one night sees it: one version of each document, one copy of each story, no boilerplate."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, compress, groupby

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from nightgram.config.corpus import CorpusSettings
from nightgram.core.arrays import Indices, Mask
from nightgram.corpus.copies import NONE, Comparer
from nightgram.corpus.repeats import boilerplate
from nightgram.corpus.texts import Texts
from nightgram.text.casing import Truecaser

VIEW_VERSION = 1
"""Raise it when a change to the code alters the snapshot of the same parts."""

DUPLICATE, NEAR_DUPLICATE, BOILERPLATE, REPLACED = "duplicate", "near-duplicate", "boilerplate", "replaced"
MOST_REVISIONS = 8


@dataclass(frozen=True)
class Snapshot:
    documents: pa.Table
    """`key`, `id`, `source`, `url`, `title`, `day`, `labels` and `spoken`; by time, the undated first."""
    dropped: pa.Table
    """`key`, `source`, `day`, `reason` and `original`: the key of the copy that stays, if there is one."""


def take_snapshot(cleaned: pa.Table, settings: CorpusSettings, truecase: bool) -> Snapshot:
    texts = Texts(cleaned, _current_rows(cleaned))
    reasons = np.full(texts.count, "", object)
    originals = np.full(texts.count, NONE)

    def drop(copy_of: Indices, reason: str) -> None:
        copies = copy_of != NONE
        reasons[copies], originals[copies] = reason, copy_of[copies]
        moved = (originals != NONE) & copies[originals]
        originals[moved] = copy_of[originals[moved]]

    drop(_exact_copies(texts), DUPLICATE)
    drop(_revised(texts, reasons == ""), REPLACED)
    if settings.near_duplicates:
        drop(Comparer(texts, reasons == "").originals(), NEAR_DUPLICATE)
    removed = np.zeros(len(texts.hashes), bool)
    if settings.boilerplate_documents:
        removed = boilerplate(texts, reasons == "", max(2, settings.boilerplate_documents))
    emptied = texts.words_in(~removed) == 0
    emptied |= (originals != NONE) & emptied[originals]
    reasons[emptied], originals[emptied] = BOILERPLATE, NONE

    kept, lost = np.flatnonzero(reasons == ""), np.flatnonzero(reasons != "")
    table = texts.table.append_column(
        "day", texts.table["published"].cast(pa.timestamp("us")).cast(pa.date32())
    )
    documents = table.select(["key", "id", "source", "url", "title", "day", "labels"]).take(kept)
    dropped = table.select(["key", "source", "day"]).take(lost)
    dropped = dropped.append_column("reason", pa.array(reasons[lost], pa.string()))
    dropped = dropped.append_column(
        "original", table["key"].take(pa.array(originals[lost], mask=originals[lost] == NONE))
    )
    return Snapshot(documents.append_column("spoken", _spoken(texts, kept, removed, truecase)), dropped)


def _microseconds(times: pa.ChunkedArray) -> Indices:
    return times.cast(pa.int64()).fill_null(np.iinfo(np.int64).min).to_numpy()


def arrival(table: pa.Table) -> Indices:
    """Of two versions of a document, the one that arrived later counts."""
    return _microseconds(pc.coalesce(table["fetched"], table["added"]))


def _current_rows(cleaned: pa.Table) -> Indices:
    """The newest version of each document that passed the filters, in the order of publication."""
    keys = cleaned["key"].to_numpy()
    rows = np.lexsort((cleaned["version"].to_numpy(), arrival(cleaned), keys))
    rows = rows[cleaned["reason"].is_null().to_numpy()[rows]][::-1]
    rows = rows[np.unique(keys[rows], return_index=True)[1]]
    return rows[np.argsort(_microseconds(cleaned["published"])[rows], kind="stable")]


def _exact_copies(texts: Texts) -> Indices:
    """Documents whose words are an earlier one's, whatever their titles, case and punctuation."""
    _, first, group = np.unique(texts.table["body_hash"].to_numpy(), return_index=True, return_inverse=True)
    return np.where(first[group] == np.arange(texts.count), NONE, first[group])


def _revised(texts: Texts, among: Mask) -> Indices:
    """Documents with a newer version under another key: the same source and id, and much the same text."""
    newer = np.full(texts.count, NONE)
    names = texts.sources << 32 | texts.codes("id")
    _, group, sizes = np.unique(names, return_inverse=True, return_counts=True)
    namesakes = np.flatnonzero((sizes[group] > 1) & among)
    if not len(namesakes):
        return newer
    comparer = Comparer(texts, among)
    newest_first = namesakes[np.lexsort((-arrival(texts.table)[namesakes], names[namesakes]))]
    for _, documents in groupby(newest_first.tolist(), names.__getitem__):
        standing: list[int] = []
        for document in documents:
            alike = (other for other in standing[-MOST_REVISIONS:] if comparer.is_copy(document, other))
            newer[document] = next(alike, NONE)
            if newer[document] == NONE:
                standing.append(document)
    return newer


def _spoken(texts: Texts, kept: Indices, removed: Mask, truecase: bool) -> pa.Array:
    shortened = np.bincount(texts.document, removed, texts.count) > 0

    def sentences(document: int) -> Iterator[str]:
        return compress(texts.spoken(document).split("\n"), ~removed[texts.sentences(document)])

    def spoken(document: int) -> str:
        if truecaser:
            return "\n".join(map(truecaser.apply, sentences(document))) + "\n"
        return "\n".join(sentences(document)) + "\n" if shortened[document] else texts.spoken(document)

    truecaser = Truecaser.learn(chain.from_iterable(map(sentences, kept))) if truecase else None
    return pa.array(map(spoken, kept.tolist()), pa.large_string(), size=len(kept))
