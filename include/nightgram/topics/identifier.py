"""Identifies a text's topics. Every kind of identifier is stored as arrays, and runs on NumPy alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from nightgram.core.arrays import Floats, Indices, load_arrays, save_arrays, spans
from nightgram.errors import InputError
from nightgram.topics.thresholds import Threshold

FORMAT = 1
LDA_ROUNDS = 30


def damped(counts: Floats) -> Floats:
    """Damps each count above one to 1 + ln(count), since a repeated word adds less evidence each time."""
    return np.where(counts > 1, 1 + np.log(np.maximum(counts, 1)), counts)


@dataclass(frozen=True)
class Identifier:
    kind: str
    threshold: str
    topics: list[str]
    words: list[str]
    idf: Floats
    starts: Indices
    """Where each word's entries begin in `columns` and `weights`: a sparse matrix of words by topics."""
    columns: NDArray[np.int32]
    weights: Floats
    biases: Floats

    @classmethod
    def load(cls, path: str | Path) -> Self:
        header, arrays = load_arrays(Path(path), "topic identifier", FORMAT)
        try:
            return cls(**{**header, **arrays})
        except TypeError:
            raise InputError(f"{path} is damaged.") from None

    def save(self, path: Path) -> None:
        header = {name: getattr(self, name) for name in ("kind", "threshold", "topics", "words")}
        arrays = {name: getattr(self, name) for name in ("idf", "starts", "columns", "weights", "biases")}
        save_arrays(path, "topic identifier", FORMAT, header, **arrays)

    @cached_property
    def _rows(self) -> dict[str, int]:
        """Each word's row, also under its case-folded spelling, since a recogniser's letter case may differ."""
        folded = {word.casefold(): row for row, word in enumerate(self.words)}
        return folded | {word: row for row, word in enumerate(self.words)}

    def identify(
        self, words: Sequence[str], weights: Sequence[float] | None = None, threshold: str | None = None
    ) -> dict[str, float]:
        """Returns the topics of these spoken words with their scores, best first. It is empty if no word is known.

        `weights` says how much each word counts: its recency, say, or its posterior in a lattice.
        """
        rows = np.array(
            [self._rows.get(word, self._rows.get(word.casefold(), -1)) for word in words], np.int64
        )
        amounts = np.ones(len(rows)) if weights is None else np.asarray(weights, np.float64)
        known = (rows >= 0) & (amounts > 0)
        rows, places = np.unique(rows[known], return_inverse=True)
        return self.identify_counts(rows, np.bincount(places, amounts[known]).astype(np.float64), threshold)

    def identify_counts(
        self, rows: Indices, counts: Floats, threshold: str | None = None
    ) -> dict[str, float]:
        if not len(rows) or not self.topics:
            return {}
        scores = self.scores(rows, counts)
        chosen = Threshold.parse(threshold or self.threshold).choose(scores)
        return {self.topics[topic]: float(scores[topic]) for topic in chosen}

    def scores(self, rows: Indices, counts: Floats) -> Floats:
        """Returns each topic's score: a margin for the plain SVM, and a probability for the other kinds."""
        if self.kind == "fasttext":
            return _softmax(self._sums(rows, counts) / counts.sum())
        counts = damped(counts)
        if self.kind == "naive-bayes":  # words are far from independent, so its certainty is tempered
            return _softmax(self._sums(rows, counts) / np.sqrt(counts.sum()))
        if self.kind == "lda":
            return _topic_shares(np.exp(self._table(rows)), counts)
        vector = counts * self.idf[rows]
        margins = self._sums(rows, vector) / max(float(np.linalg.norm(vector)), 1e-9) + self.biases
        return margins if self.kind == "svm" else _softmax(-np.logaddexp(0, -margins))

    def _entries(self, rows: Indices) -> tuple[Indices, Indices]:
        """The places of these words' weights, and how many each word has."""
        lengths = self.starts[rows + 1] - self.starts[rows]
        return spans(self.starts[rows], lengths), lengths

    def _sums(self, rows: Indices, amounts: Floats) -> Floats:
        """For each topic, the sum of these words' weights times their amounts."""
        entries, lengths = self._entries(rows)
        products = np.repeat(amounts, lengths) * self.weights.take(entries)
        return np.bincount(self.columns.take(entries), products, len(self.topics)).astype(np.float64)

    def _table(self, rows: Indices) -> Floats:
        entries, lengths = self._entries(rows)
        table = np.zeros((len(rows), len(self.topics)))
        table[np.repeat(np.arange(len(rows)), lengths), self.columns[entries]] = self.weights[entries]
        return table


def _softmax(logits: Floats) -> Floats:
    shares = np.exp(logits - logits.max())
    return shares / shares.sum()


def _topic_shares(likelihoods: Floats, counts: Floats) -> Floats:
    """Variational inference for one document (Blei, Ng and Jordan 2003, figure 6)."""
    prior = 1 / likelihoods.shape[1]
    gamma = np.full(likelihoods.shape[1], prior + counts.sum() * prior)
    for _ in range(LDA_ROUNDS):
        expected = _softmax(_digamma(gamma))
        gamma = prior + expected * ((counts / (likelihoods @ expected)) @ likelihoods)
    return gamma / gamma.sum()


def _digamma(x: Floats) -> Floats:
    shifted = x + 4  # where the asymptotic series is accurate
    return np.log(shifted) - 0.5 / shifted - 1 / (12 * shifted**2) - sum(1 / (x + step) for step in range(4))
