"""A night's documents as arrays of word ids, oldest first. Subsets are arrays of document numbers."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import NDArray

from nightgram import lm
from nightgram.core.arrays import Indices, load_arrays, save_arrays

if TYPE_CHECKING:
    import pyarrow as pa
    from scipy.sparse import csr_array

FORMAT = 1
UNDATED = 0
END = 2  # the id of </s>
FIRST_WORD = 3  # <unk>, <s> and </s> come before it


@dataclass(frozen=True)
class Collection:
    words: list[str]
    ids: NDArray[np.int32]
    starts: Indices
    """Where each document begins in `ids`, and where the last one ends."""
    keys: NDArray[np.uint64]
    """Each document's hash, the same on every night."""
    days: NDArray[np.int32]
    """Each document's day of publication, as `date.toordinal()`, or UNDATED."""
    labels: list[list[str]]

    @classmethod
    def from_table(cls, documents: "pa.Table") -> Self:
        """Builds the collection from the documents of a corpus snapshot."""
        import pyarrow as pa
        import pyarrow.compute as pc

        spoken = documents["spoken"]
        text = lm.Text.from_bytes(b"".join(spoken.cast(pa.large_binary()).to_pylist()))
        sentences = np.cumsum(pc.count_substring(spoken, "\n").to_numpy(), dtype=np.int64)
        ends = np.flatnonzero(text.ids == END)[sentences - 1] + 1
        days = [day.toordinal() if day else UNDATED for day in documents["day"].to_pylist()]
        return cls(
            list(text.words),
            text.ids,
            np.concatenate([[0], ends]),
            documents["key"].to_numpy(),
            np.array(days, np.int32),
            documents["labels"].to_pylist(),
        )

    @classmethod
    def load(cls, path: Path) -> Self:
        header, arrays = load_arrays(path, "collection", FORMAT)
        return cls(**{**header, **arrays})

    def save(self, path: Path) -> None:
        header = {"words": self.words, "labels": self.labels}
        save_arrays(
            path,
            "collection",
            FORMAT,
            header,
            ids=self.ids,
            starts=self.starts,
            keys=self.keys,
            days=self.days,
        )

    def __len__(self) -> int:
        return len(self.keys)

    @cached_property
    def sizes(self) -> Indices:
        """The number of tokens in each document."""
        return np.diff(self.starts)

    def size(self, documents: Indices) -> int:
        return int(self.sizes[documents].sum())

    def tokens(self, document: int) -> NDArray[np.int32]:
        return self.ids[self.starts[document] : self.starts[document + 1]]

    def text(self, documents: Indices) -> lm.Text:
        return lm.Text(self.words, np.concatenate([self.ids[:0], *map(self.tokens, documents)]))

    def without(self, documents: Indices) -> "Collection":
        rest = np.setdiff1d(np.arange(len(self)), documents)
        starts, labels = np.cumsum([0, *self.sizes[rest]]), [self.labels[document] for document in rest]
        return Collection(self.words, self.text(rest).ids, starts, self.keys[rest], self.days[rest], labels)

    def counts(self, documents: Indices) -> "csr_array":
        """How often each of these documents holds each word."""
        from scipy.sparse import csr_array

        bags = [np.unique(self.tokens(document), return_counts=True) for document in documents]
        words = np.concatenate([self.ids[:0], *(words for words, _ in bags)])
        counts = np.concatenate([self.ids[:0], *(counts for _, counts in bags)], dtype=np.float32)
        starts = np.cumsum([0, *(len(words) for words, _ in bags)], dtype=np.int32)
        return csr_array((counts, words, starts), shape=(len(documents), len(self.words)))

    def opening(self, document: int, sentences: int) -> int:
        """How many tokens the document's first sentences have."""
        return int(np.flatnonzero(self.tokens(document) == END)[:sentences][-1]) + 1

    def spell(self, ids: NDArray[np.integer]) -> list[str]:
        return [self.words[word] for word in ids.tolist() if word >= FIRST_WORD]
