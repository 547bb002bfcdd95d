"""The one record that every text step takes and gives."""

from dataclasses import dataclass
from datetime import datetime


@dataclass(frozen=True, slots=True)
class Document:
    id: str
    source: str
    text: str
    """As written, one paragraph a line."""
    title: str = ""
    url: str = ""
    published: datetime | None = None
    """In UTC. A document without a date counts as old."""
    fetched: datetime | None = None
    labels: tuple[str, ...] = ()
    spoken: str = ""
    """As said, one sentence a line and a space between words. Cleaning fills it in."""
    scope: str = ""
    """Tells apart documents that share a source and an id by chance, as rows of two files can."""
