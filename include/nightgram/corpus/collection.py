"""Documents as arrays of word ids, oldest first. A subset is an array of document numbers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import NDArray

from nightgram import lm
from nightgram.core.arrays import Indices, Keys, Mask, load_arrays, save_arrays
from nightgram.corpus.hashes import digest
from nightgram.lm.model import SPECIALS
from nightgram.native.kernel import Floats, Ints, Longs, kernel

if TYPE_CHECKING:
    import pyarrow as pa
    from scipy.sparse import csr_array

FORMAT = 2
KIND = "collection"
UNDATED = 0
END = 2  # the id of </s>
FIRST_WORD = 3  # <unk>, <s> and </s> come before it


@dataclass(frozen=True)
class Collection:
    words: list[str]
    ids: NDArray[np.int32]
    starts: Indices
    """Where each document begins in `ids`, and where the last one ends."""
    keys: Keys
    """Each document's hash, the same on every night."""
    days: NDArray[np.int32]
    """Each document's day of publication, as `date.toordinal()`, or UNDATED."""
    labels: list[list[str]]
    sources: Keys
    """The hash of each document's source."""
    speech: Mask
    """Which documents are transcripts of speech."""

    @classmethod
    def from_table(cls, documents: "pa.Table") -> Self:
        """Tokenises a table with the columns `spoken`, `key`, `day`, `labels`, `source` and `speech`."""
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
            np.fromiter(map(digest, documents["source"].to_pylist()), np.uint64, len(documents)),
            documents["speech"].to_numpy(),
        )

    @classmethod
    def join(cls, parts: Sequence["Collection"]) -> "Collection":
        """All the parts' documents on one word list, sorted stably by day, with the undated first."""
        numbers = {word: number for number, word in enumerate(SPECIALS)}
        ids, at = np.empty(sum(len(part.ids) for part in parts), np.int32), 0
        for part in parts:
            renumbered = np.array([numbers.setdefault(word, len(numbers)) for word in part.words], np.int32)
            ids[at : at + len(part.ids)] = renumbered[part.ids]
            at += len(part.ids)
        joined = cls(
            list(numbers),
            ids,
            np.concatenate([[0], *(part.sizes for part in parts)]).cumsum(),
            np.concatenate([np.empty(0, np.uint64), *(part.keys for part in parts)]),
            np.concatenate([np.empty(0, np.int32), *(part.days for part in parts)]),
            [labels for part in parts for labels in part.labels],
            np.concatenate([np.empty(0, np.uint64), *(part.sources for part in parts)]),
            np.concatenate([np.empty(0, np.bool_), *(part.speech for part in parts)]),
        )
        in_order = (np.diff(joined.days) >= 0).all()
        return joined if in_order else joined._only(np.argsort(joined.days, kind="stable"))

    @classmethod
    def load(cls, path: Path) -> Self:
        """Loads a collection. The ids are mapped into memory, so only those that are used are read."""
        header, arrays = load_arrays(path, KIND, FORMAT, mapped=("ids",))
        count = len(arrays["keys"])
        in_format_1 = {"sources": np.zeros(count, np.uint64), "speech": np.zeros(count, np.bool_)}
        return cls(**{**in_format_1, **header, **arrays})

    def save(self, path: Path) -> None:
        header = {"words": self.words, "labels": self.labels}
        names = ("ids", "starts", "keys", "days", "sources", "speech")
        save_arrays(path, KIND, FORMAT, header, **{name: getattr(self, name) for name in names})

    def __len__(self) -> int:
        return len(self.keys)

    @cached_property
    def sizes(self) -> Indices:
        """The number of tokens in each document."""
        return np.diff(self.starts)

    @cached_property
    def sentences(self) -> Indices:
        """The number of sentences in each document."""
        return np.diff(np.flatnonzero(self.ids == END).searchsorted(self.starts))

    @cached_property
    def _by_key(self) -> tuple[Indices, Keys]:
        order = np.argsort(self.keys)
        return order, self.keys[order]

    def find(self, keys: Keys) -> Indices:
        """The numbers of the documents with these keys, in rising order. Each must be here."""
        order, known = self._by_key
        return np.sort(order[known.searchsorted(keys)])

    def size(self, documents: Indices) -> int:
        return int(self.sizes[documents].sum())

    def tokens(self, document: int) -> NDArray[np.int32]:
        return self.ids[self.starts[document] : self.starts[document + 1]]

    def text(self, documents: Indices) -> lm.Text:
        documents = np.asarray(documents, np.int64)
        # Documents that follow one another are copied as one stretch.
        starts = self.starts[documents[np.diff(documents, prepend=-2) != 1]].tolist()
        stops = self.starts[documents[np.diff(documents, append=-2) != 1] + 1].tolist()
        stretches = (self.ids[start:stop] for start, stop in zip(starts, stops, strict=True))
        return lm.Text(self.words, np.concatenate([self.ids[:0], *stretches]))

    def take(self, rows: Indices) -> "Collection":
        """Returns a collection of these documents, in this order, with only the words that they use."""
        taken = self._only(np.asarray(rows, np.int64))
        used = np.zeros(len(self.words), bool)
        used[:FIRST_WORD] = used[taken.ids] = True
        numbers = np.cumsum(used, dtype=np.int32) - 1
        words = [self.words[word] for word in np.flatnonzero(used).tolist()]
        return replace(taken, words=words, ids=numbers[taken.ids])

    def without(self, documents: Indices) -> "Collection":
        """Returns the collection without these documents, on the same word list."""
        return self._only(np.setdiff1d(np.arange(len(self)), documents))

    def _only(self, rows: Indices) -> "Collection":
        starts = np.concatenate([[0], np.cumsum(self.sizes[rows])])
        labels = [self.labels[row] for row in rows.tolist()]
        columns = self.keys[rows], self.days[rows], labels, self.sources[rows], self.speech[rows]
        return Collection(self.words, self.text(rows).ids, starts, *columns)

    def only_tokens(self, kept: Mask) -> "Collection":
        """Returns the same documents with only these tokens, which must be whole sentences. Some may be empty."""
        return replace(self, ids=self.ids[kept], starts=np.flatnonzero(kept).searchsorted(self.starts))

    def counts(self, documents: Indices) -> "csr_array":
        """How often each of these documents holds each word."""
        from scipy.sparse import csr_array

        documents = np.ascontiguousarray(documents, np.int64)
        starts, tally = np.zeros(len(documents) + 1, np.int32), np.zeros(len(self.words), np.int32)
        words, counts = np.empty(self.size(documents), np.int32), np.empty(self.size(documents), np.float32)
        _bag_words(self.ids, self.starts, documents, tally, starts, words, counts)
        used = slice(starts[-1])
        bags = csr_array((counts[used].copy(), words[used].copy(), starts), (len(documents), len(self.words)))
        return bags.tocsc().tocsr()  # this sorts each row's words in linear time

    def spell(self, ids: NDArray[np.integer]) -> list[str]:
        return [self.words[word] for word in ids.tolist() if word >= FIRST_WORD]


@kernel
def _bag_words(
    ids: Ints, bounds: Longs, documents: Longs, tally: Ints, starts: Ints, words: Ints, counts: Floats
) -> None:
    """Lists each document's different words and their counts. `tally` is all zeros before and after."""
    size = 0
    for row in range(len(documents)):
        for at in range(bounds[documents[row]], bounds[documents[row] + 1]):
            words[size] = ids[at]
            size += tally[ids[at]] == 0
            tally[ids[at]] += 1
        for entry in range(starts[row], size):
            counts[entry], tally[words[entry]] = tally[words[entry]], 0
        starts[row + 1] = size
