"""The index of the workspace's corpus, kept under events/index/ and mapped into memory."""

import json
import logging
import time
from contextlib import suppress
from dataclasses import fields
from datetime import date

import numpy as np

from nightgram import lm
from nightgram.corpus.collection import Collection
from nightgram.errors import StorageError
from nightgram.event.index import Index
from nightgram.storage import Storage
from nightgram.storage.base import Entry
from nightgram.workspace import Workspace

FORMAT = 1
FOLDER = "events/index"
HEADER = "index.json"
ARRAYS = [field.name for field in fields(Index) if field.name not in ("words", "labels")]
GRACE_SECONDS = 600  # another job may be about to open an index that is this new
log = logging.getLogger(__name__)


def index_name(workspace: Workspace) -> str:
    """Returns the index's folder name, which changes with the corpus and with the index's format."""
    return f"{FORMAT}-{workspace.corpus.fingerprint(date.max)}"


def is_indexed(workspace: Workspace) -> bool:
    return workspace.storage.exists(f"{FOLDER}/{index_name(workspace)}/{HEADER}")


def outdated(workspace: Workspace) -> list[Entry]:
    return _others(workspace.storage, f"{FOLDER}/{index_name(workspace)}")


def open_archive(workspace: Workspace) -> Index:
    """Opens the index of every stored document, and first rebuilds it if the corpus has changed."""
    storage, folder = workspace.storage, f"{FOLDER}/{index_name(workspace)}"
    if storage.exists(f"{folder}/{HEADER}"):
        try:
            return _read(storage, folder)
        except (StorageError, ValueError, KeyError, EOFError):
            log.warning("%s is damaged.", storage.where(folder))
    log.info("Indexing the archive.")
    index = _build(workspace)
    for name in ARRAYS:
        with storage.writing(f"{folder}/{name}.npy") as path, path.open("wb") as file:
            np.save(file, getattr(index, name), allow_pickle=False)
    header = {"format": FORMAT, "words": index.words, "labels": index.labels}
    storage.write(f"{folder}/{HEADER}", json.dumps(header, ensure_ascii=False).encode())
    for entry in _others(storage, folder):
        with suppress(StorageError):
            storage.delete(entry.key)
    return index


def _build(workspace: Workspace) -> Index:
    documents = workspace.corpus.snapshot(date.max).documents
    if not len(documents):
        return Index.of([])
    collection = Collection.from_table(documents)
    rows = documents.select(["source", "title", "url", "id"]).to_pylist()
    labels = [(row["source"], row["title"], row["url"] or row["id"]) for row in rows]
    return Index.build(lm.Text(collection.words, collection.ids), collection.starts, labels)


def _read(storage: Storage, folder: str) -> Index:
    header = json.loads(storage.read(f"{folder}/{HEADER}"))
    arrays = {name: np.asarray(np.load(storage.local(f"{folder}/{name}.npy"), "r")) for name in ARRAYS}
    return Index(header["words"], header["labels"], **arrays)


def _others(storage: Storage, folder: str) -> list[Entry]:
    """Lists the files of outdated indexes that no job is about to open, with their headers first."""
    old = [entry for entry in storage.entries(FOLDER) if not entry.key.startswith(f"{folder}/")]
    idle = [entry for entry in old if entry.modified < time.time() - GRACE_SECONDS]
    return sorted(idle, key=lambda entry: not entry.key.endswith(HEADER))
