"""Turns the rows of JSON Lines, CSV and Parquet files into documents."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from urllib.parse import urlsplit

from nightgram.corpus.document import Document
from nightgram.corpus.hashes import digest
from nightgram.corpus.readers.columns import lacking, match_columns
from nightgram.corpus.readers.dates import AmbiguousDate, DateReader
from nightgram.corpus.readers.file import File
from nightgram.corpus.readers.options import Unreadable
from nightgram.text.encoding import decode

BAD_ROW = "bad row"
NOTHING = {"", "null", "NULL", "None", "nan", "NaN", "N/A", "n/a", "#N/A", "NA", "\\N", "-"}
LABEL = re.compile(r"""\s*(?:"([^"]*)"|'([^']*)'(?=\s*(?:[,;|]|$|'))|([^,;|\n，、]+))""")


@dataclass(frozen=True, slots=True)
class Row:
    number: int
    values: Mapping[str, object] | str
    """The row's values by column name, or a message that says what is wrong with the row."""
    unit: str = "line"


class BadRow(Unreadable):
    """An error in one row. The row is skipped, and the rest of the file is read."""


def read_rows(file: File, rows: Callable[[File], Iterator[Row]]) -> Iterator[Document]:
    chosen = file.options.columns

    def all_dates() -> Iterator[object]:
        with suppress(Unreadable):
            for row in rows(file):
                if not isinstance(row.values, str):
                    yield row.values.get(match_columns(row.values, chosen).get("published", ""))

    dates = DateReader(file.options, all_dates)
    addresses: set[int] = set()
    for row in rows(file):
        try:
            if isinstance(row.values, str):
                raise BadRow(row.values)
            columns = match_columns(row.values, chosen)
            if "text" not in columns:
                raise BadRow(str(lacking(row.values, chosen)))
            yield _document(
                file, {field: row.values[name] for field, name in columns.items()}, dates, addresses
            )
        except BadRow as error:
            file.report(BAD_ROW, str(error), row.number, row.unit)
        except Unreadable as error:
            raise Unreadable(str(error), row.number, row.unit) from None


def _document(file: File, fields: Mapping[str, object], dates: DateReader, addresses: set[int]) -> Document:
    text = _text(fields["text"])
    published = read_date(file, fields.get("published"), dates)
    url, title = _name(fields.get("url")), _name(fields.get("title"))
    content = f"{digest(text.encode(errors='replace').decode()):016x}"
    id = _name(fields.get("id")) or url or (f"{published:%Y-%m-%d}-{content}" if published else content)
    # Rows of two files may share an id by chance. Only a page's address shows that they are one document.
    host, has_path = site_of(url)
    scope = url if has_path and hash((id, url)) not in addresses else content
    if has_path:
        addresses.add(hash((id, url)))
    source = file.options.source or _name(fields.get("source")) or host or file.source
    labels = read_labels(fields.get("labels"))
    return Document(
        id, source, text, title, url, published, labels=labels, scope="" if scope == id else scope
    )


def site_of(url: str) -> tuple[str, bool]:
    """Returns the URL's host, and whether the URL has a path or a query."""
    try:
        parts = urlsplit(url)
        return (parts.hostname or "").removeprefix("www."), bool(
            parts.hostname and (parts.path.strip("/") or parts.query)
        )
    except ValueError:
        return "", False


def read_date(file: File, value: object, dates: DateReader) -> datetime | None:
    while isinstance(value, dict) and len(value) == 1:  # as MongoDB exports it
        [value] = value.values()
    try:
        return dates.read(value)
    except AmbiguousDate as error:
        raise Unreadable(
            f"the date {error} may have its day or its month first, and the file's other dates do not "
            "settle it. Give --date-order dmy or --date-order mdy."
        ) from None
    except ValueError:
        if file.options.keep_bad_dates:
            return None
        raise BadRow(
            f"{str(value)[:60]!r} is not a date. Write it as 2024-01-31, or give --keep-bad-dates to import "
            "the document as undated."
        ) from None


def read_labels(value: object) -> tuple[str, ...]:
    """Reads labels from a list, or from one cell such as `a, b`, `a; b`, `a|b` or `['a', 'b']`."""
    if isinstance(value, list):
        labels = [_name(item) for item in value]
    else:
        text = _name(value)
        text = text[1:-1] if text[:1] + text[-1:] in ("[]", "{}") else text
        labels = ["".join(groups).strip() for groups in LABEL.findall(text)]
    return tuple(dict.fromkeys(filter(None, labels)))


def _text(value: object) -> str:
    if isinstance(value, list) and all(isinstance(paragraph, str) for paragraph in value):
        value = "\n".join(value)
    elif isinstance(value, bytes):
        value = decode(value)
    elif isinstance(value, dict) and "rendered" in value:  # as WordPress exports it
        value = value["rendered"]
    if value is None or (isinstance(value, str) and value.strip() in NOTHING):
        raise BadRow("its text is empty.")
    if not isinstance(value, str):
        raise BadRow(f"its text is {str(value)[:40]}, which is not a string.")
    return value.strip()


def _name(value: object) -> str:
    """Returns a short field, such as a title or an id, as one line of text."""
    if isinstance(value, dict):
        value = next(
            (value[key] for key in ("name", "title", "rendered", "$oid", "id") if value.get(key)), None
        )
    elif isinstance(value, float) and value.is_integer():
        value = int(value)
    elif isinstance(value, bytes):
        value = decode(value)
    text = "" if value is None else " ".join(str(value).split())
    return "" if text in NOTHING else text
