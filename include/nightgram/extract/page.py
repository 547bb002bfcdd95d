"""What the extractor makes of a page."""

from dataclasses import dataclass
from datetime import datetime


@dataclass(frozen=True, slots=True)
class Page:
    title: str
    published: datetime | None
    """The time of publication, in UTC."""
    text: str
    """The main text, one paragraph a line; empty if the page has none."""
    utc_offset: int = 0
    """The seconds by which the publisher's clock was ahead of UTC, if the page says."""
    wall: str | None = None
    """Names the consent wall or the paywall that the page shows in place of an article."""
