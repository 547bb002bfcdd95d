"""The header that every kind of KenLM binary begins with, in format version 5."""

import struct
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nightgram.errors import InputError
from nightgram.lm.formats.probing_table import MULTIPLIER
from nightgram.lm.model import NO_FLOATS, Level, Model

MAGIC = b"mmap lm http://kheafield.com/code format version 5\n"
TEST_VALUES = (0, 1, -0.5, 1, 2**32 - 1, 0, 1)  # they show the byte order and the widths of numbers
PREAMBLE = struct.Struct("<56s3f3IQ")  # the magic and the test values
SETTINGS = struct.Struct("<B3xfI?3xI")  # order, load factor, kind, whether words follow, the kind's version
PROBING, REST_PROBING, TRIE, QUANTISED_TRIE, ARRAY_TRIE, QUANTISED_ARRAY_TRIE = range(6)
MOST_ORDER = 6  # as KenLM is usually compiled
MOST_NGRAMS = 1_400_000_000  # of one order, so that the number of a hash table's slot fits in 31 bits


def header_size(order: int) -> int:
    return -(-(PREAMBLE.size + SETTINGS.size + 8 * order) // 8) * 8


def packed_header(kind: int, counts: Sequence[int]) -> bytes:
    settings = SETTINGS.pack(len(counts), MULTIPLIER, kind, True, kind >= TRIE)
    header = PREAMBLE.pack(MAGIC, *TEST_VALUES) + settings + struct.pack(f"<{len(counts)}Q", *counts)
    return header.ljust(header_size(len(counts)), b"\0")


def with_bigrams(model: Model) -> Model:
    """KenLM cannot load unigrams alone, but takes an empty order above them."""
    if model.order > 1:
        return model
    unigrams = replace(model.levels[0], backoffs=np.zeros(len(model.words), np.float32))
    nothing = Level(np.empty(0, np.int64), np.empty(0, np.int32), NO_FLOATS, NO_FLOATS)
    return replace(model, levels=[unigrams, nothing])


def check_limits(model: Model) -> None:
    """Refuses a model that no binary can hold."""
    if model.order > MOST_ORDER:
        raise InputError(
            f"KenLM's binaries hold orders up to {MOST_ORDER}, but this model has {model.order}."
        )
    if max(map(len, model.levels)) > MOST_NGRAMS:
        raise InputError(f"A binary holds up to {MOST_NGRAMS:,} n-grams of one order. Prune the model first.")
