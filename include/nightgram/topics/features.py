"""Documents as bags of words."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from nightgram.core.arrays import Floats, Indices
from nightgram.corpus.collection import FIRST_WORD, Collection
from nightgram.topics.identifier import damped

MOST_WORDS = 100_000


@dataclass(frozen=True)
class Bags:
    words: list[str]
    counts: csr_array
    """A row for each document and a column for each word."""
    idf: Floats

    @classmethod
    def of(cls, collection: Collection, documents: Indices, banned: set[str]) -> Self:
        """Builds the documents' bags from the words that occur in more than one of them."""
        counts = collection.counts(documents)
        holders = np.bincount(counts.indices, minlength=counts.shape[1])
        ranking = np.argsort(-holders, kind="stable")[: np.count_nonzero(holders > 1)]
        columns = sorted(
            [
                word
                for word in ranking.tolist()
                if word >= FIRST_WORD and collection.words[word] not in banned
            ][:MOST_WORDS]
        )
        idf = np.log((len(documents) + 1) / holders[columns]).astype(np.float32)
        return cls([collection.words[column] for column in columns], counts[:, columns], idf)

    def of_rows(self, rows: Indices) -> "Bags":
        return replace(self, counts=self.counts[rows])

    @cached_property
    def damped(self) -> csr_array:
        return _with_values(self.counts, damped(self.counts.data))

    @cached_property
    def vectors(self) -> csr_array:
        """Each document's sublinear tf-idf vector, scaled to length one."""
        weighted = _with_values(self.counts, self.damped.data * self.idf[self.counts.indices])
        lengths = np.sqrt(_with_values(weighted, weighted.data**2).sum(axis=1))
        return _with_values(weighted, weighted.data / np.repeat(lengths, np.diff(weighted.indptr)))


def _with_values(matrix: csr_array, values: Floats) -> csr_array:
    return csr_array((values.astype(np.float32), matrix.indices, matrix.indptr), shape=matrix.shape)


def sums(matrix: csr_array, groups: list[Indices]) -> csr_array:
    """Returns a matrix with one row for each group, which is the sum of that group's rows."""
    rows = np.concatenate(
        [np.empty(0, np.int32), *groups], dtype=np.int32
    )  # with 64-bit indices, SciPy would convert those of `matrix` too
    starts = np.cumsum([0, *map(len, groups)], dtype=np.int32)
    members = csr_array((np.ones(len(rows), np.float32), rows, starts), shape=(len(groups), matrix.shape[0]))
    return members @ matrix


def centres(vectors: csr_array, groups: list[Indices]) -> Floats:
    """Returns each group's centroid, scaled to length one. An empty group gives zeros."""
    totals = sums(vectors, groups).toarray()
    return totals / np.maximum(np.linalg.norm(totals, axis=1, keepdims=True), 1e-9)


def fit(vectors: csr_array) -> Floats:
    """Each document's cosine with the centre of the others."""
    total = vectors.sum(axis=0)
    products, own = vectors @ total, np.minimum(np.diff(vectors.indptr), 1)
    return (products - own) / np.sqrt(np.maximum(total @ total - 2 * products + own, 1e-6))
