"""The `Document` record, which every text step takes and returns."""

from dataclasses import dataclass
from datetime import datetime


@dataclass(frozen=True, slots=True)
class Document:
    id: str
    source: str
    text: str
    """The written text, one paragraph a line."""
    title: str = ""
    url: str = ""
    published: datetime | None = None
    """The time of publication, in UTC. A document without a date counts as old."""
    fetched: datetime | None = None
    labels: tuple[str, ...] = ()
    spoken: str = ""
    """The spoken form, one sentence a line with a space between words. Cleaning fills it in."""
    scope: str = ""
    """Tells apart documents that share a source and an id by chance, as rows of two files can."""
    speech: bool = False
    """Whether the text is a transcript of speech."""
