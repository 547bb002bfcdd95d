"""Finds the entries that a source lists, following a site to its feeds and a sitemap index to its sitemaps."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from urllib.parse import urlsplit

from nightgram.crawl.client import Response
from nightgram.crawl.fetch import Fetcher
from nightgram.crawl.listing import NOT_A_FEED, ListedPage, Listing, read_listing
from nightgram.extract import urls
from nightgram.extract.dates import date_in_address
from nightgram.extract.failure import Failure
from nightgram.extract.markup import parse_html, to_utf8

FEED_TYPES = {f"application/{name}" for name in ("rss+xml", "atom+xml", "rdf+xml", "feed+json", "json")}
FEED_LINK = re.compile(r"(?:/(?:feed|rss|atom)/?|(?:rss|atom|feed)\.xml|\.rss|\.atom)$", re.IGNORECASE)
NOT_ARTICLES = re.compile(r"\b(?:comments?|kommentar-feed|oembed|wp-json)\b", re.IGNORECASE)
USUAL_PLACES = ("/feed", "/rss.xml", "/feed.xml", "/atom.xml", "/sitemap.xml")
MOST_FEEDS = 10
MOST_SITEMAPS = 50
MOST_ENTRIES = 200_000
CONDITIONS = {"etag": "If-None-Match", "last-modified": "If-Modified-Since"}

Validators = dict[str, dict[str, str]]
"""The HTTP headers that ask for each feed or sitemap only if it has changed."""


def discover(fetcher: Fetcher, url: str) -> list[str]:
    """Returns the address itself if it is a feed or a sitemap, or else the site's feeds and sitemaps."""
    response = fetcher.get(url)
    if _listing(response) is not None:
        return [url]
    return list(_of_site(fetcher, response, {}))


def _listing(response: Response) -> Listing | None:
    """Parses the response as a feed or a sitemap. Returns None if it is a web page."""
    try:
        return read_listing(response.body, response.url, response.content_type)
    except Failure as failure:
        is_page = "html" in response.content_type.lower() or b"<html" in response.body[:2000].lower()
        if failure.reason == NOT_A_FEED and not failure.detail and is_page:
            return None
        raise


def _of_site(fetcher: Fetcher, page: Response, known: Validators) -> dict[str, Response]:
    """Fetches the feeds that the page announces, and the site's news sitemaps.

    If there are none, it tries linked feeds, other sitemaps and the usual paths.
    """
    tree = parse_html(to_utf8(page.body, page.content_type))
    base = urls.absolute(next(iter(tree.xpath("//base/@href")), ""), page.url) or page.url
    announced = [
        link.get("href", "")
        for link in tree.iter("link")
        if {"alternate", "feed"} & set(link.get("rel", "").lower().split())
        and link.get("type", "").lower().partition(";")[0].strip() in FEED_TYPES
        and not NOT_ARTICLES.search(f"{link.get('href')} {link.get('title')}")
    ]
    linked = [
        href for href in tree.xpath("//a/@href") if FEED_LINK.search(href) and not NOT_ARTICLES.search(href)
    ]
    sitemaps = fetcher.robots(page.url).sitemaps
    news = [url for url in sitemaps if "news" in url.split("/", 3)[-1].lower()]
    # For the page of one section, take only its own feed, since the sitemaps cover the whole site.
    is_section = announced and urlsplit(page.url).path.strip("/")
    for links in (
        announced + ([] if is_section else news),
        linked,
        sitemaps,
        *([place] for place in USUAL_PLACES),
    ):
        addresses = dict.fromkeys(filter(None, (urls.absolute(link, base) for link in links)))
        if found := dict(_working(fetcher, list(addresses)[:MOST_FEEDS], known)):
            return found
    raise Failure(NOT_A_FEED, "it is a web page that leads to neither")


def _working(fetcher: Fetcher, addresses: list[str], known: Validators) -> Iterator[tuple[str, Response]]:
    for url in addresses:
        with suppress(Failure):
            response = fetcher.get(url, known.get(url))
            if response.status == 304 or _listing(response) is not None:
                yield url, response


@dataclass
class Survey:
    """The entries that a source lists tonight, and the errors met in reading them."""

    entries: list[ListedPage] = field(default_factory=list)
    validators: Validators = field(default_factory=dict)
    unchanged: bool = False
    """Whether a feed or a sitemap answered 304, so that `entries` is not all that the source lists."""
    errors: list[str] = field(default_factory=list)


def survey(fetcher: Fetcher, url: str, known: Validators, since: datetime) -> Survey:
    """Reads a source's feeds and sitemaps, and records failures instead of raising them.

    Sitemaps that an index dates before `since` are not fetched.
    """
    result = Survey()
    queue, fetched = [url], dict[str, Response]()
    for address in queue:
        if len(result.entries) > MOST_ENTRIES:
            break
        try:
            response = fetched.pop(address, None) or fetcher.get(address, known.get(address))
            if response.status == 304:
                result.validators[address], result.unchanged = known[address], True
                continue
            listing = _listing(response)
            if listing is None and address != url:
                raise Failure(NOT_A_FEED)
            if listing is None:
                fetched = _of_site(fetcher, response, known)
                queue += [found for found in fetched if found != url]
                continue
        except Failure as failure:
            result.errors.append(f"{address}: {failure}")
            continue
        result.entries += (
            entry if entry.date else replace(entry, changed=date_in_address(entry.url))
            for entry in listing.entries
        )
        queue += [child for child in _recent(listing.sitemaps, since) if child not in queue][
            : max(MOST_SITEMAPS - len(queue), 0)
        ]
        if not listing.sitemaps:  # an index that has not changed may name sitemaps that have
            result.validators[address] = {
                condition: response.headers[name]
                for name, condition in CONDITIONS.items()
                if name in response.headers
            }
    return result


def _recent(sitemaps: list[ListedPage], since: datetime) -> list[str]:
    """Returns the addresses of the recent sitemaps: news sitemaps first, then the newest.

    An undated sitemap is judged by the year and month in its name.
    """
    ranked = {}
    for sitemap in sitemaps:
        path = sitemap.url.split("/", 3)[-1].lower()
        named = re.search(r"(?<!\d)(19\d\d|20\d\d)(?:[-_/]?(0[1-9]|1[0-2]))?", path)
        month = (int(named[1]), int(named[2] or 12)) if named else (since.year, since.month)
        if sitemap.date >= since if sitemap.date else month >= (since.year, since.month):
            ranked[sitemap.url] = ("news" in path, sitemap.date or since, month)
    return sorted(ranked, key=ranked.__getitem__, reverse=True)[:MOST_SITEMAPS]
