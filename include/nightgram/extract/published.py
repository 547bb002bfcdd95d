"""Finds when a page was first published, trying the most reliable evidence first."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import chain

from nightgram.extract.blocks import COMMENT, Block
from nightgram.extract.dates import date_in_address, find_dates, parse_date
from nightgram.extract.metadata import Metadata

PUBLISHED = re.compile(r"publi(?:sh|cation|ca)|pub_?-?(?:date|time)|issued|release_?date|ptime")
CREATED = re.compile(r"creat|(?:^|[.:_-])date$|display_?date|timestamp")
CHANGED = re.compile(r"modif|updat|aktualis|aktualiz|zuletzt|revis|अपडेट|更新", re.IGNORECASE)
MARKED = "//*[@itemprop='datePublished'] | //time[@pubdate] | //abbr[contains(@class, 'published')]"
YEAR = re.compile(r"\d\d(?:\d\d|,? \d\d?:)")
IN_SCRIPT = re.compile(
    r"""(?:date_?published|publish(?:ed)?_?(?:date|time|at)|pub_?date|first_?published\w*)\\?["']?\s*[:=]\s*\\?["']?"""
    r"""(\d{10,13}\b|[^"'\\{}]{8,40})""",
    re.IGNORECASE,
)


def find_published(
    metadata: Metadata, blocks: list[Block], headline: int | None, url: str
) -> datetime | None:
    """Returns the time of publication, in the publisher's time zone if the page gives it."""
    language = (metadata.root.get("lang") or metadata.tags.get("og:locale", "")).lower().replace("_", "-")
    month_first = language in ("en", "en-us")
    addressed = date_in_address(url) or date_in_address(metadata.url)
    stated = list(filter(None, (parse_date(text, month_first) for text in _stated(metadata))))
    hinted = filter(None, (parse_date(text, month_first) for text in _hinted(metadata)))
    for moment in chain(stated, _shown(metadata, blocks, headline, month_first), hinted):
        # A revision does not change the date in the address.
        if not addressed or abs(moment - addressed) < timedelta(days=2):
            # Of several spellings of one moment, the one in the publisher's time zone has the right day.
            stamps = (parse_date(block.stamp) for block in blocks if block.stamp)
            spellings = (other for other in chain([moment], stated, stamps) if other == moment)
            return next((other for other in spellings if other and other.utcoffset()), moment)
    return addressed


def _stated(metadata: Metadata) -> Iterator[str]:
    yield from metadata.linked("datePublished")
    tags = {name: value for name, value in metadata.tags.items() if not CHANGED.search(name)}
    yield from (value for name, value in tags.items() if PUBLISHED.search(name))
    yield from metadata.linked("dateCreated")
    yield from (value for name, value in tags.items() if CREATED.search(name))


def _shown(
    metadata: Metadata, blocks: list[Block], headline: int | None, month_first: bool
) -> Iterator[datetime]:
    """Yields the dates that the page shows.

    One that is marked as the publication date comes first, then those in short lines, nearest the headline
    first.
    """
    for element in metadata.root.xpath(MARKED)[:1]:
        text = element.get("datetime") or element.get("content") or element.get("title")
        if moment := parse_date(text or "".join(element.itertext()), month_first):
            yield moment
    found = []
    for place, block in enumerate(blocks):
        if len(block.text) > 200 or place == headline:
            continue
        distance = place - (headline or 0)
        cost = (distance if distance > 0 else 1 - 4 * distance) + 100 * bool(block.box.role & COMMENT)
        if moment := parse_date(block.stamp) if block.stamp else None:
            found.append((cost - 5 + 10 * bool(CHANGED.search(block.text[:20])), moment))
        for moment, start in find_dates(block.text, month_first) if YEAR.search(block.text) else ():
            changed = bool(CHANGED.search(block.text[max(start - 25, 0) : start]))
            found.append(
                (cost + 10 * changed + 20 * (len(block.text) > 80 and block.text[-1] == "."), moment)
            )
    yield from (moment for _, moment in sorted(found, key=lambda pair: pair[0]))


def _hinted(metadata: Metadata) -> Iterator[str]:
    scripts = (IN_SCRIPT.search(script.text or "") for script in metadata.root.iter("script"))
    yield from (match[1] for match in scripts if match)
    yield from metadata.root.xpath("//time/@datetime")
    yield from metadata.linked("dateModified")
    yield from (value for name, value in metadata.tags.items() if CHANGED.search(name))
