"""A release's names, ready to be looked up."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from functools import lru_cache

import numpy as np

from nightgram.hotwords.sounds import SoundIndex, letters_of
from nightgram.hotwords.table import Entry, NameTable

HALF_LIFE = 30  # days
TOPIC_NAMES = 20
ARTICLES, MOST_STORY_NAMES = 3, 300
USUAL_NAMES = 80  # in one article
FEWEST_ARTICLES = 1000  # a smaller table's clues count as if it had so many
COMMON = 0.1  # a name that this share of the articles have is no clue
LEAST_EVIDENCE = 6  # more than one name can give
LEAST_SHARE = 0.35  # of all the clues' evidence
NEARLY = 0.8  # an article must have this share of the best one's score


class Lookup:
    """The names of a table, by their letters, their sound and their topic.

    `words` are the release's vocabulary, which tells a misheard name from an ordinary word.
    """

    def __init__(self, table: NameTable, words: Iterable[str] = ()) -> None:
        entries = table.entries
        self._words = set(map(str.lower, words))
        self._today = max((entry.last_day for entry in entries), default=0)
        letters = letters_of("\n".join(entry.written for entry in entries)).split("\n")[: len(entries)]
        self._spelt: dict[str, Entry] = {}
        self._topical: dict[str, list[Entry]] = defaultdict(list)
        for own, entry in zip(letters, entries, strict=True):
            rival = self._spelt.setdefault(own, entry)
            if (entry.listed, entry.documents) > (rival.listed, rival.documents):
                self._spelt[own] = entry
            if entry.topic and (entry.listed or 2 * entry.in_topic > max(entry.documents, 2)):
                self._topical[entry.topic].append(entry)
        self._articles = table.articles
        self._holders: dict[str, list[int]] = defaultdict(list)
        for number, names in enumerate(table.articles):
            for name in names:
                self._holders[name].append(number)
        # A long article has many names by chance, so each of them says less.
        self._damping = np.sqrt(USUAL_NAMES / np.maximum(list(map(len, table.articles)), USUAL_NAMES))
        self._letters = list(self._spelt)
        self._written = {entry.written.casefold() for entry in entries}
        self._index = SoundIndex(self._letters)
        self.alike = lru_cache(10_000)(self._alike)
        self.of_topic = lru_cache(1000)(self._of_topic)

    def entry(self, name: str) -> Entry | None:
        """The name's entry, if the table has just this spelling, in any letter case."""
        return (
            self._spelt.get(letters_of(name)) if name.replace("’", "'").casefold() in self._written else None
        )

    def knows(self, word: str) -> bool:
        """Whether the table or the vocabulary has the word, or each part of it."""
        parts = word.lower().replace("’", "'").replace(".", "-").split("-")
        return bool(self.entry(word)) or all(
            part in self._words or part.isdigit() or self.entry(part) for part in parts
        )

    def prior(self, entry: Entry, topics: Collection[str]) -> float:
        """How likely the name is to be said, from 0 to 1, by how common, recent and topical it is."""
        if entry.listed:
            return 1.0 if not entry.topic or entry.topic in topics else 0.7
        recent = 0.5 ** ((self._today - entry.last_day) / HALF_LIFE)
        topical = entry.in_topic / entry.documents if entry.topic in topics else 0
        return (min(math.log10(entry.documents) / 2, 1) + recent + topical) / 3

    def of_articles(self, clues: Mapping[str, float]) -> list[str]:
        """The names of the few articles that share the most with these weighted clues, if any shares enough.

        A clue counts by how rare it is among the articles. The names of the best article come first.
        """
        scores, total = np.zeros(len(self._articles)), 0.0
        for clue, weight in clues.items():
            holders = self._holders.get(clue, [])
            evidence = weight * max(
                math.log(COMMON * max(len(scores), FEWEST_ARTICLES) / max(len(holders), 1)), 0
            )
            scores[holders] += evidence
            total += evidence
        scores *= self._damping
        least = max(LEAST_EVIDENCE, LEAST_SHARE * total, NEARLY * scores.max(initial=0))
        best = [
            number
            for number in np.argsort(-scores, kind="stable")[:ARTICLES].tolist()
            if scores[number] >= least
        ]
        ranked = (
            sorted(self._articles[number], key=lambda name: len(self._holders[name])) for number in best
        )
        return list(dict.fromkeys(name for names in ranked for name in names))[:MOST_STORY_NAMES]

    def _alike(self, letters: str) -> list[tuple[Entry, float]]:
        return [(self._spelt[self._letters[number]], score) for number, score in self._index.alike(letters)]

    def _of_topic(self, topic: str) -> list[str]:
        """The names that are most typical of a topic. A surname is left out if the full name is there."""
        ranked = sorted(
            (entry for entry in self._topical.get(topic, ()) if not entry.written.islower()),
            key=lambda entry: (-self.prior(entry, [topic]), " " not in entry.written, entry.written),
        )
        return without_parts(entry.written for entry in ranked[: 3 * TOPIC_NAMES])[:TOPIC_NAMES]


def without_parts(names: Iterable[str]) -> list[str]:
    """The names in their order, each once, without those that are a part of another."""
    distinct = list(dict.fromkeys(names))
    words = (name.split() for name in distinct)
    parts = {
        " ".join(own[start:end])
        for own in words
        for start in range(len(own))
        for end in range(start + 1, len(own) + 1)
        if end - start < len(own)
    }
    return [name for name in distinct if name not in parts]
