"""What the crawler remembers of a source, and what it reports of each night.

crawl/state/<source>.json           only the batch that crawls the source writes these two
crawl/reports/<day>/<source>.json
"""

import hashlib
import json
import re
from collections import Counter
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from typing import TypeVar

from pydantic import BaseModel

from nightgram.core.versions import check_version
from nightgram.corpus.forgotten import Forgotten
from nightgram.crawl.listing import ListedPage
from nightgram.errors import StorageError
from nightgram.extract import urls
from nightgram.storage import Storage

FORMAT = 1
STATES, REPORTS = "crawl/state", "crawl/reports"
Stored = TypeVar("Stored", bound=BaseModel)


class SourceReport(BaseModel):
    source: str
    fates: Counter[str] = Counter()
    """How many of the pages that were tried were `kept`, and how many were dropped for each reason."""
    skipped: Counter[str] = Counter()
    """The entries that the day's last run did not try, by reason."""
    error: str | None = None
    """Why a feed or a sitemap could not be read in the day's last run."""
    flags: list[str] = []


class Retry(BaseModel):
    """A page to try again, even after its feed has dropped it."""

    entry: ListedPage
    reason: str
    day: date
    nights: int
    """The number of nights on which the page has failed."""


class State(BaseModel):
    fetched: dict[str, int] = {}
    """Maps the fingerprint of each finished address to the last day (an ordinal) on which it was listed."""
    retries: dict[str, Retry] = {}
    validators: dict[str, dict[str, str]] = {}
    since: date = date.max
    """Entries from before this day were skipped as too old when the validators were saved."""
    paused: dict[str, float] = {}
    yields: dict[date, int] = {}
    day: date | None = None
    report: SourceReport | None = None
    """The report of `day`. It is saved in the same file as `fetched`, so the two agree even after a kill."""


def fingerprint(url: str) -> str:
    return hashlib.blake2b(urls.identity(url).encode(), digest_size=8).hexdigest()


def _file(source: str) -> str:
    readable = re.sub(r"[^a-z0-9]+", "-", source.lower())[:60].strip("-") or "source"
    return f"{readable}-{hashlib.sha256(source.encode()).hexdigest()[:10]}.json"


def state_key(source: str) -> str:
    return f"{STATES}/{_file(source)}"


def report_key(source: str, day: date) -> str:
    return f"{REPORTS}/{day}/{_file(source)}"


def save(storage: Storage, key: str, value: BaseModel) -> None:
    storage.write(key, json.dumps({"format": FORMAT} | value.model_dump(mode="json")).encode())


def load(storage: Storage, key: str, kind: type[Stored]) -> Stored:
    try:
        fields = json.loads(storage.read(key))
        check_version(storage.where(key), fields["format"], FORMAT)
        return kind.model_validate(fields)
    except (ValueError, KeyError, TypeError) as error:
        raise StorageError(f"{storage.where(key)} is damaged. Delete it; no article will be lost.") from error


def load_all(storage: Storage, folder: str, kind: type[Stored]) -> dict[str, Stored]:
    keys = [key for key in storage.keys(folder) if key.endswith(".json")]
    with ThreadPoolExecutor(8) as threads:
        return dict(zip(keys, threads.map(lambda key: load(storage, key, kind), keys), strict=True))


def reports(storage: Storage, day: date) -> list[SourceReport]:
    """Returns each source's report for that night, over all its runs, sorted by name."""
    return sorted(
        load_all(storage, f"{REPORTS}/{day}", SourceReport).values(), key=lambda report: report.source
    )


def forget(storage: Storage, unwanted: Forgotten, addresses: Iterable[str]) -> None:
    """Deletes the state and reports of forgotten sources.

    Forgotten addresses are also unmarked as fetched, so that they are fetched again if the bar is lifted.
    """
    names = set(map(_file, unwanted.sources))
    for key in (*storage.keys(STATES), *storage.keys(REPORTS)) if names else ():
        if key.rpartition("/")[2] in names:
            storage.delete(key)
    marks = {fingerprint(url) for url in filter(None, map(urls.absolute, addresses))}
    for key, state in load_all(storage, STATES, State).items():
        own = {mark for mark, retry in state.retries.items() if unwanted.covers("", retry.entry.url)}
        if own := own | marks.intersection(state.fetched):
            state.fetched = {mark: day for mark, day in state.fetched.items() if mark not in own}
            state.retries = {mark: retry for mark, retry in state.retries.items() if mark not in own}
            state.validators = {}
            save(storage, key, state)
