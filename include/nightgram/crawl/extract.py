"""The title, date and main text of a web page."""

from datetime import UTC

from nightgram.crawl.page import Page
from nightgram.crawl.pool import Extractor

__all__ = ["Extractor", "Page", "extract"]


def extract(html: bytes, url: str = "", content_type: str = "") -> Page:
    """Runs in this process, without limits. Give pages from the web to an `Extractor`."""
    import trafilatura

    from nightgram.crawl.dates import parse_date
    from nightgram.crawl.markup import parse_html, plain, to_utf8
    from nightgram.crawl.walls import wall_in

    tree = parse_html(to_utf8(html, content_type))
    title = plain(tree.findtext(".//h1") or tree.findtext(".//title") or "")
    published = parse_date(
        next(iter(tree.xpath("//meta[@property='article:published_time']/@content|//time/@datetime")), "")
    )
    text = trafilatura.extract(tree, include_comments=False) or ""
    return Page(title, published and published.astimezone(UTC), text, wall=wall_in(text))
