"""One order's hash table in KenLM's probing binary.

Inserting entries one by one would miss the cache for each. So they are dealt into piles by their ideal slot,
and each pile's stretch of the table is laid out by a counting sort and written at once.
"""

import os
import threading

import numpy as np

from nightgram.errors import InputError
from nightgram.lm.model import WORD, Model
from nightgram.lm.native.instructions import high_product, shift_right, single_bits, store8
from nightgram.lm.native.kernel import Bytes, Floats, Ints, Longs, kernel
from nightgram.lm.native.piles import deal, members
from nightgram.lm.native.space import gather
from nightgram.lm.native.threads import each, parts

MULTIPLIER = 1.5
SHORT, LONG = 12, 16  # the bytes of an entry: a hash, then one number or two
SIGN = 1 << 31
IS_SUFFIX, IS_CONTEXT = 1, 2
PILE_BITS = 15  # a pile has 2**15 slots, far more than any run of full ones; the last takes the remainder
PILES_IN_TASK = 12
HASH_SO_FAR, HASH_WORD = 8978948897894561157, 17894857484156487943 - 2**64
LOW_BITS = 2**48 - 1


def bucket_count(entries: int) -> int:
    return max(entries + 1, int(np.float32(MULTIPLIER) * np.float32(entries)))


def write_at(descriptor: int, offset: int, data: bytes | memoryview) -> None:
    while data:
        written = os.pwrite(descriptor, data, offset)
        data, offset = data[written:], offset + written


class Table:
    def __init__(self, model: Model, order: int, flags: Bytes, staging: Longs) -> None:
        """`staging` has a row for hashes and one for values. If it is short, the table takes several passes."""
        self.model, self.order, self.flags, self.staging = model, order, flags, staging
        self.level = model.levels[order - 1]
        self.width = LONG if order < model.order else SHORT
        self.buckets = bucket_count(len(self.level))
        self.piles = max(self.buckets >> PILE_BITS, 1)
        self.starts: Longs = np.empty(0, np.int64)

    def write(self, descriptor: int, offset: int) -> None:
        def write_piles(piles: slice) -> None:
            # What runs past a pile's end goes to the start of the next, and from the last to the first.
            _, overflow = self._lay_out((piles.start - 1) % self.piles, np.empty(0, np.uint8))
            for pile in range(piles.start, piles.stop):
                slots, overflow = self._lay_out(pile, overflow)
                write_at(descriptor, offset + (pile << PILE_BITS) * self.width, slots.data)

        room = self.staging.shape[1]
        at_once = self.piles if room >= len(self.level) else max((room >> PILE_BITS) * 7 // 5 - 3, 1)
        for piles in parts(self.piles, at_once):
            self._stage(np.arange(piles.start - 1, piles.stop) % self.piles)
            each(write_piles, parts(piles.stop, PILES_IN_TASK, piles.start))

    def _stage(self, wanted: Longs) -> None:
        pile_of = np.full(self.piles + 1, self.piles, np.int32)  # one more pile takes the unwanted
        pile_of[wanted] = wanted
        pile_of[-1] = pile_of[-2]
        level, used, lock = self.level, 0, threading.Lock()

        def stage(part: slice) -> Longs:
            nonlocal used
            hashes, values = np.empty((2, part.stop - part.start), np.int64)
            indices = np.empty(len(hashes), np.int32)
            _start_hashes(level.keys[part], hashes, indices)
            for lower in reversed(self.model.levels[: self.order - 1]):
                _extend_hashes(lower.keys, hashes, indices)
            pack_values(level.probabilities[part], level.backoffs[part], self.flags[part], values)
            order, starts = deal(gather(pile_of, self._slots(hashes) >> PILE_BITS), self.piles + 1)
            count = int(starts[-2])
            with lock:
                first, used = used, used + count
            if first + count > self.staging.shape[1]:
                raise _collision()
            for source, row in zip((hashes, values), self.staging, strict=True):
                gather(source, order[:count], row[first : first + count])
            return starts[:-1].astype(np.int64) + first

        self.starts = np.reshape(self.model.space.in_parts(stage, len(level)), (-1, self.piles + 1)).astype(
            np.int64
        )

    def _slots(self, hashes: Longs) -> Ints:
        slots = np.empty(len(hashes), np.int32)
        _remainders(hashes, self.buckets, (2**64 - 1) // max(self.buckets, 2), slots)
        return slots

    def _lay_out(self, pile: int, carried: Bytes) -> tuple[Bytes, Bytes]:
        """The pile's slots, and the entries that run past them."""
        first = pile << PILE_BITS
        size = self.buckets - first if pile == self.piles - 1 else 1 << PILE_BITS
        indices = members(self.starts, pile)
        hashes, values = (gather(row, indices) for row in self.staging)
        slots, cursors = self._slots(hashes) - first, np.zeros(size, np.int32)
        end = _allot(slots, len(carried) // self.width, cursors)
        if self.piles > 1 and len(carried) // self.width + len(hashes) >= end:
            raise _collision()  # with no empty slot, the next pile's guess of this one's overflow is wrong
        table = np.zeros(end * self.width, np.uint8)
        table[: len(carried)] = carried
        _place(hashes, values, slots, cursors, table, self.width)
        return table[: size * self.width], table[size * self.width :]


def _collision() -> InputError:
    return InputError(
        "The model's n-grams crowd together in KenLM's hash function. Write it as ARPA instead."
    )


@kernel
def pack_values(probabilities: Floats, backoffs: Floats, flags: Bytes, values: Longs) -> None:
    """KenLM keeps the flags in signs: a suffix's probability is positive, a dead end's back-off is -0."""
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
    """KenLM hashes an n-gram from its last word to its first."""
    for i in range(len(hashes)):
        key = keys[contexts[i]]
        hashes[i] = hashes[i] * HASH_SO_FAR ^ ((key & WORD) + 1) * HASH_WORD
        contexts[i] = key >> 32


@kernel
def _remainders(hashes: Longs, divisor: int, inverse: int, results: Ints) -> None:
    """Of unsigned numbers, by Barrett's reduction. They are small, so the low bits are enough."""
    for i in range(len(hashes)):
        rest = (hashes[i] & LOW_BITS) - (high_product(hashes[i], inverse) * divisor & LOW_BITS) & LOW_BITS
        results[i] = min(rest, (rest - divisor) & LOW_BITS)


@kernel
def _allot(slots: Ints, taken: int, cursors: Ints) -> int:
    """Finds where the entries of each ideal slot start, after `taken` others. Returns the slots needed."""
    for i in range(len(slots)):
        cursors[slots[i]] += 1
    for slot in range(len(cursors)):
        start = max(taken, slot)
        taken = start + cursors[slot]
        cursors[slot] = start
    return max(taken, len(cursors))


def put_entry(table: Bytes, slot: int, width: int, code: int, value: int) -> None:
    store8(table, slot * width, code)
    store8(table, (slot + 1) * width - 8, value if width == LONG else shift_right(code, 32) | value << 32)


@kernel
def _place(hashes: Longs, values: Longs, slots: Ints, cursors: Ints, table: Bytes, width: int) -> None:
    for i in range(len(hashes)):
        slot = cursors[slots[i]]
        cursors[slots[i]] = slot + 1
        put_entry(table, slot, width, hashes[i], values[i])
