"""The rules of a robots.txt (RFC 9309) that apply to us."""

import re
from collections.abc import Iterator

from protego import Protego

PRODUCT = "nightgram"
MOST_BYTES = 512 * 1024  # section 2.5 asks for at least 500 KiB
RECORD = re.compile(
    r"\s*(user[- ]?agent|di[as]{2,3}ll?[oa]w|allow|crawl[- ]delay|request[- ]rate|site-?maps?)[\s:]+(.*)",
    re.I,
)


class Robots:
    def __init__(self, data: bytes = b"") -> None:
        if len(data) >= MOST_BYTES:  # half a rule could allow more than the whole one
            data = data[: max(data.rfind(b"\n"), data.rfind(b"\r")) + 1]
        encoding = "utf-16" if data.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig"
        self._rules = Protego.parse("\n".join(_records(data.decode(encoding, "replace"))))

    def allows(self, url: str) -> bool:
        return self._rules.can_fetch(url, PRODUCT)

    @property
    def delay(self) -> float:
        rate = self._rules.request_rate(PRODUCT)
        return max(self._rules.crawl_delay(PRODUCT) or 0.0, rate.seconds / rate.requests if rate else 0.0)

    @property
    def sitemaps(self) -> list[str]:
        return list(self._rules.sitemaps)


def _records(text: str) -> Iterator[str]:
    """Rewrites the lines on which Protego departs from the RFC.

    It takes a group for "night" to mean us but not one for "nightgram/1.0", lets an unknown record
    end a list of user agents, and reads `Allow: /index.html` as allowing `/` too.
    """
    for line in re.split(r"[\r\n]+", text):
        if not (record := RECORD.match(line.partition("#")[0])):
            continue
        field, value = record[1].lower(), record[2].strip()
        if field.startswith("user"):
            token = re.split(r"[^a-z_-]", value.lower())[0]
            value = "*" if value.split()[:1] == ["*"] else PRODUCT if token == PRODUCT else "other"
        elif field == "allow" and value.endswith("/index.html"):
            value += "*"
        yield f"{field}: {value}"
