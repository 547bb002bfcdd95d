"""Web addresses: resolving them, and telling when two name the same page."""

import re
from urllib.parse import unquote, urljoin, urlsplit, urlunsplit

LONGEST = 4096
PORTS = {"http": 80, "https": 443}
TRACKING = re.compile(
    r"utm_\w+|(?:at|ns|pk|mtm|itm)_(?:campaign|medium|source|content|term|kwd|keyword|mchannel|linkname|fee"
    r"|custom\d|format|link_\w+|ptr_name|bbc_team)\w*|mc_[ce]id|wt[._]\w*mc\w*|(?:fb|g|d|ms|y|tw|tt)clid"
    r"|[gw]braid|igshid|_ga|_gl|_hs(?:enc|mi)|cmp|cmpid|icid|ncid|ocid|ito|smid|smtyp|xtor|maca|mkt_tok"
    r"|ref_src|traffic_source|sara_ref|phpsessid|jsessionid",
    re.IGNORECASE,
)
FROM_FEED = re.compile(
    r"(?:ref|src|source|from|partner|emc|mod|feedtype|origin)=(?:rss|feed|atom)[\w.-]*", re.I
)


def absolute(link: str, base: str = "") -> str | None:
    """Resolves the link to an http or https address, or returns None if it is not one."""
    try:
        url = urljoin(base, link.strip())
        parts = urlsplit(url)
        usable = parts.scheme in PORTS and parts.hostname and parts.port != 0 and parts.username is None
    except ValueError:
        return None
    return url if usable and len(url) <= LONGEST and url.isprintable() else None


def host(url: str) -> str:
    """The server's name, with its port if that is not the scheme's own."""
    parts = urlsplit(url)
    name = (parts.hostname or "").rstrip(".")
    name = f"[{name}]" if ":" in name else name
    return name if parts.port in (None, PORTS[parts.scheme]) else f"{name}:{parts.port}"


def origin(url: str) -> str:
    return f"{urlsplit(url).scheme}://{host(url)}"


def site(url: str) -> str:
    """The host without the prefixes under which one publisher serves pages and feeds."""
    return re.sub(r"^(?:www\d?|feeds?|rss)\.(?=.*\.)", "", host(url))


def is_front_page(url: str) -> bool:
    return canonical(url) == f"{origin(url)}/"


def canonical(url: str) -> str:
    """The address without its fragment, its tracking parameters and its default port."""
    parts = urlsplit(url)
    query = [
        pair
        for pair in parts.query.split("&")
        if pair and not TRACKING.fullmatch(pair.partition("=")[0]) and not FROM_FEED.fullmatch(pair)
    ]
    path = re.sub(r"(?i);jsessionid=[^/;]*", "", parts.path) or "/"
    return urlunsplit((parts.scheme, host(url), path, "&".join(query), ""))


def identity(url: str) -> str:
    """Returns a key that is equal for addresses which differ only in scheme, `www.`, tracking, escapes or parameter
    order.
    """
    parts = urlsplit(canonical(url))
    query = "&".join(sorted(parts.query.split("&")))
    return f"{parts.netloc.removeprefix('www.')}{unquote(parts.path, errors='backslashreplace')}?{query}"
