"""Reads OPML subscription lists. Many are not well-formed XML, so they are read tag by tag."""

import re
from dataclasses import dataclass
from html import unescape

from nightgram.extract.markup import plain, to_utf8

TAG = re.compile(r"<(/?)outline\b", re.IGNORECASE)
# Quotes are often unescaped, so a value ends only at a quote before the next attribute or the tag's end.
ATTRIBUTE = re.compile(r"""\s(\w+)\s*=\s*(["'])(.{0,5000}?)\2(?=\s+[\w:.-]+\s*=|\s*/?>)""", re.DOTALL)
ENTITY = re.compile(r"&#?\w+;")  # the semicolon is required, or `&copy=1` in an address would become ©


@dataclass(frozen=True, slots=True)
class Subscription:
    url: str
    title: str
    folder: str
    line: int


def read_opml(data: bytes) -> list[Subscription]:
    text = re.sub(
        r"(?s)<!--.*?(?:-->|\Z)", lambda comment: "\n" * comment[0].count("\n"), to_utf8(data).decode()
    )
    before, *parts = TAG.split(text)
    subscriptions, folders, line = [], [""], 1 + before.count("\n")
    for closing, tag in zip(parts[::2], parts[1::2], strict=True):
        if closing:
            folders = folders[:-1] or [""]
        else:
            values = {name.lower(): value.strip() for name, _, value in ATTRIBUTE.findall(tag[:20000])}
            title = plain(values.get("title") or values.get("text", ""))
            if url := values.get("xmlurl") or values.get("htmlurl") or values.get("url"):
                url = ENTITY.sub(lambda entity: unescape(entity[0]), url)
                subscriptions.append(Subscription(url, title, folders[-1], line))
            if not re.search(r"""["']\s*/>\s*(?:</|\Z)""", tag):
                folders.append(title)
        line += tag.count("\n")
    return subscriptions
