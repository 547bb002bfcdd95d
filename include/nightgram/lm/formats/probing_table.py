"""One order's hash table in KenLM's probing binary.

Inserting entries one by one would miss the cache for each. So they are scattered into buckets by their ideal
slot, and each bucket's stretch of the table is laid out by a counting sort and written at once. The code calls
such a bucket a pile, because KenLM calls a slot a bucket.
"""

import os
import threading

import numpy as np

from nightgram.errors import InputError
from nightgram.lm.model import WORD, Model
from nightgram.native.instructions import high_product, prefetch, shift_right, single_bits, store8
from nightgram.native.kernel import Bytes, Floats, Ints, Longs, kernel
from nightgram.native.piles import collect
from nightgram.native.threads import each, parts

MULTIPLIER = 1.5
SHORT, LONG = 12, 16  # the bytes of an entry: a hash, then one number or two
SIGN = 1 << 31
IS_SUFFIX, IS_CONTEXT = 1, 2
PILE_BITS = 15  # a pile has 2**15 slots, far more than any run of full ones; the last takes the remainder
PILES_IN_TASK = 12
HASH_SO_FAR, HASH_WORD = 8978948897894561157, 17894857484156487943 - 2**64
LOW_BITS = 2**48 - 1


def bucket_count(entries: int, multiplier: float = MULTIPLIER) -> int:
    """The slots of a hash table. KenLM multiplies in single precision, so we must too."""
    return max(entries + 1, int(np.float32(multiplier) * np.float32(entries)))


def write_at(descriptor: int, offset: int, data: bytes | memoryview) -> None:
    while data:
        written = os.pwrite(descriptor, data, offset)
        data, offset = data[written:], offset + written


class Table:
    def __init__(self, model: Model, order: int, flags: Bytes, staging: Longs) -> None:
        """`staging` is scratch space, with a row for each entry's hash and values.

        If it has fewer rows than the order has n-grams, the table is written in several passes.
        """
        self.model, self.order, self.flags, self.staging = model, order, flags, staging
        self.level = model.levels[order - 1]
        self.width = LONG if order < model.order else SHORT
        self.buckets = bucket_count(len(self.level))
        self.inverse = (2**64 - 1) // max(self.buckets, 2)
        self.piles = max(self.buckets >> PILE_BITS, 1)
        self.starts: Longs = np.empty(0, np.int64)

    def write(self, descriptor: int, offset: int) -> None:
        def write_piles(piles: slice) -> None:
            # What runs past a pile's end goes to the start of the next, and from the last to the first.
            _, overflow = self._lay_out((piles.start - 1) % self.piles, np.empty(0, np.uint8))
            for pile in range(piles.start, piles.stop):
                slots, overflow = self._lay_out(pile, overflow)
                write_at(descriptor, offset + (pile << PILE_BITS) * self.width, slots.data)

        room = len(self.staging)
        at_once = self.piles if room >= len(self.level) else max((room >> PILE_BITS) * 7 // 5 - 3, 1)
        for piles in parts(self.piles, at_once):
            self._stage(np.arange(piles.start - 1, piles.stop) % self.piles)
            each(write_piles, parts(piles.stop, PILES_IN_TASK, piles.start))

    def _stage(self, wanted: Longs) -> None:
        pile_of = np.full(self.piles + 1, self.piles, np.int32)  # an extra pile takes other passes' entries
        pile_of[wanted] = wanted
        pile_of[-1] = pile_of[-2]
        level, used, lock = self.level, 0, threading.Lock()

        def stage(part: slice) -> Longs:
            nonlocal used
            hashes, values = np.empty((2, part.stop - part.start), np.int64)
            scratch, starts = np.empty(len(hashes), np.int32), np.zeros(self.piles + 2, np.int64)
            _start_hashes(level.keys[part], hashes, scratch)
            for lower in reversed(self.model.levels[: self.order - 1]):
                _extend_hashes(lower.keys, hashes, scratch)
            pack_values(level.probabilities[part], level.backoffs[part], self.flags[part], values)
            _choose_piles(hashes, self.buckets, self.inverse, PILE_BITS, pile_of, scratch, starts[1:])
            with lock:
                starts[0] = used
                starts = starts[:-1].cumsum()
                used = int(starts[-1])
            if starts[-1] > len(self.staging):
                raise _collision()
            _stage_entries(hashes, values, scratch, starts[:-1].copy(), self.staging)
            return starts

        by_part = np.array(self.model.space.in_parts(stage, len(level)), np.int64)
        self.starts = by_part.reshape(-1, self.piles + 1).T.copy()

    def _lay_out(self, pile: int, carried: Bytes) -> tuple[Bytes, Bytes]:
        """The pile's slots, and the entries that run past them."""
        first = pile << PILE_BITS
        size = self.buckets - first if pile == self.piles - 1 else 1 << PILE_BITS
        entries = collect(self.staging, self.starts, pile)
        slots, cursors = np.empty(len(entries), np.int32), np.zeros(size, np.int32)
        end = _allot(entries, self.buckets, self.inverse, first, len(carried) // self.width, slots, cursors)
        if self.piles > 1 and len(carried) // self.width + len(entries) >= end:
            raise _collision()  # with no empty slot, the next pile's guess of this one's overflow is wrong
        table = np.zeros(end * self.width, np.uint8)
        table[: len(carried)] = carried
        _place(entries, slots, cursors, table, self.width)
        return table[: size * self.width], table[size * self.width :]


def _collision() -> InputError:
    return InputError(
        "The model's n-grams crowd together in KenLM's hash function. Write it as ARPA instead."
    )


@kernel
def pack_values(probabilities: Floats, backoffs: Floats, flags: Bytes, values: Longs) -> None:
    """Packs each n-gram's two values into 64 bits, with its flags in their signs, as KenLM does.

    The probability is made positive if the n-gram is the suffix of a longer one. A back-off weight of zero
    is -0 unless the n-gram is the context of a longer one.
    """
    for i in range(len(probabilities)):
        values[i] = single_bits(probabilities[i]) | SIGN
    for i in range(len(backoffs)):
        zero = 0 if flags[i] & IS_CONTEXT else SIGN
        backoff = single_bits(backoffs[i]) if backoffs[i] != 0 else zero
        values[i] = backoff << 32 | values[i] ^ (SIGN if flags[i] & IS_SUFFIX else 0)


@kernel
def _start_hashes(keys: Longs, hashes: Longs, contexts: Ints) -> None:
    for i in range(len(keys)):
        hashes[i], contexts[i] = keys[i] & WORD, keys[i] >> 32


@kernel
def _extend_hashes(keys: Longs, hashes: Longs, contexts: Ints) -> None:
    """Extends each hash by one word. KenLM hashes an n-gram from its last word to its first."""
    for i in range(len(hashes)):
        key = keys[contexts[i]]
        hashes[i] = hashes[i] * HASH_SO_FAR ^ ((key & WORD) + 1) * HASH_WORD
        contexts[i] = key >> 32


def _ideal_slot(code: int, buckets: int, inverse: int) -> int:
    """The unsigned `code % buckets`, by Barrett's reduction. The result is small, so the low bits are enough."""
    rest = (code & LOW_BITS) - (high_product(code, inverse) * buckets & LOW_BITS) & LOW_BITS
    return min(rest, (rest - buckets) & LOW_BITS)


@kernel
def _choose_piles(
    hashes: Longs, buckets: int, inverse: int, bits: int, pile_of: Ints, piles: Ints, sizes: Longs
) -> None:
    for i in range(len(hashes)):
        pile = pile_of[_ideal_slot(hashes[i], buckets, inverse) >> bits]
        piles[i] = pile
        sizes[pile] += 1


@kernel
def _stage_entries(hashes: Longs, values: Longs, piles: Ints, cursors: Longs, staging: Longs) -> None:
    for i in range(len(hashes)):
        if piles[i] < len(cursors):
            at = cursors[piles[i]]
            cursors[piles[i]] = at + 1
            prefetch(staging, 2 * at + 8)
            staging[2 * at], staging[2 * at + 1] = hashes[i], values[i]


@kernel
def _allot(
    entries: Longs, buckets: int, inverse: int, first: int, taken: int, slots: Ints, cursors: Ints
) -> int:
    """Finds where the entries of each ideal slot start, after `taken` others. Returns the slots needed."""
    for i in range(len(slots)):
        slot = _ideal_slot(entries[2 * i], buckets, inverse) - first
        slots[i] = slot
        cursors[slot] += 1
    for slot in range(len(cursors)):
        start = max(taken, slot)
        taken = start + cursors[slot]
        cursors[slot] = start
    return max(taken, len(cursors))


def put_entry(table: Bytes, slot: int, width: int, code: int, value: int) -> None:
    store8(table, slot * width, code)
    store8(table, (slot + 1) * width - 8, value if width == LONG else shift_right(code, 32) | value << 32)


@kernel
def _place(entries: Longs, slots: Ints, cursors: Ints, table: Bytes, width: int) -> None:
    for i in range(len(slots)):
        slot = cursors[slots[i]]
        cursors[slots[i]] = slot + 1
        put_entry(table, slot, width, entries[2 * i], entries[2 * i + 1])
