"""Finds the people that a written text names, from its capital letters alone.

News introduces a person by a full name and then uses the surname. So two capitalised words are a person if the
second also stands alone in that document, the first seldom does anywhere, and neither is an everyday word.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence

import regex

from nightgram.rosters.person import PARTICLES, Person

CAPITALISED = r"(?:\p{Lu}['’])?\p{Lu}\p{Ll}[\p{L}\p{M}]*+(?:-\p{Lu}\p{L}++)?"
LINK = rf"(?:(?:{'|'.join(sorted(PARTICLES - {'do', 'ten', 'das', 'den', 'des', 'der', 'zu'}))}) (?:de[nr] |la )?)?"
NAME = regex.compile(rf"\b{LINK}{CAPITALISED}")
RUN = regex.compile(rf"{NAME.pattern}(?: {LINK}{CAPITALISED})*")
SMALL = regex.compile(r"\b\p{Ll}++")
MOST_ALONE = 0.3  # at most this share of a given name's uses may have no surname after it
MOST_SMALL = 0.1  # a name may have this many lower-case uses for each capitalised one
PRODUCTIVE = 3  # a given name seen with this many surnames makes any plausible surname count


def small_words(text: str) -> list[str]:
    return SMALL.findall(text)


def find_people(documents: Sequence[str], inflected: str | None = None) -> list[Person]:
    """Returns the people whom the documents name.

    Full names that match the pattern `inflected` are not in their base form, and are skipped.
    """
    small = Counter(word for text in documents for word in small_words(text))
    by_document = [[NAME.findall(run) for run in RUN.findall(text)] for text in documents]
    capital = Counter(word for runs in by_document for run in runs for word in run)
    everyday = {word for word, count in capital.items() if small[word.lower()] > MOST_SMALL * count}
    closing = Counter(run[-1] for runs in by_document for run in runs)
    pairs: set[tuple[str, str]] = set()
    confirmed: set[tuple[str, str]] = set()
    for runs in by_document:
        alone = {run[-1] for run in runs if everyday.issuperset(run[:-1])}  # as in "But Smith"
        own = {(run[-2], run[-1]) for run in runs if len(run) > 1}
        pairs |= own
        confirmed |= {pair for pair in own if pair[1] in alone}

    def is_plausible(given: str, surname: str) -> bool:
        return (
            closing[given] <= MOST_ALONE * capital[given]
            and everyday.isdisjoint((given, surname))
            and " " not in given
            and given.lower() not in PARTICLES
            and not (inflected and regex.search(inflected, f"{given} {surname}"))
        )

    surnames = defaultdict(set)
    for given, surname in confirmed:
        if is_plausible(given, surname):
            surnames[given].add(surname)
    return [
        Person(given, surname)
        for given, surname in sorted(pairs)
        if surname in surnames[given] or (len(surnames[given]) >= PRODUCTIVE and is_plausible(given, surname))
    ]
