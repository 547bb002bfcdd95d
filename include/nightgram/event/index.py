"""An inverted index: documents cut into passages, and for each word the passages that hold it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from nightgram import lm
from nightgram.core.arrays import Indices
from nightgram.corpus.collection import END, FIRST_WORD
from nightgram.native.kernel import Bytes, Floats, Ints, Longs, kernel

PASSAGE_TOKENS = 200
MOST_COUNT = 255
COUNTS: Floats = np.arange(MOST_COUNT + 1, dtype=np.float32)
PRESENCE: Floats = COUNTS.clip(0, 1)
DAMPED: Floats = PRESENCE + np.log(COUNTS.clip(1))
"""Falavigna and Gretter's term frequency (eq. 2)."""


class Label(NamedTuple):
    """A document's description in a report."""

    source: str
    title: str
    address: str
    """The document's URL, or its id if it has none."""


@dataclass(frozen=True, eq=False)
class Index:
    words: list[str]
    labels: Sequence[Sequence[str]]
    """The fields of each document's `Label`."""
    ids: Ints
    starts: Longs
    """Where each passage begins in `ids`, and where the last one ends."""
    documents: Ints
    """The number of each passage's document."""
    norms: Floats
    """The length of each passage's tf-idf vector."""
    distinct: Floats
    """How many different words each passage has."""
    postings: Longs
    """Where each word's entries begin in `holders` (passages) and `counts`, and where the last word's end."""
    holders: Ints
    counts: Bytes
    totals: Longs
    """How often each word occurs."""
    spread: Longs
    """How many documents hold each word."""

    @classmethod
    def build(cls, text: lm.Text, bounds: Indices, labels: Sequence[Sequence[str]]) -> Self:
        """Indexes a text. `bounds` says where each document begins in it, and where the last one ends."""
        ids, size = text.checked_ids(), len(text.words)
        starts, documents = _passages(ids, bounds)
        postings, totals, spread = (np.zeros(length, np.int64) for length in (size + 1, size, size))
        _count(ids, starts, documents, np.full(size, -1, np.int32), postings[1:], totals, spread)
        np.cumsum(postings, out=postings)
        holders, counts = np.empty(postings[-1], np.int32), np.empty(postings[-1], np.uint8)
        _post(ids, starts, np.full(size, -1, np.int32), postings.copy(), holders, counts)
        norms, distinct = np.zeros((2, len(documents)), np.float32)
        arrays = ids, starts, documents, norms, distinct, postings, holders, counts, totals, spread
        index = cls(text.words, labels, *arrays)
        every = np.arange(size)
        norms[:] = np.sqrt(index.sums(every, index.idf**2, DAMPED**2)).clip(1e-6)
        distinct[:] = index.sums(every, np.ones(size), PRESENCE)
        return index

    @classmethod
    def of(cls, documents: Sequence[tuple[Label, Sequence[str]]]) -> Self:
        """Indexes documents that are given as spoken sentences. No document may be empty."""
        text = lm.Text.from_lines(sentence for _, sentences in documents for sentence in sentences)
        ends = np.flatnonzero(text.ids == END) + 1
        last = np.cumsum([len(sentences) for _, sentences in documents], dtype=np.int64) - 1
        return cls.build(text, np.concatenate([[0], ends[last]]), [label for label, _ in documents])

    def __len__(self) -> int:
        return len(self.documents)

    @cached_property
    def sizes(self) -> Indices:
        """The number of tokens in each passage."""
        return np.diff(self.starts)

    @cached_property
    def holding(self) -> Indices:
        """How many passages hold each word."""
        return np.diff(self.postings)

    @cached_property
    def idf(self) -> Floats:
        return np.log((len(self) + 1) / (self.holding + 0.5)).astype(np.float32)

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return dict(zip(self.words, range(len(self.words)), strict=True))

    def numbers(self, words: Sequence[str]) -> Indices:
        """Returns each word's id in this index, or the id of `<unk>` for a word that it lacks."""
        return np.array([self._numbers.get(word, 0) for word in words], np.int64)

    def bag(self, text: lm.Text) -> tuple[Indices, Indices]:
        """Returns the ids of the text's words that the index has, and each one's count in the text."""
        words, counts = np.unique(self.numbers(text.words)[text.ids], return_counts=True)
        return words[words >= FIRST_WORD], counts[words >= FIRST_WORD]

    def sums(self, words: Indices, weights: np.ndarray, by_count: Floats) -> Floats:
        """Returns, for each passage, the sum over these words of their weight times `by_count[count]`."""
        sums = np.zeros(len(self), np.float32)
        _add(words, weights.astype(np.float32), by_count, self.postings, self.holders, self.counts, sums)
        return sums

    def text(self, passages: Indices) -> lm.Text:
        sizes = self.sizes[passages]
        places = np.repeat(self.starts[passages] - np.cumsum(sizes) + sizes, sizes) + np.arange(sizes.sum())
        return lm.Text(self.words, self.ids[places])

    def first(self, passages: Indices, tokens: int) -> Indices:
        """Returns the first of these passages, as many as it takes to reach `tokens` tokens."""
        return passages[: np.cumsum(self.sizes[passages]).searchsorted(tokens) + 1]

    def label(self, document: int) -> Label:
        return Label(*self.labels[document])


def _passages(ids: Ints, bounds: Indices) -> tuple[Longs, Ints]:
    """Cuts each document, between sentences, into passages of even length."""
    sentences = np.concatenate([[0], np.flatnonzero(ids == END) + 1])[:-1]
    documents = bounds.searchsorted(sentences, "right") - 1
    sizes = np.diff(bounds)[documents]
    pieces = (sentences - bounds[documents]) * np.maximum(1, np.rint(sizes / PASSAGE_TOKENS)) // sizes
    opens = (np.diff(documents, prepend=-1) != 0) | (np.diff(pieces, prepend=-1) != 0)
    return np.append(sentences[opens], len(ids)).astype(np.int64), documents[opens].astype(np.int32)


@kernel
def _count(
    ids: Ints, starts: Longs, documents: Ints, last: Ints, holding: Longs, totals: Longs, spread: Longs
) -> None:
    for passage in range(len(documents)):
        for i in range(starts[passage], starts[passage + 1]):
            word = ids[i]
            totals[word] += 1
            if word >= FIRST_WORD and last[word] != passage:
                if last[word] < 0 or documents[last[word]] != documents[passage]:
                    spread[word] += 1
                holding[word] += 1
                last[word] = passage


@kernel
def _post(ids: Ints, starts: Longs, last: Ints, ends: Longs, holders: Ints, counts: Bytes) -> None:
    for passage in range(len(starts) - 1):
        for i in range(starts[passage], starts[passage + 1]):
            word = ids[i]
            if word < FIRST_WORD:
                continue
            if last[word] != passage:
                last[word] = passage
                holders[ends[word]] = passage
                counts[ends[word]] = 1
                ends[word] += 1
            elif counts[ends[word] - 1] < MOST_COUNT:
                counts[ends[word] - 1] += 1


@kernel
def _add(
    words: Longs,
    weights: Floats,
    by_count: Floats,
    postings: Longs,
    holders: Ints,
    counts: Bytes,
    sums: Floats,
) -> None:
    for i in range(len(words)):
        weight = weights[i]
        for at in range(postings[words[i]], postings[words[i] + 1]):
            sums[holders[at]] += weight * by_count[counts[at]]
