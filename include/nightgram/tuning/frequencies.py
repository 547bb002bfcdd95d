"""Document frequencies: how many documents hold each word."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from nightgram import lm
from nightgram.core.arrays import Indices, load_arrays, save_arrays
from nightgram.corpus.collection import FIRST_WORD, Collection
from nightgram.lm.model import sorted_vocabulary
from nightgram.native.kernel import Ints, Longs, kernel

FORMAT = 1
MOST_WORDS = 1_500_000  # at twice this many words the rarest are dropped, which bounds the memory


def holders(collection: Collection, documents: Indices) -> Indices:
    """Returns how many of these documents hold each of the collection's words. The special words get zero."""
    counts, last = np.zeros((2, len(collection.words)), np.int64)
    _tally_holders(collection.ids, collection.starts, np.ascontiguousarray(documents, np.int64), last, counts)
    counts[:FIRST_WORD] = 0
    return counts


@dataclass(frozen=True)
class Frequencies:
    """The words of a whole archive, in a model's order, and how many documents hold each."""

    words: list[str]
    counts: Indices

    @classmethod
    def of(cls, parts: Iterable[tuple[Collection, Indices]]) -> Self:
        totals: Counter[str] = Counter()
        for collection, documents in parts:
            counts = holders(collection, documents)
            used = np.flatnonzero(counts)
            totals.update(dict(zip(collection.spell(used), counts[used].tolist(), strict=True)))
            if len(totals) > 2 * MOST_WORDS:
                totals = Counter(dict(totals.most_common(MOST_WORDS)))
        words = sorted_vocabulary(totals)
        return cls(words, np.array([totals[word] for word in words], np.int64))

    def ids(self, words: list[str]) -> Ints:
        """Returns each word's index in `self.words`. An unknown word gets that of `<unk>`, whose count is zero."""
        return lm.Model(self.words, []).ids(words)

    def save(self, path: Path) -> None:
        save_arrays(path, "word frequencies", FORMAT, {"words": "\n".join(self.words)}, counts=self.counts)

    @classmethod
    def load(cls, path: Path) -> Self:
        header, arrays = load_arrays(path, "word frequencies", FORMAT)
        return cls(header["words"].split("\n"), arrays["counts"])


@kernel
def _tally_holders(ids: Ints, starts: Longs, documents: Longs, last: Longs, counts: Longs) -> None:
    """Counts each word's documents. `last` notes the last document that held each word, counted from one."""
    for i in range(len(documents)):
        for at in range(starts[documents[i]], starts[documents[i] + 1]):
            counts[ids[at]] += last[ids[at]] != i + 1
            last[ids[at]] = i + 1
