"""Keywords and names for the topics that clustering finds."""

from collections.abc import Container
from itertools import chain, count

import numpy as np

from nightgram.core.arrays import Floats, Indices, Mask
from nightgram.core.names import slug
from nightgram.corpus.collection import Collection
from nightgram.releases.recipe import GENERAL
from nightgram.topics.dull import are_dull
from nightgram.topics.features import Bags, centres

KEYWORDS, CANDIDATES = 10, 40
SAMPLED_DOCUMENTS = 24
PHRASE_REACH, PHRASE_USES = 3, 3  # a phrase is so many words on each side, and is fixed if it occurs so often
COMMON_SHARE = 0.3  # a word in more than this share of the documents makes a poor keyword


class Keywords:
    """Finds the words that set some documents apart from those around them."""

    def __init__(self, bags: Bags, collection: Collection, documents: Indices) -> None:
        """`documents` are the collection's documents that the bags' rows stand for."""
        self.bags, self._collection, self._documents = bags, collection, documents
        numbers = {word: number for number, word in enumerate(collection.words)}
        self._ids = np.array([numbers[word] for word in bags.words], np.int64)
        short = [len(word.encode()) < 3 for word in bags.words]
        self.common = bags.idf < -np.log(COMMON_SHARE)
        self.dull = are_dull(bags.words, bags.idf) | np.array(short, np.bool_)

    def background(self, rows: Indices | None = None) -> Floats:
        """Returns the unit centroid of these documents, or of all documents, which `of` contrasts a topic with."""
        around = (self.bags.vectors if rows is None else self.bags.vectors[rows]).mean(axis=0)
        return around / max(float(np.linalg.norm(around)), 1e-9)

    def of(self, rows: Indices, background: Floats) -> list[str]:
        own = centres(self.bags.vectors, [rows])[0]
        scores, held = own - background * 0.5, np.flatnonzero(own)
        ranking = held[np.lexsort((-scores[held], self.common[held], self.dull[held]))][:CANDIDATES]
        ranking = ranking[np.argsort(self.dull[ranking] | self._are_formulaic(ranking, rows), kind="stable")]
        return [self.bags.words[word] for word in ranking[:KEYWORDS]]

    def _are_formulaic(self, words: Indices, rows: Indices) -> Mask:
        """Which words these documents mostly have within one fixed phrase, such as a row of share buttons."""
        ids = self._collection.text(self._documents[rows[:: 1 + len(rows) // SAMPLED_DOCUMENTS]]).ids
        places = np.flatnonzero(np.isin(ids, self._ids[words], kind="table"))
        around = ids.take(places[:, None] + np.arange(-PHRASE_REACH, PHRASE_REACH + 1), mode="clip")
        phrases, counts = np.unique(around, axis=0, return_counts=True)
        is_own = phrases[:, PHRASE_REACH] == self._ids[words][:, None]
        repeated = (is_own * counts * (counts >= PHRASE_USES)).sum(axis=1)
        return 2 * repeated > (is_own * counts).sum(axis=1)


def new_name(keywords: list[str], parent: str | None, taken: Container[str]) -> str:
    """Returns a new topic's name: its parent's name and two keywords. The name stays when the keywords change."""
    parts = parent.split("-") if parent else []
    inherited = len(parts)
    for word in map(slug, keywords):
        if word and "-" not in word and not any(word[:5] == part[:5] for part in parts):
            parts.append(word)
    first, others = parts[: inherited + 1], parts[inherited + 1 :]
    stems = [slug(" ".join([*first, other])) or "topic" for other in others or [""]]
    names = chain(stems, (f"{stems[0]}-{n}" for n in count(2)))
    return next(name for name in names if name != GENERAL and name not in taken)
