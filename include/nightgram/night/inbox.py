"""Crawled documents that wait to be cleaned, so that cleaning can fail and be retried without fetching."""

import gzip
from collections.abc import Iterable
from dataclasses import replace

from nightgram.corpus.document import Document
from nightgram.corpus.forgotten import Forgotten, addresses_of
from nightgram.corpus.tally import KEPT, Tally
from nightgram.night.records import Record, fingerprint
from nightgram.storage import Missing, Storage
from nightgram.text.encoding import mend
from nightgram.text.filters import Filter
from nightgram.transcripts.said import said
from nightgram.workspace import Workspace

FOLDER = "inbox"


class Batch(Record):
    documents: list[Document]


def receive(workspace: Workspace, documents: Iterable[Document]) -> Tally:
    """Queues the documents for cleaning, and returns how many the filters will keep and drop.

    The filters are tried here so that a source's crawl report can give the drop reasons.
    """
    check, tally = Filter(workspace.settings.language, workspace.settings.text), Tally()
    spoken = {source.name for source in workspace.settings.sources if source.speech}
    batch = [replace(each, speech=True) if each.source in spoken else each for each in documents]
    for document in batch:
        text = mend(document.text)
        tally.count(document.source, check.reason(said(text) if document.speech else text) or KEPT)
    _write(workspace.storage, batch)
    return tally


def _write(storage: Storage, documents: list[Document]) -> None:
    if documents:
        data = Batch(documents=documents).model_dump_json().encode()
        storage.write(f"{FOLDER}/{fingerprint(data)}.json.gz", gzip.compress(data, 1))


def read(storage: Storage, key: str) -> list[Document]:
    try:
        return Batch.parse(gzip.decompress(storage.read(key)), storage.where(key)).documents
    except Missing:  # another run has taken it
        return []


def forget(storage: Storage, key: str, unwanted: Forgotten) -> None:
    batch = read(storage, key)
    rest = [each for each in batch if not unwanted.covers(each.source, *addresses_of(each.url, each.id))]
    if len(rest) < len(batch):
        _write(storage, rest)
        storage.delete(key)


def empty(workspace: Workspace) -> Tally:
    storage, keys = workspace.storage, workspace.storage.keys(FOLDER)
    documents = (document for key in keys for document in read(storage, key))
    tally = workspace.corpus.add(documents) if keys else Tally()
    for key in keys:
        storage.delete(key)
    return tally
