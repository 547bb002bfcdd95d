"""A news site's files: robots.txt, RSS and Atom feeds, and pages with the clutter of real ones."""

import re
from collections.abc import Sequence
from email.utils import format_datetime
from html import escape
from urllib.parse import quote, urlsplit

from nightgram.deploy.demo.news import Article

ROBOTS = "User-agent: *\nDisallow: /search\nDisallow: /account/\nDisallow: /programmes/\n"
XML = '<?xml version="1.0" encoding="utf-8"?>\n'
SENTENCES_IN_A_PARAGRAPH = 3
PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<title>{title}</title>
{head}
<link rel="alternate" type="application/rss+xml" href="/feed.xml">
<style>body {{ font: 1.1rem/1.5 serif; max-width: 42rem; margin: auto }} nav a {{ margin-right: 1em }}</style>
</head>
<body>
<div class="cookie-banner">We use cookies to improve your experience. <button>Accept all</button></div>
<header><nav><a href="/">Home</a> <a href="/search">Search</a> <a href="/account/">Sign in</a></nav></header>
<main>
{main}
</main>
<aside class="newsletter"><h2>Newsletter</h2><p>Get the day's top stories in your inbox.</p></aside>
<footer><p>A local copy of articles from {outlet}, for nightgram's first run.</p></footer>
</body>
</html>
"""


def path(article: Article) -> str:
    parts = urlsplit(article.url)
    return quote(parts.path + (f"?{parts.query}" if parts.query else ""), safe="/?=&%,:+")


def front_page(outlet: str, articles: Sequence[Article]) -> str:
    main = f"<h1>{_text(outlet)}</h1>\n{_links(articles)}"
    return PAGE.format(title=_text(outlet), head="", main=main, outlet=_text(outlet))


def article_page(article: Article, others: Sequence[Article]) -> str:
    title, published = _text(article.title), article.published
    head = f"""<meta property="og:title" content="{title}">
<meta name="description" content="{_text(article.summary)}">
<meta property="article:published_time" content="{published.isoformat()}">"""
    body = "\n".join(f"<p>{_text(paragraph)}</p>" for paragraph in _paragraphs(article.text))
    main = f"""<article>
<header><h1>{title}</h1><time datetime="{published.isoformat()}">{published:%d %B %Y}</time></header>
<div class="article-body">
{body}
</div>
<div class="share"><a href="/account/share">Share this story</a></div>
</article>
<aside class="related"><h2>Latest stories</h2>{_links(others)}</aside>"""
    outlet = _text(article.outlet)
    return PAGE.format(title=f"{title} | {outlet}", head=head, main=main, outlet=outlet)


def rss(outlet: str, origin: str, articles: Sequence[Article]) -> str:
    items = "".join(
        f"<item><title>{_text(article.title)}</title><link>{_text(origin + path(article))}</link>"
        f"<pubDate>{format_datetime(article.published)}</pubDate></item>\n"
        for article in articles
    )
    about = f"<title>{_text(outlet)}</title><link>{origin}/</link><description>Latest news</description>"
    return f'{XML}<rss version="2.0"><channel>{about}\n{items}</channel></rss>'


def atom(outlet: str, origin: str, articles: Sequence[Article]) -> str:
    entries = "".join(
        f"<entry><title>{_text(article.title)}</title><id>{_text(origin + path(article))}</id>"
        f'<link href="{_text(origin + path(article))}"/>'
        f"<updated>{article.published.isoformat()}</updated></entry>\n"
        for article in articles
    )
    about = f"<title>{_text(outlet)}</title><id>{origin}/</id>"
    return f'{XML}<feed xmlns="http://www.w3.org/2005/Atom">{about}\n{entries}</feed>'


def _links(articles: Sequence[Article]) -> str:
    items = "".join(f'<li><a href="{_text(path(a))}">{_text(a.title)}</a></li>' for a in articles)
    return f"<ul>{items}</ul>"


def _paragraphs(text: str) -> list[str]:
    """Groups sentences into paragraphs, since the sample's texts have lost their line breaks."""
    sentences = re.split(r"(?<=[a-z]{4}\.)\s+(?=[A-Z])", text)
    step = SENTENCES_IN_A_PARAGRAPH
    return [" ".join(sentences[start : start + step]) for start in range(0, len(sentences), step)]


def _text(text: str) -> str:
    return escape(re.sub(r"[\x00-\x1f]", " ", text))  # XML forbids control characters
