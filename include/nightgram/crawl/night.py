"""The night's crawl: from sources to stored documents."""

import logging
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta

from nightgram.config.crawl import CrawlSettings, Source
from nightgram.core import progress
from nightgram.corpus.document import Document
from nightgram.corpus.forgotten import Forgotten
from nightgram.corpus.store import ALREADY_STORED
from nightgram.corpus.tally import KEPT, Tally
from nightgram.crawl import archive
from nightgram.crawl.archive import Capture
from nightgram.crawl.harvest import ALREADY_FETCHED, Catch, Harvester, article
from nightgram.crawl.listing import ListedPage
from nightgram.crawl.state import STATES, SourceReport, State, fingerprint, load_all, reports, state_key
from nightgram.crawl.visit import Visit
from nightgram.errors import SettingsError
from nightgram.extract import urls
from nightgram.extract.extractor import Extractor
from nightgram.extract.failure import Failure
from nightgram.extract.page import Page
from nightgram.storage import Storage

__all__ = ["SourceReport", "batches", "crawl", "extract_again", "reports"]

CHUNK_PAGES = 1000
CHUNK_BYTES = 64 * 2**20
log = logging.getLogger(__name__)

Keep = Callable[[Iterable[Document]], Tally]


def batches(sources: Sequence[Source], most: int) -> list[list[str]]:
    """Divides the enabled sources' names into at most `most` groups of similar size.

    Sources on the same site stay in one group.
    """
    sites: dict[str, list[str]] = {}
    for source in _enabled(sources):
        sites.setdefault(urls.site(source.url), []).append(source.name)
    groups: list[list[str]] = [[] for _ in range(min(max(most, 1), len(sites)))]
    for names in sorted(sites.values(), key=len, reverse=True):
        min(groups, key=len).extend(names)
    return groups


def _enabled(sources: Sequence[Source]) -> list[Source]:
    enabled = [source for source in sources if source.enabled]
    for name, count in Counter(source.name for source in enabled).items():
        if count > 1:
            raise SettingsError(
                f'nightgram.toml: {count} sources are named "{name}". Give each its own name.'
            )
    return enabled


def crawl(
    storage: Storage, sources: Sequence[Source], settings: CrawlSettings, day: date, keep: Keep, language: str
) -> list[SourceReport]:
    """Fetches what is new and gives it to `keep`. Returns each enabled source's report of the whole day."""
    sources, unwanted = _enabled(sources), Forgotten.read(storage)
    for name in sorted(unwanted.sources.intersection(source.name for source in sources)):
        log.warning("%s is forgotten, and is not crawled. Take it out of nightgram.toml.", name)
    if not (sources := [source for source in sources if source.name not in unwanted.sources]):
        return []
    if not settings.contact and not settings.allow_hosts:
        log.warning("Set contact under [crawl] in nightgram.toml, so that publishers can reach you.")
    states = load_all(storage, STATES, State)
    fetched = {mark for state in states.values() for mark in state.fetched}
    visits = [
        Visit(storage, source, settings, day, states.get(state_key(source.name), State()))
        for source in sources
    ]
    with Harvester(settings, language, unwanted) as harvester:
        paused = harvester.fetcher.paused
        paused.update(sorted(pause for state in states.values() for pause in state.paused.items()))
        del states
        with ThreadPoolExecutor(settings.connections) as threads:
            list(threads.map(lambda visit: visit.look(harvester.fetcher), visits))
        claims = _share_out(visits, fetched, unwanted)
        catches = harvester.harvest(claims, lambda url: fingerprint(url) in fetched)
        with progress.bar("Fetching pages", len(claims)) as advance:
            for chunk in _chunks(catches, advance):
                for visit in _store(storage, day, [(claims[catch.url], catch) for catch in chunk], keep):
                    visit.save(paused)
    for visit in visits:
        visit.finish()
        visit.save(paused)
        _log(visit.report)
    if settings.warc_days:
        for key in archive.files(storage, last=day - timedelta(days=settings.warc_days)):
            storage.delete(key)
    return [visit.report for visit in visits]


Claim = tuple[Visit, ListedPage, list[str]]


def _share_out(visits: list[Visit], fetched: set[str], unwanted: Forgotten) -> dict[str, Claim]:
    """Assigns each page to the first source that lists it. The page gets the labels of all that do."""
    claims: dict[str, Claim] = {}
    for visit in visits:
        for mark, entry in visit.choose(fetched, unwanted).items():
            owner, _, labels = claims.setdefault(mark, (visit, entry, []))
            labels += [label for label in visit.source.labels if label not in labels]
            if owner is not visit:
                visit.report.skipped[ALREADY_FETCHED] += 1
    return {claim[1].url: claim for claim in claims.values()}


def _chunks(catches: Iterable[Catch], advance: Callable[[int], None]) -> Iterator[list[Catch]]:
    chunk, size = [], 0
    for catch in catches:
        advance(1)
        chunk.append(catch)
        size += len(catch.response.body) if catch.response else 0
        if len(chunk) >= CHUNK_PAGES or size >= CHUNK_BYTES:
            yield chunk
            chunk, size = [], 0
    if chunk:
        yield chunk


def _store(storage: Storage, day: date, chunk: list[tuple[Claim, Catch]], keep: Keep) -> set[Visit]:
    """Stores the raw pages, then the documents, and only then marks the pages as fetched.

    So whatever a kill interrupts is done again.
    """
    captures, documents = [], []
    for (visit, entry, labels), catch in sorted(chunk, key=lambda pair: pair[1].url):
        if catch.response:
            captures.append(Capture(visit.source.name, tuple(labels), entry, catch.response))
            if isinstance(catch.page, Page):
                documents.append(captures[-1].document(catch.page))
    if captures:
        archive.write(storage, day, captures)
    tally = keep(documents) if documents else Tally()
    for (visit, entry, _), catch in chunk:
        failure = catch.page if isinstance(catch.page, Failure) else None
        visit.settle(entry, failure, None if failure or not catch.response else catch.response.url)
    visits = {visit for (visit, _, _), _ in chunk}
    for visit in visits:
        for fate, count in tally.fates.get(visit.source.name, {}).items():
            # A page that is already stored but not marked as fetched comes from a killed run, which never
            # counted it.
            visit.report.fates[KEPT if fate == ALREADY_STORED else fate] += count
    return visits


def _log(report: SourceReport) -> None:
    others = (report.fates + report.skipped).most_common()
    counts = "".join(f", {count:,} {fate}" for fate, count in others if fate != KEPT)
    log.info("%s, so far tonight: %s kept%s", report.source, f"{report.fates[KEPT]:,}", counts)
    for warning in filter(None, [report.error, *report.flags]):
        log.warning("%s: %s", report.source, warning)


def extract_again(
    storage: Storage, settings: CrawlSettings, keep: Keep, first: date = date.min, last: date = date.max
) -> Tally:
    """Extracts the stored raw pages of the nights from `first` to `last` again, and passes them to `keep`."""
    tally = Tally()
    with Extractor(settings.extract_seconds, settings.extract_megabytes) as extractor:
        for key in progress.track(archive.files(storage, first, last), "Extracting WARC files"):
            captures, documents = list(archive.read(storage, key)), []
            responses = (capture.response for capture in captures)
            pages = extractor.map(
                (response.body, response.url, response.content_type) for response in responses
            )
            for capture, page in zip(captures, map(article, pages), strict=True):
                if isinstance(page, Page):
                    documents.append(capture.document(page))
                else:
                    tally.count(capture.source, page.reason)
            tally.update(keep(documents))
    return tally
