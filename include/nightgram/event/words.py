"""Chooses an event's vocabulary (Märgner 2012, 5.2 and 5.3).

Where Märgner counts documents, this counts passages.
"""

from collections.abc import Collection, Iterator, Mapping
from functools import cached_property
from itertools import chain, islice

import numpy as np
from scipy.sparse import csr_array

from nightgram import lm
from nightgram.config.event import EventSettings, Feature
from nightgram.core.arrays import Floats, Indices
from nightgram.corpus.collection import FIRST_WORD
from nightgram.event.index import Index
from nightgram.event.queries import commonest

FEWEST_TO_FIT = 20
MOST_TO_FIT = 5000


class Features:
    """The 21 features of each word of an index, over some of its passages.

    The archive stands in for Google Books: its passages for pages, and its documents for volumes.
    """

    def __init__(
        self, index: Index, passages: Indices, hits: Mapping[str, Indices], seed: lm.Text, archive: Index
    ) -> None:
        self._index, self._passages, self._hits, self._archive = index, passages, hits, archive
        self.seed_words, self._seed_counts = index.bag(seed)
        ids, rows = index.text(passages).ids, np.repeat(np.arange(len(passages)), index.sizes[passages])
        real = ids >= FIRST_WORD
        entries = np.ones(np.count_nonzero(real), np.float32), (ids[real], rows[real])
        self._counts = csr_array(entries, (len(index.words), len(passages)))
        """Word counts, with a row for each word and a column for each passage."""

    def __getitem__(self, feature: Feature) -> Floats:
        counts, (kind, *rest) = self._counts, feature.split("-")
        match kind, *rest:
            case "doc", "count":
                return np.diff(counts.indptr).astype(np.float32)
            case "voc", "count":
                return counts.sum(axis=1)
            case "tf", "sum":
                return np.asarray(counts @ (1 / counts.sum(axis=0).clip(1)))
            case "tf", "cosine", weighting:
                return counts @ (self._similarities(weighting) / counts.sum(axis=0).clip(1))
            case "doc", "cosine", weighting, summary:
                return _summarised(counts, self._similarities(weighting), summary)
            case "query", "score", weighting, summary:
                found = self._found_by_query
                means = found.T @ self._similarities(weighting) / found.sum(axis=0).clip(1)
                return _summarised(counts @ found, means, summary)
        archive = self._archive
        figures: dict[str, np.ndarray] = {
            "idf": archive.idf,
            "match": archive.totals,
            "page": archive.holding,
            "volume": archive.spread,
        }
        return figures[rest[0]][self._in_archive].astype(np.float32)

    @cached_property
    def _in_archive(self) -> Indices:
        index, archive = self._index, self._archive
        return np.arange(len(index.words)) if index is archive else archive.numbers(index.words)

    @cached_property
    def _found_by_query(self) -> csr_array:
        found = [np.isin(self._passages, passages) for passages in self._hits.values()]
        return csr_array(np.reshape(found, (len(found), len(self._passages))).T.astype(np.float32))

    def _similarities(self, weighting: str) -> Floats:
        """Returns each passage's cosine with the seed, over the seed's words alone (eqs. 5.4 and 5.5)."""
        weights = (
            self["archive-idf"][self.seed_words] if weighting == "tfidf" else np.ones(len(self.seed_words))
        )
        counts, seed = self._counts[self.seed_words], self._seed_counts * weights
        lengths = np.sqrt(np.asarray(counts.power(2).T @ weights**2)) * np.linalg.norm(seed)
        return counts.T @ (seed * weights) / lengths.clip(1e-9)


def _summarised(holds: csr_array, values: Floats, summary: str) -> Floats:
    """Returns, for each row of `holds`, the maximum, minimum or mean of `values` over its non-zero columns."""
    sizes, result = np.diff(holds.indptr), np.zeros(holds.shape[0])
    reduce = {"max": np.maximum, "min": np.minimum, "avg": np.add}[summary].reduceat
    result[sizes > 0] = reduce(values[holds.indices], holds.indptr[:-1][sizes > 0])
    return result / sizes.clip(1) if summary == "avg" else result


def word_scores(features: Features, settings: EventSettings) -> Floats:
    """Scores each word by the single, linear or Gaussian-mixture method (eqs. 5.1 to 5.3).

    One mixture is fitted to the found words that are in the seed, and one to the others.
    """
    first, second = (features[name] for name in settings.word_features)
    if settings.word_ranking == "single":
        return first
    found = np.flatnonzero(features["doc-count"])
    inside, outside = np.intersect1d(found, features.seed_words), np.setdiff1d(found, features.seed_words)
    if settings.word_ranking == "linear" or min(len(inside), len(outside)) < FEWEST_TO_FIT:
        return settings.word_alpha * first + (1 - settings.word_alpha) * second
    from sklearn.mixture import GaussianMixture

    points = np.log1p(np.stack([each / max(each[found].mean(), 1e-9) for each in (first, second)], 1))
    likelihoods = [
        GaussianMixture(2, reg_covar=1e-3, init_params="k-means++", random_state=0)
        .fit(points[words[:: 1 + len(words) // MOST_TO_FIT]])
        .score_samples(points)
        for words in (inside, outside)
    ]
    return likelihoods[0] - likelihoods[1]


def ranked_words(index: Index, features: Features, settings: EventSettings) -> Iterator[str]:
    """Yields the words that were found, best first.

    Ties go to the word in more of the archive's documents.
    """
    found = np.flatnonzero(features["doc-count"])
    order = np.lexsort((-features["archive-volume"][found], -word_scores(features, settings)[found]))
    return (index.words[word] for word in found[order].tolist())


def choose_vocabulary(
    base: lm.Model,
    wanted: Iterator[str],
    pinned: Collection[str],
    banned: Collection[str],
    settings: EventSettings,
) -> set[str]:
    """Returns the event's vocabulary.

    Without `vocabulary_size`, it is all the base's words and up to `new_words` of the `wanted` ones. With it,
    the base's `core_size` commonest words come first, then the `wanted` ones, and then the base's other
    words.
    """
    size = settings.vocabulary_size
    kept = {*pinned, *(commonest(base, min(settings.core_size, size)) if size else base.words[FIRST_WORD:])}
    kept.difference_update(banned)
    fresh = dict.fromkeys(chain(wanted, commonest(base, size)))
    room = max(0, size - len(kept)) if size else settings.new_words
    return kept.union(islice((word for word in fresh if word not in kept and word not in banned), room))
