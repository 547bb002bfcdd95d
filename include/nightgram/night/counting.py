"""Counts the n-grams of one part of a component, sealed or recent, from documents of a collection."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from nightgram import lm
from nightgram.config.models import ModelSettings
from nightgram.core.arrays import Floats, Indices
from nightgram.corpus.collection import FIRST_WORD, Collection
from nightgram.lm import discounts
from nightgram.lm.counts import NgramCounts, count_text, word_counts
from nightgram.lm.model import SPECIALS
from nightgram.night.seal import TextSize
from nightgram.releases.component_names import Kind
from nightgram.topics.identifier import damped

if TYPE_CHECKING:
    from scipy.sparse import csr_array

BAG_STEPS = 32  # damped word counts are multiplied by this and stored as integers
_component: ContextVar[str | None] = ContextVar("component", default="")


@contextmanager
def naming(component: str | None) -> Iterator[None]:
    """Makes the warnings about discounts say which component they are about. None silences them."""
    token = _component.set(component)
    try:
        yield
    finally:
        _component.reset(token)


def _name_the_component(record: logging.LogRecord) -> bool:
    if component := _component.get():
        record.msg, record.args = f"{component}: {record.getMessage()}", ()
    return component is not None


discounts.log.addFilter(_name_the_component)


def min_counts_for(kind: Kind, settings: ModelSettings) -> tuple[int, ...]:
    return settings.min_counts if kind is Kind.PACKAGE else settings.topic_min_counts


class PartCounter:
    """Counts subsets of one collection. Words outside the vocabulary count as `<unk>`."""

    def __init__(self, collection: Collection, vocabulary: list[str], settings: ModelSettings) -> None:
        self.collection, self.vocabulary, self.settings = collection, vocabulary, settings
        self._words = np.array([*SPECIALS, *vocabulary], object)

    def counts(
        self, kind: Kind, documents: Indices, most: int | None = None, every_word: bool = False
    ) -> NgramCounts:
        """Counts the documents' n-grams, and keeps at most `most` of them.

        Unless `every_word` is set, the counts list only the words of these documents, so a small text gives a
        small file.
        """
        if kind is Kind.UNIGRAMS:
            return self._unigrams(documents)
        text, settings = self.text(documents), self.settings
        return count_text(
            text,
            settings.order,
            smoothing=settings.smoothing,
            min_counts=min_counts_for(kind, settings),
            vocabulary=self.vocabulary if every_word else text.words[FIRST_WORD:],
            most_ngrams=most,
        )

    def text(self, documents: Indices) -> lm.Text:
        """Returns the documents' text, with a word list of only the words that occur in it."""
        ids = self._ids[self.collection.text(documents).ids]
        used = np.zeros(len(self._words), np.bool_)
        used[ids] = used[:FIRST_WORD] = True
        places = np.flatnonzero(used)
        numbers = np.empty(len(used), np.int32)
        numbers[places] = np.arange(len(places))
        return lm.Text(self._words[places].tolist(), numbers[ids])

    def size(self, documents: Indices) -> TextSize:
        tokens, sentences = self.collection.size(documents), int(self.collection.sentences[documents].sum())
        return TextSize(tokens=tokens, words=tokens - sentences, bag=float(self._bag_sizes[documents].sum()))

    def _unigrams(self, documents: Indices) -> NgramCounts:
        """Counts words, damping the repeats within a document as topic identification does."""
        bags = self._bags[documents]
        places, entries = np.unique(
            np.append(self._ids[bags.indices], range(FIRST_WORD)), return_inverse=True
        )
        counts = np.bincount(entries[:-FIRST_WORD], bags.data, len(places)).astype(np.int64)
        return word_counts(self._words[places].tolist(), counts)

    @cached_property
    def _ids(self) -> Indices:
        """The vocabulary's id for each of the collection's words."""
        ids = lm.Model(self._words.tolist(), []).ids(self.collection.words).astype(np.int64)
        ids[:FIRST_WORD] = range(FIRST_WORD)
        return ids

    @cached_property
    def _bags(self) -> "csr_array":
        bags = self.collection.counts(np.arange(len(self.collection)))
        bags.data = np.rint(BAG_STEPS * damped(bags.data.astype(np.float64))).astype(np.float32)
        return bags

    @cached_property
    def _bag_sizes(self) -> Floats:
        return np.add.reduceat(self._bags.data, self._bags.indptr[:-1], dtype=np.float64) / BAG_STEPS
