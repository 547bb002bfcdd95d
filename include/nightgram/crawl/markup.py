"""From the bytes of a page or a feed to text and to a tree."""

import html
import re

import lxml.etree
from lxml.etree import _Element as Element

from nightgram.text.encoding import decode, mend

CHARSET = re.compile(r"charset\s*=\s*[\"']?([\w.:-]+)", re.IGNORECASE)
DECLARED = re.compile(
    rb"<(?:\?xml[^<>]{0,80}encoding|meta[^<>]{0,200}charset)\s*=\s*[\"']?([\w.:-]+)", re.IGNORECASE
)
LANGUAGE = re.compile(rb"(?:<html[^<>]{0,400}\blang=[\"']?|<(?:dc:)?language>)([a-z]{2})\b", re.IGNORECASE)
CONTROL_BYTES = bytes(set(range(32)) - set(b"\t\n\r"))
HEAD = 16384
TAG = re.compile(
    r"</?(?:a|b|i|u|p|em|strong|span|div|font|br|img|sub|sup|code|cite|small|h\d)\b[^<>]*>", re.I
)


def to_utf8(data: bytes, content_type: str = "") -> bytes:
    """In UTF-8, whatever the bytes were in, and without the control characters that XML forbids."""
    header, own, language = (
        CHARSET.search(content_type),
        DECLARED.search(data, 0, HEAD),
        LANGUAGE.search(data, 0, HEAD),
    )
    declared = own[1].decode() if own else None
    # These two are what servers say when nobody has told them better.
    if header and not (declared and header[1].lower() in ("iso-8859-1", "utf-8")):
        declared = header[1]
    text = decode(data, declared, language[1].decode().lower() if language else None)
    return text.encode(errors="replace").translate(None, CONTROL_BYTES)


def parse_html(utf8: bytes) -> Element:
    parser = lxml.etree.HTMLParser(
        encoding="utf-8", remove_comments=True, remove_pis=True, collect_ids=False, huge_tree=True
    )
    root = lxml.etree.fromstring(utf8, parser) if utf8.strip() else None
    return lxml.etree.Element("html") if root is None else root


def plain(text: str) -> str:
    """A title on one line, without the tags and entities that feeds and metadata leave in it."""
    return " ".join(mend(TAG.sub("", html.unescape(text[:2000]))).split())
