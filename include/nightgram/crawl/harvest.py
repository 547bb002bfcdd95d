"""Fetching and extracting a list of addresses, wherever it came from."""

import queue
import threading
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Self

from nightgram.config.crawl import CrawlSettings
from nightgram.corpus.forgotten import FORGOTTEN, Forgotten
from nightgram.crawl.client import Response
from nightgram.crawl.fetch import Fetcher
from nightgram.extract import urls
from nightgram.extract.extractor import Extractor
from nightgram.extract.failure import Failure
from nightgram.extract.page import Page

ALREADY_FETCHED = "already fetched"
AHEAD = 300  # pages fetched while the caller is busy storing earlier ones
PAGE_TYPES = {"", "text/html", "application/xhtml+xml"}


@dataclass(frozen=True, slots=True)
class Catch:
    """The result of fetching one address. `page` is a `Failure` unless the page holds an article's text."""

    url: str
    page: Page | Failure
    response: Response | None = None
    """The raw page, if one arrived."""


def article(page: Page | Failure) -> Page | Failure:
    if isinstance(page, Page) and (page.wall or not page.text):
        return Failure(page.wall or "no text")
    return page


class Harvester:
    """Fetches pages and extracts their text.

    Use it in a `with` block, and iterate over `harvest(addresses)`.
    """

    def __init__(
        self, settings: CrawlSettings, language: str | None = None, unwanted: Forgotten | None = None
    ) -> None:
        self._unwanted = unwanted or Forgotten(())
        self.fetcher = Fetcher(settings, language)
        self._extractor = Extractor(settings.extract_seconds, settings.extract_megabytes)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.fetcher.close()
        self._extractor.close()

    def refuse_forgotten(self, url: str) -> None:
        if self._unwanted.bars("", url):
            raise Failure(FORGOTTEN)

    def harvest(
        self, addresses: Iterable[str], known: Callable[[str], bool] = lambda url: False
    ) -> Iterator[Catch]:
        """Yields a `Catch` for each distinct address, as the pages arrive.

        Hosts are fetched in parallel, and each host's pages in the given order. A redirect is not followed to
        a `known` address, nor to a page that another of the addresses leads to.
        """
        hosts: dict[str, list[str]] = {}
        owners: dict[str, str] = {}
        for url in dict.fromkeys(addresses):
            if address := urls.absolute(url):
                hosts.setdefault(urls.host(address), []).append(url)
                owners.setdefault(urls.identity(address), url)
            else:
                yield Catch(url, Failure("bad address"))

        def catch(url: str) -> Catch:
            def check(target: str) -> None:
                self.refuse_forgotten(target)
                if urls.is_front_page(target) and not urls.is_front_page(url):
                    raise Failure("not found", "redirected to the front page")
                own = urls.identity(target) == urls.identity(url)
                if owners.setdefault(urls.identity(target), url) != url or (not own and known(target)):
                    raise Failure(ALREADY_FETCHED)

            return self._catch(url, check)

        yield from self._side_by_side(hosts, catch)

    def _catch(self, url: str, check: Callable[[str], None]) -> Catch:
        response = None
        try:
            check(url)
            fetched = self.fetcher.get(urls.canonical(url), check=check)
            if fetched.content_type.partition(";")[0].strip().lower() not in PAGE_TYPES:
                raise Failure("not a web page", fetched.content_type)
            response = fetched
            return Catch(
                url,
                article(self._extractor.extract(fetched.body, fetched.url, fetched.content_type)),
                fetched,
            )
        except Failure as failure:
            return Catch(url, failure.with_traceback(None), response)

    def _side_by_side(self, hosts: dict[str, list[str]], catch: Callable[[str], Catch]) -> Iterator[Catch]:
        connections = self.fetcher.settings.connections
        # The host with the most pages is popped first.
        waiting = sorted(hosts, key=lambda host: len(hosts[host]))
        results: queue.SimpleQueue[Catch | Exception] = queue.SimpleQueue()
        room, stop = threading.Semaphore(AHEAD), threading.Event()

        def work() -> None:
            while host := _pop(waiting):
                for url in hosts[host]:
                    room.acquire()
                    if stop.is_set():
                        return
                    try:
                        results.put(catch(url))
                    except Exception as error:
                        results.put(error)
                self.fetcher.hang_up(host)

        for _ in range(min(connections, len(hosts))):
            threading.Thread(target=work, daemon=True).start()
        try:
            for _ in range(sum(map(len, hosts.values()))):
                result = results.get()
                if isinstance(result, Exception):
                    raise result
                room.release()
                yield result
        finally:
            stop.set()
            room.release(connections)


def _pop(hosts: list[str]) -> str | None:
    try:
        return hosts.pop()
    except IndexError:
        return None
