"""An inverted index: documents cut into passages, and for each word the passages that hold it."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from nightgram import lm
from nightgram.core.arrays import Indices, spans
from nightgram.corpus.collection import END, FIRST_WORD
from nightgram.corpus.ledger import Description
from nightgram.event.segment import MOST_COUNT, Segment, address_hashes, invert
from nightgram.lm.model import SPECIALS
from nightgram.native.kernel import Floats, Ints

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


class Placed(NamedTuple):
    """A segment with its place in an index."""

    segment: Segment
    numbers: Ints
    """The index's id for each of the segment's words."""
    order: Ints
    """The segment's ids, sorted by the index's."""
    ordered: Ints
    """The index's ids, in that order."""


class Index:
    """Segments that are searched as one. Only the arrays with an entry for each word or passage are in memory."""

    def __init__(self, segments: Iterable[tuple[list[str], Segment]]) -> None:
        """Takes each segment with its word list."""
        self._numbers = known = {word: number for number, word in enumerate(SPECIALS)}
        self._placed: list[Placed] = []
        for words, segment in segments:
            uses = zip(words, segment.arrays["totals"].tolist(), strict=True)
            numbers = np.array(
                [known.setdefault(word, len(known)) if used else 0 for word, used in uses], np.int32
            )
            order = np.argsort(numbers).astype(np.int32)
            self._placed.append(Placed(segment, numbers, order, numbers[order]))
        self.words = list(known)
        self.totals, self.spread, self.holding = np.zeros((3, len(known)), np.int64)
        """Three counts for each word: its occurrences, the documents that hold it, and the passages that hold it."""
        for segment, numbers, _, _ in self._placed:
            self.totals[numbers] += segment.arrays["totals"]
            self.spread[numbers] += segment.arrays["spread"]
            self.holding[numbers] += np.diff(segment.arrays["postings"])
        self._first_passages, self._first_documents = (
            np.cumsum([0, *(len(each.segment.arrays[name]) for each in self._placed)])
            for name in ("sizes", "addresses")
        )
        self.document_count = int(self._first_documents[-1])
        self.sizes: Indices = self.column("sizes", np.int64)
        """The number of tokens in each passage."""
        self.documents: Ints = self.column("documents", np.int32)
        """The number of each passage's document."""
        self.documents += self._first_documents[:-1].astype(np.int32).repeat(np.diff(self._first_passages))
        self.tokens = int(self.sizes.sum())

    @classmethod
    def build(cls, text: lm.Text, bounds: Indices, labels: Sequence[Label]) -> Self:
        """Indexes a text in memory. `bounds` says where each document begins in it, and where the last one ends."""
        arrays = invert(text, bounds) | {"addresses": address_hashes([label.address for label in labels])}
        described = [Description(source, "", address, title) for source, title, address in labels]
        return cls([(text.words, Segment(arrays, {"ids": text.ids}, described.__getitem__))])

    @classmethod
    def of(cls, documents: Sequence[tuple[Label, Sequence[str]]]) -> Self:
        """Indexes documents that are given as spoken sentences. No document may be empty."""
        text = lm.Text.from_lines(sentence for _, sentences in documents for sentence in sentences)
        ends = np.flatnonzero(text.ids == END) + 1
        last = np.cumsum([len(sentences) for _, sentences in documents], dtype=np.int64) - 1
        return cls.build(text, np.concatenate([[0], ends[last]]), [label for label, _ in documents])

    def __len__(self) -> int:
        return len(self.documents)

    def column(self, name: str, dtype: type[np.generic]) -> NDArray[Any]:
        """Joins the array of this name from every segment."""
        joined = [each.segment.arrays[name].copy() for each in self._placed]
        return np.concatenate([np.empty(0, dtype), *joined])

    @cached_property
    def idf(self) -> Floats:
        return np.log((len(self) + 1) / (self.holding + 0.5)).astype(np.float32)

    @cached_property
    def norms(self) -> Floats:
        """The length of each passage's tf-idf vector. Any new text changes them all, so they are not stored."""
        return np.sqrt(self.sums(np.arange(len(self.words)), self.idf**2, DAMPED**2)).clip(1e-6)

    @cached_property
    def distinct(self) -> Floats:
        """How many different words each passage has."""
        return self.sums(np.arange(len(self.words)), np.ones(len(self.words)), PRESENCE)

    def numbers(self, words: Sequence[str]) -> Indices:
        """Returns each word's id in this index, or the id of `<unk>` for a word that it lacks."""
        return np.array([self._numbers.get(word, 0) for word in words], np.int64)

    def bag(self, text: lm.Text) -> tuple[Indices, Indices]:
        """Returns the ids of the text's words that the index has, and each one's count in the text."""
        words, counts = np.unique(self.numbers(text.words)[text.ids], return_counts=True)
        return words[words >= FIRST_WORD], counts[words >= FIRST_WORD]

    def sums(self, words: Indices, weights: np.ndarray, by_count: Floats) -> Floats:
        """Returns, for each passage, the sum over these words of their weight times `by_count[count]`."""
        sums, words, weights = (
            np.zeros(len(self), np.float32),
            words.astype(np.int32),
            weights.astype(np.float32),
        )
        for (segment, numbers, order, ordered), (start, stop) in zip(
            self._placed, pairwise(self._first_passages), strict=True
        ):
            own = order.take(ordered.searchsorted(words), mode="clip")
            held = numbers[own] == words
            segment.add(own[held].astype(np.int64), weights[held], by_count, sums[start:stop])
        return sums

    def text(self, passages: Indices) -> lm.Text:
        sizes, segments = self.sizes[passages], self._first_passages.searchsorted(passages, "right") - 1
        ids, starts = np.empty(sizes.sum(), np.int32), np.cumsum(sizes) - sizes
        for place in np.unique(segments).tolist():
            (segment, numbers, _, _), own = self._placed[place], segments == place
            ids[spans(starts[own], sizes[own])] = numbers[
                segment.ids(passages[own] - self._first_passages[place])
            ]
        return lm.Text(self.words, ids)

    def sentences(self, document: int) -> list[str]:
        """A document in spoken form."""
        passages = np.arange(*self.documents.searchsorted(np.array([document, document + 1], np.int32)))
        words = (self.words[word] for word in self.text(passages).ids.tolist())
        return " ".join(words).removesuffix(" </s>").split(" </s> ")

    def first(self, passages: Indices, tokens: int) -> Indices:
        """Returns the first of these passages, as many as it takes to reach `tokens` tokens."""
        return passages[: np.cumsum(self.sizes[passages]).searchsorted(tokens) + 1]

    def describe(self, document: int) -> Description:
        place = self._first_documents.searchsorted(document, "right") - 1
        return self._placed[place].segment.describe(int(document - self._first_documents[place]))

    def label(self, document: int) -> Label:
        described = self.describe(document)
        return Label(described.source, described.title, described.url or described.id)

    def at_addresses(self, addresses: Sequence[str]) -> dict[str, int]:
        """The last document at each of these addresses, for those that the index has."""
        found = np.flatnonzero(np.isin(self.column("addresses", np.uint64), address_hashes(addresses)))
        return {self.label(document).address: document for document in found.tolist()}
