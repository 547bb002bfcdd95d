"""Each outlet as a site of its own on loopback."""

import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from datetime import date
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer

from nightgram.deploy.demo import pages
from nightgram.deploy.demo.news import Article
from nightgram.deploy.stack.home import HOST, free_port

HTML = "text/html"


class Site(ThreadingTCPServer):
    """One outlet's web site, which shows the articles that were published before `today`."""

    daemon_threads = allow_reuse_address = True

    def __init__(self, outlet: str, articles: Sequence[Article], port: int, atom: bool) -> None:
        super().__init__((HOST, free_port(port)), _Handler)
        self.outlet, self.atom = outlet, atom
        self.articles = sorted(articles, key=lambda article: article.published, reverse=True)
        self.today = date.max
        self.host = f"{HOST}:{self.server_address[1]}"
        self.feed = f"http://{self.host}/feed.xml"

    def find(self, path: str) -> tuple[str, str] | None:
        """A file's content type and text."""
        shown = [article for article in self.articles if article.published.date() < self.today]
        if path == "/robots.txt":
            return "text/plain", pages.ROBOTS
        if path == "/feed.xml":
            kind, write = ("atom", pages.atom) if self.atom else ("rss", pages.rss)
            return f"application/{kind}+xml", write(self.outlet, f"http://{self.host}", shown)
        if path == "/":
            return HTML, pages.front_page(self.outlet, shown)
        for article in shown:  # a crawler may drop the tracking parameters
            if path in (pages.path(article), pages.path(article).partition("?")[0]):
                return HTML, pages.article_page(article, [other for other in shown[:6] if other != article])
        return None

    def handle_error(self, *_: object) -> None:
        """Ignores errors, since a crawler that is stopped hangs up in mid-page."""


class _Handler(BaseHTTPRequestHandler):
    server: Site

    def do_GET(self) -> None:
        if not (found := self.server.find(self.path)):
            self.send_error(404)
            return
        body = found[1].encode()
        self.send_response(200)
        self.send_header("Content-Type", f"{found[0]}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_: object) -> None:
        pass


@contextmanager
def serve(articles: Sequence[Article], ports: Mapping[str, int]) -> Iterator[list[Site]]:
    """Serves a site for each outlet, on the port that `ports` names if that is free.

    Every third site has an Atom feed.
    """
    with ExitStack() as stack:
        sites = []
        for index, outlet in enumerate(sorted({article.outlet for article in articles})):
            own = [article for article in articles if article.outlet == outlet]
            site = stack.enter_context(Site(outlet, own, ports.get(outlet, 0), atom=index % 3 == 2))
            threading.Thread(target=site.serve_forever, args=[0.1], daemon=True).start()
            stack.callback(site.shutdown)
            sites.append(site)
        yield sites
