"""Where each part of a KenLM trie lies in its file (Heafield 2011, section 2.2).

The trie is walked from an n-gram's last word to its first, so an n-gram's parent is its suffix. Words are
numbered in the order of their hashes, after `<unk>`. Each order is one array of records, sorted by parent and
then by first word. A record holds that word, the n-gram's values, and a pointer to its first child in the next
order. Its children end where those of the next record begin.

The file holds the header, the words' hashes, the tables of quantised values, each order, and the words.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nightgram.lm.formats.kenlm_header import header_size

UNIGRAM = np.dtype([("probability", "<f4"), ("backoff", "<f4"), ("pointer", "<i8")])
QUANTISER_VERSION, POINTER_VERSION = 2, 0
PLAIN_BITS = (31, 32)  # of a probability, which needs no sign, and of a back-off weight, if not quantised
COMPACT_BITS, COMPACT_HIGH_BITS = (8, 8), 22  # as in `build_binary -q 8 -b 8 -a 22 trie`


@dataclass(frozen=True)
class Records:
    """The place and shape of one order above the unigrams. One more record ends the last one's children."""

    count: int
    start: int
    """The offset of the order. With compressed pointers, it begins with their version and their setting."""
    steps: int
    """The length of the table that compresses the pointers (Raj and Whittaker 2003), or 0 if there is none.

    Pointers never fall, so a record keeps only their low bits. Entry k of the table is the first record in
    which the high bits have reached k.
    """
    word_bits: int
    probability_bits: int
    backoff_bits: int
    pointer_bits: int

    @property
    def width(self) -> int:
        return self.word_bits + self.probability_bits + self.backoff_bits + self.pointer_bits

    @property
    def steps_at(self) -> int:
        return -(-self.start // 8) * 8 + 8

    @property
    def records_at(self) -> int:
        return self.start + (8 * self.steps + 15 if self.steps else 0)

    @property
    def end(self) -> int:
        """The offset at which the order ends.

        Eight spare bytes follow the records, so any field is read with one load.
        """
        return self.records_at + -(-(self.count + 1) * self.width // 8) + 8


class Layout:
    """The offsets in a trie with so many n-grams of each order.

    `value_bits` are the bits of a quantised probability and back-off weight. `high_bits` is the most bits
    that compression may take off a pointer. Each is None in a trie that does without.
    """

    def __init__(
        self, counts: Sequence[int], value_bits: tuple[int, int] | None, high_bits: int | None
    ) -> None:
        self.hashes_at = header_size(len(counts))
        self.tables_at = self.unigrams_at = self.hashes_at + 8 * (counts[0] + 1)
        probability_bits, backoff_bits = value_bits or PLAIN_BITS
        if value_bits:
            middle = len(counts) - 2
            self.unigrams_at += 8 + 4 * ((middle + 1 << probability_bits) + (middle << backoff_bits))
        self.orders: list[Records] = []
        """The layout of each order above the unigrams, bigrams first."""
        at = self.unigrams_at + UNIGRAM.itemsize * (counts[0] + 2)
        for order, count in enumerate(counts[1:], 2):
            steps, bits = 0, (0, 0)
            if order < len(counts):
                steps, pointer_bits = _pointer_shape(count, counts[order], high_bits)
                bits = backoff_bits, pointer_bits
            self.orders.append(Records(count, at, steps, counts[0].bit_length(), probability_bits, *bits))
            at = self.orders[-1].end
        self.words_at = at


def compact_layout(counts: Sequence[int]) -> Layout:
    return Layout(counts, COMPACT_BITS, COMPACT_HIGH_BITS)


def _pointer_shape(count: int, children: int, high_bits: int | None) -> tuple[int, int]:
    """The length of the table of steps and the bits left in each record, at which the two are smallest."""
    bits = children.bit_length()
    if high_bits is None:
        return 0, bits
    choices = range(bits, max(bits - high_bits, 0) - 1, -1)
    low_bits = min(choices, key=lambda low: 64 * (children >> low) + (count + 1) * low)
    return (children >> low_bits) + 1, low_bits
