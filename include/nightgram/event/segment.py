"""One part of an inverted index: some documents cut into passages, and the passages that hold each word."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from nightgram import lm
from nightgram.core.arrays import Indices, spans
from nightgram.corpus.collection import END, FIRST_WORD
from nightgram.corpus.hashes import Hashes, digest
from nightgram.corpus.ledger import Description
from nightgram.native.kernel import Bytes, Floats, Ints, Longs, kernel

PASSAGE_TOKENS = 200
MOST_COUNT = 255


class Arrays(Protocol):
    """Named arrays, in a dictionary or in a file."""

    def __getitem__(self, name: str, /) -> NDArray[Any]: ...


class Segment(NamedTuple):
    """One segment of an index. Its words, passages and documents have local numbers, which `Index` translates."""

    arrays: Arrays
    """The arrays that `invert` returns, and `addresses`, which has a hash of each document's address."""
    text: Arrays
    """Holds the word ids, as `ids`."""
    describe: Callable[[int], Description]

    def ids(self, passages: Indices) -> Ints:
        return self.text["ids"][spans(self.arrays["starts"][passages], self.arrays["sizes"][passages])]

    def add(self, words: Indices, weights: Floats, by_count: Floats, sums: Floats) -> None:
        """Adds to each passage's sum the weight of each word that it holds, times `by_count[count]`."""
        postings, holders, counts = (self.arrays[name] for name in ("postings", "holders", "counts"))
        _add(words, weights, by_count, postings, holders, counts, sums)


def invert(text: lm.Text, bounds: Indices) -> dict[str, NDArray[Any]]:
    """Indexes a text. `bounds` says where each document begins in it, and where the last one ends.

    For each passage there are `starts`, `sizes` and `documents`. For each word, `totals` counts its uses and
    `spread` its documents, and `postings` says where its entries begin in `holders` (passages) and `counts`.
    """
    ids, size = text.checked_ids(), len(text.words)
    starts, documents = _passages(ids, bounds)
    postings, totals, spread = (np.zeros(length, np.int64) for length in (size + 1, size, size))
    _count(ids, starts, documents, np.full(size, -1, np.int32), postings[1:], totals, spread)
    np.cumsum(postings, out=postings)
    holders, counts = np.empty(postings[-1], np.int32), np.empty(postings[-1], np.uint8)
    _post(ids, starts, np.full(size, -1, np.int32), postings.copy(), holders, counts)
    passages = {"starts": starts[:-1], "sizes": np.diff(starts), "documents": documents}
    return {
        **passages,
        "postings": postings,
        "holders": holders,
        "counts": counts,
        "totals": totals,
        "spread": spread,
    }


def address_hashes(addresses: Sequence[str]) -> Hashes:
    return np.fromiter(map(digest, addresses), np.uint64, len(addresses))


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
