"""Adding `[[sources]]` tables to the settings, below whatever the operator has written."""

import json
import logging
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from pydantic import ValidationError

from nightgram.config.crawl import CrawlSettings, Source
from nightgram.crawl.discover import discover
from nightgram.crawl.fetch import Fetcher
from nightgram.crawl.files import read_file
from nightgram.crawl.opml import read_opml
from nightgram.errors import InputError
from nightgram.extract import urls
from nightgram.extract.failure import Failure

log = logging.getLogger(__name__)


def source_at(address: str, labels: Sequence[str] = ()) -> Source:
    """Makes a source from an address as people type or paste it: its scheme may be missing, or be `feed:`."""
    url = re.sub(r"(?i)^feed:(//)?", "", address.strip())
    try:
        return Source(url=url if "://" in url else f"https://{url}", labels=tuple(labels))
    except ValidationError as error:
        raise InputError(f"{address}: {error.errors()[0]['msg'].removeprefix('Value error, ')}.") from None


def from_site(source: Source, settings: CrawlSettings) -> list[Source]:
    """A source for each feed and sitemap that the address leads to."""
    with Fetcher(settings) as fetcher:
        try:
            return [source_at(url, source.labels) for url in discover(fetcher, source.url)]
        except Failure as failure:
            raise InputError(f"{source.url}: {failure}.") from failure


def from_opml(path: Path, labels: Sequence[str] = (), folder_labels: bool = False) -> list[Source]:
    sources = []
    for feed in read_opml(read_file(path)):
        try:
            source = source_at(feed.url, [*labels, feed.folder] if folder_labels and feed.folder else labels)
            sources.append(source.model_copy(update={"name": feed.title or source.name}))
        except InputError as error:
            log.warning("%s, line %d: left out %s", path, feed.line, error)
    if not sources:
        raise InputError(f"{path} lists no feeds. Expected OPML, with an xmlUrl for each outline.")
    return sources


def new_among(candidates: Iterable[Source], existing: Sequence[Source]) -> list[Source]:
    """The candidates whose address is new, each under a name that is free."""
    known = {urls.identity(source.url) for source in existing}
    names = {source.name for source in existing}
    new = []
    for source in candidates:
        if urls.identity(source.url) in known:
            log.info("%s is a source already.", source.url)
            continue
        name, number = source.name, 1
        while name in names:
            number += 1
            name = f"{source.name} ({number})"
        known.add(urls.identity(source.url))
        names.add(name)
        new.append(source.model_copy(update={"name": name}))
    return new


def appended(toml: str, sources: Iterable[Source]) -> str:
    """Returns the settings' text with a table appended for each source.

    An empty `sources = []` is removed, since TOML cannot add tables to it.
    """
    toml = re.sub(r"(?m)^sources\s*=\s*\[\s*\][ \t]*", "", toml)
    lines = [] if toml.endswith("\n") else [""]
    for source in sources:
        lines += ["", "[[sources]]", f"name = {_toml(source.name)}", f"url = {_toml(source.url)}"]
        if source.labels:
            lines.append(f"labels = {_toml(source.labels)}")
    return toml + "\n".join(lines) + "\n"


def _toml(value: str | tuple[str, ...]) -> str:
    """Writes a TOML value. JSON's strings and lists are valid TOML, once the delete character is escaped."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
