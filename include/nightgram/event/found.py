"""The interface of search providers, and the default provider, which searches the workspace's archive."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from nightgram import lm
from nightgram.core.arrays import Indices
from nightgram.event.index import DAMPED, Index
from nightgram.event.ranking import best


@dataclass(frozen=True)
class Found:
    index: Index
    """The index of the text that the event's components can be trained on."""
    hits: dict[str, Indices]
    """The passages that each query led to."""
    lost: dict[str, dict[str, str]] = field(default_factory=dict)
    """Each query's addresses that gave no text, with their drop reasons."""


class Provider(Protocol):
    def find(self, queries: Sequence[str], results: int) -> Found: ...


@dataclass(frozen=True)
class ArchiveSearch:
    index: Index

    def find(self, queries: Sequence[str], results: int) -> Found:
        return Found(self.index, {query: self._search(query, results) for query in queries})

    def _search(self, query: str, results: int) -> Indices:
        words, _ = self.index.bag(lm.Text.from_lines([query]))
        if not len(words):
            return np.empty(0, np.int64)
        scores = self.index.sums(words, self.index.idf[words] ** 2, DAMPED) / self.index.norms
        matches = np.flatnonzero(scores)
        return matches[best(scores[matches], results)]
