"""Finds the articles that are nearest to some words, by the cosine of their tf-idf vectors."""

import numpy as np
from numpy.typing import NDArray

from nightgram.core.arrays import Floats, spans
from nightgram.lm.model import SPECIALS
from nightgram.stories.articles import Articles

# A word in more than this share of the articles tells little, and takes the longest to look up.
COMMONEST = 0.3


class Search:
    """An inverted index: for each word, the articles that have it, and its weight in each."""

    def __init__(self, articles: Articles) -> None:
        self._count = count = len(articles.sizes)
        pairs = articles.ids.astype(np.int64) * count + np.repeat(np.arange(count), articles.sizes)
        pairs, occurrences = np.unique(pairs, return_counts=True)
        words = (pairs // count).astype(np.int32)
        having = np.bincount(words, minlength=len(articles.words))
        self._idf = np.log((count + 1) / (having + 1), dtype=np.float32)
        self._idf[: len(SPECIALS)] = self._idf[having > max(COMMONEST * count, 1)] = 0
        kept = self._idf[words] > 0
        self._articles = (pairs[kept] % count).astype(np.int32)
        self._weights = (1 + np.log(occurrences[kept], dtype=np.float32)) * self._idf[words[kept]]
        self._weights /= np.sqrt(np.bincount(self._articles, self._weights**2), dtype=np.float32)[
            self._articles
        ]
        self._sizes = having * (self._idf > 0)
        self._starts = np.cumsum(self._sizes) - self._sizes

    def similarities(self, ids: NDArray[np.int32], weights: Floats) -> Floats:
        """Each article's cosine with these tokens, each of which counts as often as its weight says."""
        words, places = np.unique(ids, return_inverse=True)
        query = np.log1p(np.bincount(places, weights)) * self._idf[words]
        query /= np.linalg.norm(query) or 1
        entries = spans(self._starts[words], self._sizes[words])
        products = self._weights[entries] * query.repeat(self._sizes[words])
        return np.bincount(self._articles[entries], products, self._count).astype(np.float64)
