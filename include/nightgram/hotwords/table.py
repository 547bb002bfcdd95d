"""A table of names and rare terms as they are written, with how common, recent and topical each is."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
import regex

from nightgram.core.arrays import load_arrays, save_arrays
from nightgram.errors import InputError

FORMAT = 1
KIND = "table of names"
FILE = "names.npz"
"""The file that `adapt` and `roster` write beside their model."""
NUMBERS = ("documents", "last_day", "in_topic", "listed")
WORD = regex.compile(r"[\p{L}\p{M}\p{N}]+(?:['’][\p{L}\p{M}]+)*")


class Entry(NamedTuple):
    written: str
    documents: int = 1
    """How many documents have this spelling."""
    last_day: int = 0
    """The day of the newest of them, as `date.toordinal()`, or 0 if none is dated."""
    topic: str = ""
    """The topic that has the most of them, if any has one."""
    in_topic: int = 0
    """How many of them that topic has."""
    listed: bool = False
    """Whether the operator gave the name, in a roster or a seed."""


@dataclass(frozen=True)
class NameTable:
    entries: Sequence[Entry] = ()
    articles: Sequence[Sequence[str]] = ()
    """The names of each of the newest documents, which show what names one story has together."""

    @classmethod
    def of_people(cls, people: Iterable[tuple[str, str, str]]) -> "NameTable":
        """A roster's table, from each person's given names, surname and topic."""
        spellings = (
            Entry(" ".join(written.split()), topic=topic, in_topic=bool(topic), listed=True)
            for given, surname, topic in people
            for written in dict.fromkeys((f"{given} {surname}".strip(), surname))
            if written.strip()
        )
        return cls.join([cls(list(spellings))])

    @classmethod
    def join(cls, tables: Iterable["NameTable"]) -> "NameTable":
        """Adds the tables up. A name keeps the topic that the operator gave it, or else its largest."""
        joined: dict[str, Entry] = {}
        articles: list[Sequence[str]] = []
        for table in tables:
            articles += table.articles
            for entry in table.entries:
                joined[entry.written] = _sum(old, entry) if (old := joined.get(entry.written)) else entry
        return cls(list(joined.values()), articles)

    def under(self, topic: str) -> "NameTable":
        """The same names, all in one topic."""
        return NameTable([entry._replace(topic=topic, in_topic=entry.documents) for entry in self.entries])

    def without(self, banned: Callable[[list[str]], set[str]]) -> "NameTable":
        """Drops the names that hold a banned word. `banned` picks those words out of a list."""
        text = "\n".join(entry.written for entry in self.entries).replace("’", "'")
        if not (unwanted := banned(list({*text.split(), *WORD.findall(text)}))):
            return self
        names = zip(self.entries, text.split("\n"), strict=True)
        kept = {
            entry.written: entry
            for entry, name in names
            if unwanted.isdisjoint([*name.split(), *WORD.findall(name)])
        }
        return NameTable(
            list(kept.values()), [[name for name in own if name in kept] for own in self.articles]
        )

    def save(self, path: Path) -> None:
        topics = {topic: at for at, topic in enumerate(sorted({entry.topic for entry in self.entries}))}
        arrays = {
            name: np.array([getattr(entry, name) for entry in self.entries], np.int32) for name in NUMBERS
        }
        arrays["topic"] = np.array([topics[entry.topic] for entry in self.entries], np.int32)
        numbers = {entry.written: number for number, entry in enumerate(self.entries)}
        arrays["mentions"] = np.array([numbers[name] for own in self.articles for name in own], np.int32)
        arrays["article_ends"] = np.cumsum(list(map(len, self.articles)), dtype=np.int64)
        text = "".join(f"{entry.written}\n" for entry in self.entries).encode(errors="replace")
        save_arrays(
            path, KIND, FORMAT, {"topics": list(topics)}, written=np.frombuffer(text, np.uint8), **arrays
        )

    @classmethod
    def load(cls, path: Path) -> Self:
        header, arrays = load_arrays(path, KIND, FORMAT)
        try:
            columns = {name: arrays[name].tolist() for name in NUMBERS}
            columns["written"] = arrays["written"].tobytes().decode().split("\n")[:-1]
            columns["topic"] = [header["topics"][number] for number in arrays["topic"].tolist()]
            columns["listed"] = map(bool, columns["listed"])
            entries = map(Entry._make, zip(*(columns[name] for name in Entry._fields), strict=True))
            names = [columns["written"][number] for number in arrays["mentions"].tolist()]
            bounds = pairwise([0, *arrays["article_ends"].tolist()])
            return cls(list(entries), [names[start:end] for start, end in bounds])
        except (KeyError, IndexError, ValueError, TypeError):
            raise InputError(f"{path} is not a nightgram {KIND}, or it is damaged.") from None


def _sum(first: Entry, second: Entry) -> Entry:
    own = max(first, second, key=lambda entry: (entry.listed and bool(entry.topic), entry.in_topic))
    return Entry(
        first.written,
        first.documents + second.documents,
        max(first.last_day, second.last_day),
        own.topic,
        sum(entry.in_topic for entry in (first, second) if entry.topic == own.topic),
        first.listed or second.listed,
    )
