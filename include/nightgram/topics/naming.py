"""Keywords and names for the topics that clustering finds."""

from collections.abc import Container
from itertools import chain, count

import numpy as np

from nightgram.core.arrays import Floats, Indices
from nightgram.core.names import slug
from nightgram.releases.recipe import GENERAL
from nightgram.topics.features import Bags, centres

KEYWORDS = 10
COMMON_SHARE = 0.3  # a word in more than this share of the documents makes a poor keyword


class Keywords:
    """Finds the words that set some documents apart from those around them."""

    def __init__(self, bags: Bags) -> None:
        self.bags = bags
        short = [len(word.encode()) < 3 for word in bags.words]
        self.dull = np.array(short, np.bool_) | (bags.idf < -np.log(COMMON_SHARE))

    def background(self, rows: Indices | None = None) -> Floats:
        """Returns the unit centroid of these documents, or of all documents, which `of` contrasts a topic with."""
        around = (self.bags.vectors if rows is None else self.bags.vectors[rows]).mean(axis=0)
        return around / max(float(np.linalg.norm(around)), 1e-9)

    def of(self, rows: Indices, background: Floats) -> list[str]:
        own = centres(self.bags.vectors, [rows])[0]
        scores, held = own - background * 0.5, np.flatnonzero(own)
        ranking = held[np.lexsort((-scores[held], self.dull[held]))]
        return [self.bags.words[word] for word in ranking[:KEYWORDS]]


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
