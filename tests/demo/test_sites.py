from datetime import date
from urllib.parse import urljoin

import feedparser
import httpx
import pytest
import trafilatura
from nightgram.deploy.demo.sites import serve
from protego import Protego


@pytest.fixture(scope="module")
def client():
    with httpx.Client(trust_env=False) as client:
        yield client


def test_feeds_list_only_what_is_published_by_the_sites_day(articles, client):
    with serve(articles, {}) as sites:
        tomorrow = feedparser.parse(client.get(sites[0].feed).content).entries[0].link
        for site in sites:
            site.today = date(2017, 3, 13)
        feeds = [feedparser.parse(client.get(site.feed).content) for site in sites]
        assert client.get(tomorrow).status_code == 404
    assert [(feed.version, feed.bozo) for feed in feeds] == [("rss20", 0), ("rss20", 0), ("atom10", 0)]
    for feed in feeds:
        dates = [entry.get("published_parsed") or entry.updated_parsed for entry in feed.entries]
        assert [published.tm_mday for published in dates] == [12] * 4 + [11] * 4


def test_a_page_gives_back_its_article_and_none_of_the_clutter(articles, client):
    article = articles[0]
    with serve([article], {}) as (site,):
        page = client.get(feedparser.parse(client.get(site.feed).content).entries[0].link).text
    assert "<b>" not in page
    assert "cookies" in page
    assert trafilatura.extract(page).removeprefix(article.title).split() == article.text.split()


def test_robots_txt_allows_the_news_and_nothing_else_is_served(articles, client):
    with serve(articles, {}) as (site, *_):
        robots = Protego.parse(client.get(urljoin(site.feed, "/robots.txt")).text)
        assert client.get(urljoin(site.feed, "/pyproject.toml")).status_code == 404
    assert robots.can_fetch("/news/11-0", "nightgram")
    assert not robots.can_fetch("/search", "nightgram")
