import gzip
import json
import re
from contextlib import suppress
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st
from nightgram.config.crawl import Source
from nightgram.crawl.listing import ListedPage, read_listing
from nightgram.crawl.opml import read_opml
from nightgram.crawl.robots import Robots
from nightgram.extract.dates import parse_date
from nightgram.extract.failure import Failure

URL, TITLE = "https://news.invalid/a?x=1&copy=2", "Příliš žluťoučký kůň & syn"
NOON = datetime(2017, 3, 14, 12, tzinfo=UTC)
RSS = f"""<rss version="2.0"><channel><language>cs</language><item><title>{TITLE}</title><link>{URL}</link>
<pubDate>Tue, 14 Mar 2017 13:00:00 +0100</pubDate></item></channel></rss>"""
ATOM = f"""<feed xmlns="http://www.w3.org/2005/Atom"><entry><id>tag:1</id>
<title type="html">&lt;b>{TITLE}&lt;/b>&#xD83D;</title>
<link rel="enclosure" href="/a.mp3"/><link href="/a?x=1&amp;copy=2"/>
<updated>2018-01-01T00:00:00Z</updated><published>2017-03-14T12:00:00Z</published></entry></feed>"""
JSON = json.dumps({"items": [7, {"id": URL, "title": TITLE, "date_published": "2017-03-14T07:00:00-05:00"}]})
NEWS = f"""<urlset xmlns="http://wrong.invalid/"><url><image:image><image:loc>/a.jpg</image:loc></image:image>
<loc> {URL} </loc><news:news><news:publication_date>2017-03-14T12:00Z</news:publication_date>
<news:title><![CDATA[{TITLE}]]></news:title></news:news></url></urlset>"""
SAVED = {
    "utf-8": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("text", [RSS, ATOM, JSON, NEWS], ids=["rss", "atom", "json", "news sitemap"])
def test_every_format_gives_the_same_entry(text, saved):
    assert read_listing(SAVED[saved](text), "https://news.invalid/feed").entries == [
        ListedPage(URL, TITLE, NOON)
    ]


@pytest.mark.parametrize("label", ["windows-1250", "utf-8", "iso-8859-1", "nonsense"])
def test_a_legacy_feed_is_read_whatever_its_label(label):
    data = f'Warning: headers sent\n<?xml version="1.0" encoding="{label}"?>{RSS}'.encode("cp1250")
    assert read_listing(data, content_type="text/xml; charset=ISO-8859-1").entries[0].title == TITLE


@pytest.mark.parametrize("text", [RSS, NEWS], ids=["rss", "sitemap"])
def test_entities_are_not_expanded(text, tmp_path):
    (file := tmp_path / "private").write_text("private")
    doctype = f'<!DOCTYPE x [<!ENTITY file SYSTEM "{file.as_uri()}"><!ENTITY word "private">]>'
    (entry,) = read_listing((doctype + text.replace("copy=2", "&file;&word;")).encode()).entries
    assert "private" not in entry.url


@given(
    st.sampled_from([RSS, ATOM, JSON, NEWS]), st.integers(0, 300), st.integers(0, 40), st.binary(max_size=9)
)
def test_a_damaged_listing_gives_web_addresses_or_a_failure(text, start, length, junk):
    data = text.encode()
    with suppress(Failure):
        entries = read_listing(data[:start] + junk + data[start + length :], "https://news.invalid/").entries
        assert all(entry.url.lower().startswith("http") for entry in entries)


@pytest.mark.parametrize(
    "text",
    [
        "2017-03-14T12:00:00.000Z", "2017/3/14 12:00", "Tue, 14 Mar 17 07:00:00 EST", "1489492800",
        "Tue Mar 14 13:00:00 CET 2017", "March 14th, 2017 at 5:30 p.m. IST", "14. března 2017 13:00 SEČ",
        "Di, 14. März 2017, 13:00 MEZ", "14.03.2017 12:00 Uhr", "03/14/2017 12:00 PM", "14 मार्च 2017, 12:00",
        "2017年3月14日 20:00 +08:00", "14 de marzo de 2017 12:00", "Tue, 14 Mar 2017 15:00:00 GMT+3",
    ],
)  # fmt: skip
def test_dates_are_read_as_sites_spell_them(text):
    assert parse_date(text) == NOON


@pytest.mark.parametrize(
    "text", ["", "2017", "0001-01-01T00:00:00+01:00", "31 February 2017", "14 apples 2017"]
)
def test_what_is_no_date_gives_none(text):
    assert parse_date(text) is None


def sitemap(kind, *items):
    inner = "sitemap" if kind == "sitemapindex" else "url"
    rows = "".join(f"<{inner}><loc>{url}</loc><lastmod>{day}</lastmod></{inner}>" for url, day in items)
    return f"<{kind}>{rows}</{kind}>"


def test_a_site_is_crawled_through_its_sitemap_index_without_its_archive(site, crawler):
    dated = site.article("a").replace("<body>", '<meta name="date" content="2017-03-13"><body>')
    index = [
        ("/new.xml.gz", "2017-03-14"),
        ("/old.xml", "2012-01-01"),
        ("/posts-2016-11.xml", ""),
        ("/index.xml", ""),
    ]
    pages = [("/a", "2017-03-14"), ("/b", "2016-01-01"), ("/2015/01/02/c", "")]
    site.routes |= {
        "/": "<html><body>Welcome</body></html>",
        "/robots.txt": f"Sitemap: {site.url}/index.xml",
        "/index.xml": sitemap("sitemapindex", *index),
        "/new.xml.gz": gzip.compress(sitemap("urlset", *pages).encode()),
        "/a": dated,
    }
    report = crawler(Source(url=site.url))
    assert (report.fates, report.skipped, report.error) == ({"kept": 1}, {"too old": 2}, None)
    assert site.paths == ["/", "/index.xml", "/new.xml.gz", "/a"]
    assert crawler.documents[0].published == datetime(2017, 3, 13, tzinfo=UTC)


@pytest.mark.parametrize(
    ("page", "feed"),
    [
        ('<link rel="Alternate" type="application/rss+xml" href="all">', "/all"),
        ('<a href="/news/rss.xml">RSS</a>', "/news/rss.xml"),
        ('<link rel="alternate" type="application/rss+xml" href="/comments/feed">', "/feed.xml"),
    ],
)
def test_a_sites_feed_is_found_from_its_address_and_asked_for_conditionally(site, crawler, page, feed):
    site.publish("/chatter", feed="/comments/feed")
    site.publish("/a", feed=feed, headers={"ETag": '"1"'})
    site.routes["/"] = f"<html>{page}</html>"
    crawler(Source(url=site.url))
    assert crawler(Source(url=site.url), day=16).error is None
    assert [document.url for document in crawler.documents] == [f"{site.url}/a"]
    assert site.requests[-1].headers["If-None-Match"] == '"1"'


def test_real_feeds_and_sitemaps_give_every_entry_with_no_garbled_title(shared):
    files = [*shared.glob("samples/feeds/*/*"), *shared.glob("samples/sitemaps/*/*")]
    assert len(files) > 60
    for file in files:
        data = file.read_bytes()
        listing = read_listing(data)
        entries = listing.entries + listing.sitemaps
        tags = rb"</(?:item|entry)>" if "feeds" in file.parts[-3] else rb"</(?:url|sitemap)>"
        assert entries, file
        assert len(re.findall(tags, data)) in (0, len(entries)), file
        for entry in entries:
            assert entry.url.startswith("http"), file
            assert not re.search(r"\ufffd|[\x80-\x9f]|Ã[^A-Z]|â€|&#?\w+;|[À-ÿ]{5}", entry.title), file


def test_real_opml_files_give_every_feed(shared):
    counts = {file.stem: len(read_opml(file.read_bytes())) for file in shared.glob("samples/opml/*.opml")}
    assert counts == {
        "Germany": 5,
        "India": 36,
        "News": 11,
        "Subs": 207,
        "United_Kingdom": 5,
        "United_States": 10,
    }


def test_real_robots_files_are_read_as_protego_reads_them(shared):
    from protego import Protego

    files = list(shared.glob("samples/robots/sites/*"))
    assert len(files) == 120
    for file in files:
        text = file.read_text(encoding="utf-8", errors="replace")
        ours, theirs = Robots(file.read_bytes()), Protego.parse(text)
        for url in (f"https://news.invalid{path}" for path in re.findall(r"llow: *(/\S*)", text)[:30]):
            assert ours.allows(url) == theirs.can_fetch(url, "nightgram"), (file, url)
