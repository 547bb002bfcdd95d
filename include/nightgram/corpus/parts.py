"""The corpus's files: immutable Parquet parts, in a folder for each day."""

import hashlib
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from nightgram.core.arrays import Indices
from nightgram.core.versions import check_version
from nightgram.corpus.document import Document
from nightgram.corpus.hashes import digest
from nightgram.errors import StorageError
from nightgram.storage import Missing, Storage

FORMAT = 2
FIRST_FORMAT = 1  # it has no column `speech`, and a part without transcripts is written in it
FORMAT_KEY = b"nightgram.format"
UNDATED = "undated"
WRITTEN_FOLDER, CLEANED_FOLDER = "corpus/written", "corpus/cleaned"
WRITTEN_KEY = re.compile(rf"{WRITTEN_FOLDER}/(\d{{4}}-\d\d-\d\d|{UNDATED})/([0-9a-f]+)\.parquet")
TIME = pa.timestamp("us", "UTC")
ATTEMPTS = 20
Result = TypeVar("Result")

SHARED_COLUMNS = [
    ("key", pa.uint64()),
    ("version", pa.uint64()),
    ("id", pa.string()),
    ("source", pa.string()),
    ("url", pa.string()),
    ("title", pa.string()),
    ("labels", pa.list_(pa.string())),
    ("published", TIME),
    ("fetched", TIME),
    ("added", TIME),
    ("speech", pa.bool_()),
]
WRITTEN = pa.schema([*SHARED_COLUMNS, ("scope", pa.string()), ("text", pa.large_string())])
CLEANED = pa.schema(
    [
        *SHARED_COLUMNS,
        ("reason", pa.string()),
        ("spoken", pa.large_string()),
        ("body_hash", pa.uint64()),
        ("sentence_hashes", pa.list_(pa.uint64())),
        ("sentence_words", pa.list_(pa.int32())),
        ("sentence_paragraphs", pa.list_(pa.int32())),
        ("anchors", pa.list_(pa.uint32())),
        ("anchor_sentences", pa.list_(pa.int32())),
    ]
)


@dataclass(frozen=True, slots=True)
class Part:
    day: str
    name: str

    @property
    def written(self) -> str:
        return f"{WRITTEN_FOLDER}/{self.day}/{self.name}.parquet"

    def cleaned(self, cleaning: str) -> str:
        return f"{cleaned_folder(cleaning)}/{self.day}/{self.name}.parquet"


def cleaned_folder(cleaning: str) -> str:
    return f"{CLEANED_FOLDER}/{cleaning}"


def list_parts(storage: Storage, before: date | None = None) -> list[Part]:
    parts = _listed(storage, WRITTEN_FOLDER)
    return [part for part in parts if before is None or part.day == UNDATED or part.day < before.isoformat()]


def _listed(storage: Storage, folder: str) -> list[Part]:
    """Lists the parts in a folder, again and again until no part has vanished between two listings.

    A listing made during a compaction can miss both a part and the part that replaces it.
    """
    earlier = storage.keys(folder)
    while not set(keys := storage.keys(folder)).issuperset(earlier):
        earlier = keys
    return [Part(*match.groups()) for match in map(WRITTEN_KEY.fullmatch, keys) if match]


def retrying(work: Callable[[], Result]) -> Result:
    """Runs `work`, and runs it again if a compaction replaced a part between its listing and its reading."""
    for _ in range(ATTEMPTS - 1):
        with suppress(Missing):
            return work()
    return work()


def read_day(storage: Storage, day: str, columns: list[str]) -> list[pa.Table]:
    """Returns a table for each written part of the day. During a compaction, two may hold the same row."""
    folder = f"{WRITTEN_FOLDER}/{day}"
    return retrying(lambda: [read(storage, part.written, columns) for part in _listed(storage, folder)])


def day_of(published: datetime | None) -> str:
    return published.date().isoformat() if published else UNDATED


def microseconds(times: pa.ChunkedArray) -> Indices:
    """Converts times to integers. A missing time becomes the lowest integer."""
    return times.cast(pa.int64()).fill_null(np.iinfo(np.int64).min).to_numpy()


def arrival(table: pa.Table) -> Indices:
    """When each row was fetched, or else added. Of two versions of a document, the later one counts."""
    return microseconds(pc.coalesce(table["fetched"], table["added"]))


def written_row(document: Document, added: datetime) -> dict[str, Any]:
    """Returns the document as a row of a written part.

    `key` hashes its identity, and `version` its content.
    """
    names = ("source", "id", "url", "title", "text")
    row: dict[str, Any] = {name: _storable(getattr(document, name)) for name in names}
    labels, published = sorted(set(map(_storable, document.labels))), _in_utc(document.published)
    scope, kind = _storable(document.scope), ["speech"] * document.speech
    return row | {
        "key": digest(row["source"], row["id"], scope),
        "version": digest(*kind, *row.values(), published.isoformat() if published else "", *labels),
        "labels": list(dict.fromkeys(map(_storable, document.labels))),
        "published": published,
        "fetched": _in_utc(document.fetched),
        "added": added,
        "scope": scope,
        "speech": document.speech,
    }


def _storable(text: str) -> str:
    """Replaces lone surrogates, which JSON can hold but UTF-8 cannot."""
    try:
        text.encode()
    except UnicodeEncodeError:
        return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    return text


def _in_utc(time: datetime | None) -> datetime | None:
    return time and (time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC))


def encode(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    has_speech = pc.any(table["speech"]).as_py()
    table = table if has_speech else table.drop_columns("speech")
    table = table.replace_schema_metadata({FORMAT_KEY: str(FORMAT if has_speech else FIRST_FORMAT)})
    pq.write_table(
        table,
        sink,
        compression="zstd",
        use_dictionary=False,
        write_statistics=False,
        write_page_checksum=True,
    )
    return sink.getvalue().to_pybytes()


def name_of(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:20]


def read(storage: Storage, key: str, columns: list[str]) -> pa.Table:
    path = storage.local(key)
    try:
        with pq.ParquetFile(path, page_checksum_verification=True) as file:
            version = int((file.metadata.metadata or {})[FORMAT_KEY])
            check_version(storage.where(key), version, FORMAT)
            table = file.read(columns, use_threads=False).replace_schema_metadata()
            if version == FIRST_FORMAT and "speech" in columns:
                table = table.add_column(columns.index("speech"), "speech", pa.repeat(False, len(table)))
            return table
    except FileNotFoundError:
        raise Missing(f"{storage.where(key)} does not exist.") from None
    except (pa.ArrowException, OSError, KeyError, ValueError) as error:
        advice = (
            "Restore it from a backup, or delete it and import its documents again."
            if key.startswith(WRITTEN_FOLDER)
            else "Delete it, and it will be made again."
        )
        raise StorageError(f"{storage.where(key)} is damaged ({error}). {advice}") from error
