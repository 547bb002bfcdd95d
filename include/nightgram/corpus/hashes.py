"""Hashes that are the same in every process and on every machine. Stored parts depend on them."""

import hashlib
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from nightgram.core.arrays import Indices

Hashes = NDArray[np.uint64]

ANCHORS = 64
ANCHOR_WORDS = 4
ODD = np.uint64(0x9E3779B97F4A7C15)


def digest(*fields: str) -> int:
    hasher = hashlib.sha256()
    for field in fields:
        data = field.encode()
        hasher.update(b"%d:" % len(data) + data)
    return int.from_bytes(hasher.digest()[:8])


def mixed(values: Hashes) -> Hashes:
    """Scrambles hashes so that each bit depends on all the others.

    Their sums and order then behave as random.
    """
    values = (values ^ (values >> np.uint64(32))) * ODD
    values = (values ^ (values >> np.uint64(29))) * ODD
    return values ^ (values >> np.uint64(32))


def identities(keys: Hashes, versions: Hashes) -> Hashes:
    """A hash for each version of each document."""
    return mixed(keys + mixed(versions))


def within_source(hashes: Hashes, sources: Hashes) -> Hashes:
    """Makes the hashes of equal text differ from source to source."""
    return mixed(hashes + sources * ODD)


def word_hashes(spoken: str) -> Hashes:
    words = spoken.lower().encode().split()
    return np.fromiter(map(crc32, words), np.uint64, len(words))


def shingles(words: Hashes, size: int) -> Hashes:
    """Returns a hash for each sequence of `size` words, indexed by the position of its first word."""
    count = max(0, len(words) - size + 1)
    runs = words[:count]
    for offset in range(1, size):
        runs = runs * ODD + words[offset : offset + count]
    return runs


def run_hashes(items: Hashes, lengths: Indices) -> Hashes:
    """Cuts the items into consecutive runs of these positive `lengths`, and returns a hash for each run."""
    starts = np.cumsum(lengths) - lengths
    places = (np.arange(len(items)) - np.repeat(starts, lengths) + 1).astype(np.uint64)
    return np.add.reduceat(mixed(items + places * ODD), starts)


def anchors(words: Hashes) -> tuple[NDArray[np.uint32], Indices]:
    """Returns the anchors of a text, and the position of each one's middle word.

    The anchors are the shingles with the smallest hashes (Broder's sketch). The share of anchors that two
    texts have in common estimates the share of shingles that they have in common.
    """
    values, places = np.unique(mixed(shingles(words, ANCHOR_WORDS)), return_index=True)
    # The smallest hashes have similar high bits, so only the low bits are kept.
    return values[:ANCHORS].astype(np.uint32), places[:ANCHORS] + ANCHOR_WORDS // 2
