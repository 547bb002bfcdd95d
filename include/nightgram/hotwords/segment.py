"""A recogniser's words, and which of them are known names or may be misheard ones."""

from collections.abc import Iterable, Iterator, Sequence
from enum import Enum
from typing import NamedTuple, Self

import regex

from nightgram.hotwords.lookup import Lookup, without_parts
from nightgram.hotwords.sounds import LONGEST_NAME, PARTICLES

PARTS = regex.compile(r"([^\p{L}\p{N}]*+)(.*?)((?:['’]s)?[^\p{L}\p{M}\p{N}]*+)", regex.DOTALL)
LONGEST_WORD = 60  # characters
MOST_WORDS = 200  # only the last so many words of a hypothesis are looked up


class Doubt(Enum):
    """What speaks for some heard words being a misheard name."""

    UNKNOWN = "the release knows no such word"
    CAPITALISED = "they have capitals"
    MIXED = "one is unknown, but another is an ordinary word"
    ORDINARY = "nothing"


class Heard(NamedTuple):
    before: str
    word: str
    after: str
    """The punctuation after the word, with any possessive ending."""

    @classmethod
    def of(cls, text: str) -> Self:
        parts = PARTS.fullmatch(text) if len(text) <= LONGEST_WORD else None
        return cls(*parts.groups()) if parts else cls(text, "", "")

    @property
    def has_capital(self) -> bool:
        return self.word != self.word.lower() and self.word.replace("’", "'").partition("'")[0] != "I"


class Span(NamedTuple):
    """The words from `start` up to, but not including, `end`."""

    start: int
    end: int

    @property
    def size(self) -> int:
        return self.end - self.start

    @property
    def places(self) -> range:
        return range(self.start, self.end)

    def meets(self, other: "Span") -> bool:
        return self.start < other.end and other.start < self.end


class Segment:
    def __init__(self, texts: Sequence[str], lookup: Lookup) -> None:
        self.lookup, self._first = lookup, max(len(texts) - MOST_WORDS, 0)
        self.words = list(map(Heard.of, texts))
        self._has_case = not ((letters := "".join(texts)).islower() or letters.isupper())
        places = [place for place in range(self._first, len(texts)) if any(map(str.isalpha, texts[place]))]
        self._unknown = {place for place in places if not lookup.knows(self.words[place].word)}
        self._names = self._unknown | set(filter(self._looks_like_a_name, places))
        self._spans = list(self._unpunctuated())
        entries = {span: entry for span in self._spans if (entry := lookup.entry(self.text(span)))}
        self.known = {
            span: entry.written
            for span, entry in entries.items()
            if self.is_name(span) and not entry.written.islower()
        }
        """The names that the table has just as they were heard."""
        self.clues = without_parts(self.known.values())
        self._right = {place for span in self.known if span.size > 1 for place in span.places}

    def text(self, span: Span) -> str:
        return " ".join(self.words[place].word for place in span.places)

    def trust(self, names: Iterable[str]) -> None:
        """Takes the words that are spelt as one of these names to be right."""
        spellings = set(map(str.casefold, names))
        trusted = (span for span in self._spans if self.text(span).casefold() in spellings)
        self._right.update(place for span in trusted for place in span.places)

    def is_name(self, span: Span) -> bool:
        """Whether the words look like a name: they have capitals, or the release does not know them."""
        inner = (place in self._names or self.words[place].word in PARTICLES for place in span.places)
        return {span.start, span.end - 1} <= self._names and all(inner)

    def open_spans(self) -> list[Span]:
        """The spans with a word that may be wrong."""
        return [span for span in self._spans if not self._right.issuperset(span.places)]

    def unknown_names(self) -> list[Span]:
        """The spans that look like names and are not in the table. One word alone must be an unknown one."""
        spans = (span for span in self.open_spans() if self.is_name(span) and span not in self.known)
        return [span for span in spans if span.size > 1 or span.start in self._unknown]

    def difference(self, span: Span, name: str) -> tuple[Span, list[str]]:
        """What is left of the span and of the name without the words that both begin or end with."""
        (start, end), words = span, name.casefold().split()
        while start < end and words and self.words[start].word.casefold() == words[0]:
            start, words = start + 1, words[1:]
        while start < end and words and self.words[end - 1].word.casefold() == words[-1]:
            end, words = end - 1, words[:-1]
        return Span(start, end), words

    def may_be_wrong(self, span: Span) -> bool:
        return self._right.isdisjoint(span.places)

    def doubt(self, span: Span) -> Doubt:
        if not self._unknown.isdisjoint(span.places):
            return Doubt.UNKNOWN if self.is_name(span) else Doubt.MIXED
        return Doubt.CAPITALISED if self.is_name(span) else Doubt.ORDINARY

    def _looks_like_a_name(self, place: int) -> bool:
        heard = self.words[place]
        entry = self.lookup.entry(heard.word)
        is_listed = bool(entry and not entry.written.islower())
        if not self._has_case:
            return is_listed
        opens = not place or heard.before or any(sign in self.words[place - 1].after for sign in ".!?:")
        return heard.has_capital and (is_listed or not opens)

    def _unpunctuated(self) -> Iterator[Span]:
        for start in range(self._first, len(self.words)):
            for last in range(start, min(start + LONGEST_NAME, len(self.words))):
                if not self.words[last].word or (
                    last > start and (self.words[last - 1].after or self.words[last].before)
                ):
                    break
                yield Span(start, last + 1)
