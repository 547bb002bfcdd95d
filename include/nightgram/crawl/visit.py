"""One source on one night: which entries to fetch, and what became of them."""

from collections import Counter
from collections.abc import Container, Mapping
from datetime import UTC, date, datetime, time, timedelta
from statistics import median_low

from nightgram.config.crawl import CrawlSettings, Source
from nightgram.corpus.forgotten import FORGOTTEN, Forgotten
from nightgram.corpus.tally import KEPT
from nightgram.crawl import state as stored
from nightgram.crawl.discover import Survey, survey
from nightgram.crawl.fetch import POSTPONED, Fetcher
from nightgram.crawl.harvest import ALREADY_FETCHED
from nightgram.crawl.listing import ListedPage
from nightgram.crawl.network import PRIVATE_ADDRESS
from nightgram.crawl.state import Retry, SourceReport, State, fingerprint
from nightgram.extract import urls
from nightgram.extract.failure import Failure
from nightgram.extract.walls import CONSENT_WALL, PAYWALL
from nightgram.storage import Storage

YIELD_COLLAPSE = "yield collapse"
REMEMBERED_DAYS = 30
HISTORY_NIGHTS = 14


class Visit:
    def __init__(
        self, storage: Storage, source: Source, settings: CrawlSettings, day: date, state: State
    ) -> None:
        self.storage, self.source, self.settings, self.day, self.state = storage, source, settings, day, state
        self.start = datetime.combine(day, time(), UTC)
        self.since = self.start - timedelta(days=settings.max_age_days)
        self.found = Survey()
        self.hosts = {urls.host(source.url)}
        key = stored.report_key(source.name, day)
        if state.day == day and state.report:
            self.report = state.report
        elif storage.exists(key):
            self.report = stored.load(storage, key, SourceReport)
        else:
            self.report = SourceReport(source=source.name)

    def look(self, fetcher: Fetcher) -> None:
        # An unchanged feed may hold entries that were too old for a later night but suit this one.
        known = self.state.validators if self.state.since <= self.since.date() else {}
        self.found = survey(fetcher, self.source.url, known, self.since)
        self.report.error = "; ".join(self.found.errors[:3]) or None
        fetcher.hang_up(urls.host(self.source.url))

    def choose(self, fetched: Container[str], unwanted: Forgotten) -> dict[str, ListedPage]:
        """Returns the entries to fetch tonight, by fingerprint.

        Those dated nearest to the night come first, and the undated last.
        """
        skipped = self.report.skipped = Counter()
        wanted = {mark: retry.entry for mark, retry in self.state.retries.items() if mark not in fetched}
        self.state.retries = {mark: self.state.retries[mark] for mark in wanted}
        for entry in self.found.entries:
            if entry.date and entry.date < self.since:
                skipped["too old"] += 1
            elif unwanted.bars("", entry.url):
                skipped[FORGOTTEN] += 1
                self.found.validators = {}  # or a 304 would hide it once the bar is lifted
            elif (mark := fingerprint(entry.url)) in fetched:
                skipped[ALREADY_FETCHED] += 1
                self._mark(mark)
            else:
                wanted.setdefault(mark, entry)
        ranked = sorted(
            wanted.items(), key=lambda item: abs(item[1].date - self.start) if item[1].date else timedelta.max
        )
        if (over := len(ranked) - self.settings.max_pages) > 0:
            skipped["over max_pages"] = over
            self.found.validators = {}  # or a 304 would hide the rest tomorrow
        chosen = dict(ranked[: self.settings.max_pages])
        self.hosts |= {urls.host(entry.url) for entry in chosen.values()}
        return chosen

    def settle(self, entry: ListedPage, failure: Failure | None, final_url: str | None = None) -> None:
        """Records a page that has been stored, or has failed."""
        mark = fingerprint(entry.url)
        earlier = self.state.retries.pop(mark, None)
        nights = earlier.nights if earlier else 0
        if earlier and earlier.day == self.day:  # a rerun counts neither the page nor the night twice
            self.report.fates -= Counter([earlier.reason])
            nights -= earlier.reason != POSTPONED
        if failure:
            self.report.fates[failure.reason] += 1
            nights += failure.reason != POSTPONED
        # The operator may answer a refused address by allowing its host.
        if (
            failure
            and (failure.passing or failure.reason == PRIVATE_ADDRESS)
            and nights <= self.settings.retry_nights
        ):
            self.state.retries[mark] = Retry(entry=entry, reason=failure.reason, day=self.day, nights=nights)
            return
        self._mark(mark)
        if final_url:
            self._mark(fingerprint(final_url))

    def _mark(self, mark: str) -> None:
        self.state.fetched[mark] = max(self.day.toordinal(), self.state.fetched.get(mark, 0))

    def finish(self) -> None:
        """Updates the source's state and flags, once every chosen page is stored or has failed.

        The feed then need not be read again until it changes.
        """
        state = self.state
        state.validators, state.since = self.found.validators, self.since.date()
        state.retries = {
            mark: retry
            for mark, retry in list(state.retries.items())[-self.settings.max_pages :]
            if (retry.entry.date or self.start) >= self.since
        }
        if self.found.entries and not self.found.errors:
            # An unchanged sitemap's entries are not seen, so fetched addresses are remembered for much
            # longer.
            days = max(REMEMBERED_DAYS, self.settings.max_age_days) * (6 if self.found.unchanged else 1)
            state.fetched = {
                mark: day for mark, day in state.fetched.items() if day >= self.day.toordinal() - days
            }
        earlier = [kept for day, kept in state.yields.items() if day < self.day]
        self.report.flags = flags(self.report.fates, earlier)
        state.yields = dict(
            sorted((state.yields | {self.day: self.report.fates[KEPT]}).items())[-HISTORY_NIGHTS:]
        )

    def save(self, paused: Mapping[str, float]) -> None:
        now = datetime.now(UTC).timestamp()
        self.state.paused = {host: paused[host] for host in self.hosts if paused.get(host, 0) > now}
        self.state.day, self.state.report = self.day, self.report
        stored.save(self.storage, stored.state_key(self.source.name), self.state)
        stored.save(self.storage, stored.report_key(self.source.name, self.day), self.report)


def flags(fates: Counter[str], earlier_yields: list[int]) -> list[str]:
    raised = [wall for wall in (CONSENT_WALL, PAYWALL) if fates[wall] and fates[wall] * 3 >= fates.total()]
    # The first night takes in a backlog, so one night alone says little of what is usual.
    usual = median_low(earlier_yields) if len(earlier_yields) >= 2 else 0
    tried_in_vain = fates.total() >= 5 and not fates[KEPT] and any(earlier_yields)
    if tried_in_vain or (usual >= 3 and fates[KEPT] * 4 < usual):
        raised.insert(0, YIELD_COLLAPSE)
    return raised
