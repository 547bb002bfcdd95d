"""Decodes the bytes of a page or a feed, and parses HTML."""

import codecs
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
PAGE_END = re.compile(rb"</(?:html|HTML|body|BODY)>")  # browsers read on after these, and libxml2 does not
HEAD = 16384
TAG = re.compile(
    r"</?(?:a|b|i|u|p|em|strong|span|div|font|br|img|sub|sup|code|cite|small|h\d)\b[^<>]*>", re.I
)


def to_utf8(data: bytes, content_type: str = "") -> bytes:
    """Converts the bytes to UTF-8, and removes the control characters that XML forbids."""
    if not _is_utf8(data):
        data = _decoded(data, content_type).encode(errors="replace")
    return data.removeprefix(codecs.BOM_UTF8).translate(None, CONTROL_BYTES)


def _is_utf8(data: bytes) -> bool:
    """Whether the bytes are UTF-8.

    UTF-16 and ISO 2022 can be valid UTF-8 too, but have NUL or escape bytes.
    """
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return b"\0" not in data and b"\x1b" not in data


def _decoded(data: bytes, content_type: str) -> str:
    header = CHARSET.search(content_type)
    own, language = DECLARED.search(data, 0, HEAD), LANGUAGE.search(data, 0, HEAD)
    declared = own[1].decode() if own else None
    # Servers send ISO-8859-1 or UTF-8 by default, so the page's own declaration overrules those two.
    if header and not (declared and header[1].lower() in ("iso-8859-1", "utf-8")):
        declared = header[1]
    return decode(data, declared, language[1].decode().lower() if language else None)


def is_binary(data: bytes) -> bool:
    """Whether the bytes are binary data, such as an image or a PDF that is served as a page."""
    start = decode(data[:2000]) if b"\0" in data[:2000] else data[:2000].decode("latin-1")
    return start.startswith("%PDF-") or len(re.findall("[\x01-\x08\x0e-\x19]", start)) > 1 + len(start) // 50


def parse_html(utf8: bytes) -> Element:
    parser = lxml.etree.HTMLParser(
        encoding="utf-8", remove_comments=True, remove_pis=True, collect_ids=False, huge_tree=True
    )
    utf8 = PAGE_END.sub(b"", utf8)
    try:
        root = lxml.etree.fromstring(utf8, parser)
    except lxml.etree.XMLSyntaxError:
        root = None
    if any(entry.type == lxml.etree.ErrorTypes.ERR_NO_MEMORY for entry in parser.error_log):
        raise MemoryError
    return lxml.etree.Element("html") if root is None else root


def plain(text: str) -> str:
    """Returns a title on one line, without the tags and entities that feeds and metadata leave in it."""
    return " ".join(mend(TAG.sub("", html.unescape(text[:2000]))).split())
