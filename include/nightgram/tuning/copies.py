"""Finds the documents that largely repeat some training text, and so cannot tune or judge a model of it."""

import numpy as np

from nightgram.core.arrays import Indices, Keys, Mask
from nightgram.corpus.collection import END, Collection
from nightgram.corpus.hashes import shingles, word_hashes

RUN = 6  # words in each run by which copies are recognised
COPIED_SHARE = 0.3
PIECE_TOKENS = 1_000_000  # training text is read in pieces, which bounds the memory
SIEVE = np.uint64(2**24 - 1)


def are_copies(collection: Collection, documents: Indices, other: Collection, training: Indices) -> Mask:
    """Returns which of the documents have over `COPIED_SHARE` of their runs in the other collection's `training`."""
    if not len(documents) or not len(training):
        return np.zeros(len(documents), np.bool_)
    words = word_hashes(" ".join(collection.words))
    runs = [_runs(words, collection.tokens(document)) for document in documents.tolist()]
    wanted, places = np.unique(np.concatenate(runs), return_inverse=True)
    sieve, found = np.zeros(int(SIEVE) + 1, np.bool_), np.zeros(len(wanted), np.bool_)
    sieve[wanted & SIEVE] = True
    words = words if other is collection else word_hashes(" ".join(other.words))
    for piece in np.array_split(training, 1 + other.size(training) // PIECE_TOKENS):
        theirs = _runs(words, other.text(piece).ids)
        theirs = theirs[sieve[(theirs & SIEVE).view(np.int64)]]
        at = wanted.searchsorted(theirs).clip(max=len(wanted) - 1)
        found[at[wanted[at] == theirs]] = True
    sizes = np.array([len(own) for own in runs])
    return np.bincount(np.arange(len(runs)).repeat(sizes), found[places], len(runs)) > COPIED_SHARE * sizes


def _runs(words: Keys, ids: np.ndarray) -> Keys:
    return shingles(words[ids[ids != END]], RUN)
