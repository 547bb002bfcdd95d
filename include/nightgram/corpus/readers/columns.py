"""Finds which of a file's columns hold a document's fields."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from functools import lru_cache

# The likeliest name comes first. They are compared without case, accents, spaces and punctuation.
NAMES = {
    "text": "text body bodytext fulltext maintext plaintext rawtext articletext articlebody content contents "
    "articlecontent transcript article story document sentence inhalt obsah 正文 内容 पाठ "
    "description summary",
    "title": "title headline heading webtitle articletitle subject titel uberschrift titulek nadpis "
    "标题 शीर्षक",
    "id": "id docid documentid articleid guid uuid identifier",
    "url": "url link weburl articleurl articlelink articlesourcelink sourceurl permalink canonicalurl uri "
    "href odkaz 链接",
    "published": "published publishedat publisheddate publishedon publishedtime publishdate publishtime "
    "datepublished datepublish publicationdate webpublicationdate pubdate pubtime date datetime timestamp "
    "createdat created posted day time datum veroffentlicht 发布时间 日期 दिनांक तारीख",
    "labels": "labels label topics topic categories category section sectionname tags tag rubrik ressort "
    "kategorie rubrika 分类 श्रेणी",
    "source": "source sourcename publisher publication outlet site domain sourcedomain quelle zdroj "
    "来源 स्रोत",
}


def _plain(name: str) -> str:
    """Strips a column's name of case, accents, punctuation and any remark in brackets, as in "Date (UTC)"."""
    return re.sub(r"\(.*\)|[\W_]", "", unicodedata.normalize("NFKD", name[:200]).casefold())


ALIASES = {field: [_plain(name) for name in names.split()] for field, names in NAMES.items()}


def match_columns(names: Iterable[str], chosen: Mapping[str, str]) -> Mapping[str, str]:
    """Maps each field that the file has to its column's name. A field that is `chosen` as "" is not read."""
    return _match(tuple(names), tuple(chosen.items()))


@lru_cache(256)
def _match(names: tuple[str, ...], chosen: tuple[tuple[str, str], ...]) -> Mapping[str, str]:
    present = {_plain(name): name for name in reversed(names)}
    found = {field: name if name in names else present.get(_plain(name)) for field, name in chosen if name}
    for field, aliases in ALIASES.items():
        if field not in dict(chosen):
            free = (present[a] for a in aliases if a in present and present[a] not in found.values())
            found[field] = next(free, None)
    return {field: name for field, name in found.items() if name}


def lacking(names: Iterable[str], chosen: Mapping[str, str]) -> str | None:
    """Returns a message about a required column that is not among `names`, or None if none is missing."""
    names = list(names)
    found = match_columns(names, chosen)
    listed = ", ".join(repr(name[:40]) for name in names[:20]) or "none"
    for field, name in chosen.items():
        if name and field not in found:
            return f"there is no column {name!r}. The columns are: {listed}."
    if "text" not in found:
        return f"there is no `text` column. The columns are: {listed}. Name it with --text-column."
    return None
