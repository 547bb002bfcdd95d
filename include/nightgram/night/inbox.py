"""Crawled documents that wait to be cleaned, so that cleaning can fail and be retried without fetching."""

import gzip
from collections.abc import Iterable, Iterator

from nightgram.corpus.document import Document
from nightgram.corpus.tally import KEPT, Tally
from nightgram.night.plan import Record, fingerprint
from nightgram.storage import Missing
from nightgram.text.encoding import mend
from nightgram.text.filters import Filter
from nightgram.workspace import Workspace

FOLDER = "inbox"


class Batch(Record):
    documents: list[Document]


def receive(workspace: Workspace, documents: Iterable[Document]) -> Tally:
    """Filters here, so that a source's report says what its pages were worth."""
    check, tally, batch = (
        Filter(workspace.settings.language, workspace.settings.text),
        Tally(),
        list(documents),
    )
    for document in batch:
        tally.count(document.source, check.reason(mend(document.text)) or KEPT)
    if batch:
        data = Batch(documents=batch).model_dump_json().encode()
        workspace.storage.write(f"{FOLDER}/{fingerprint(data)}.json.gz", gzip.compress(data, 1))
    return tally


def empty(workspace: Workspace) -> Tally:
    storage, keys = workspace.storage, workspace.storage.keys(FOLDER)

    def documents() -> Iterator[Document]:
        for key in keys:
            try:
                yield from Batch.parse(gzip.decompress(storage.read(key)), storage.where(key)).documents
            except Missing:  # another run has taken it
                continue

    tally = workspace.corpus.add(documents()) if keys else Tally()
    for key in keys:
        storage.delete(key)
    return tally
