"""KenLM's probing binary, format version 5, written straight from a model's arrays."""

import os
import struct
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nightgram.errors import InputError
from nightgram.lm.lexicon import spellings
from nightgram.lm.model import NO_FLOATS, Level, Model
from nightgram.lm.native.instructions import high_product, load8, prefetch, shift_right, single_bits, store8
from nightgram.lm.native.kernel import Bytes, Floats, Ints, Longs, kernel
from nightgram.lm.native.space import AHEAD
from nightgram.lm.native.threads import each, parts, thread_count

MAGIC = b"mmap lm http://kheafield.com/code format version 5\n"
# The magic and test values; then order, load factor, model type, whether words follow, and search version.
HEADER = struct.Struct("<56s3f3IQ B3xfI?3xI")
MOST_ORDER = 6  # as KenLM is usually compiled
MULTIPLIER = 1.5
SHORT, LONG = 12, 16  # the bytes of an entry: a hash, then one number or two
SIGN = 1 << 31
IS_SUFFIX, IS_CONTEXT = 1, 2
SLACK = 1 << 13  # slots past a table's end, far more than any run of full ones
ROWS = 1 << 14
MURMUR = 0xC6A4A7935BD1E995 - 2**64
HASH_SO_FAR, HASH_WORD = 8978948897894561157, 17894857484156487943 - 2**64


def _buckets(entries: int) -> int:
    return max(entries + 1, int(np.float32(MULTIPLIER) * np.float32(entries)))


def _offsets(counts: Sequence[int]) -> list[int]:
    """Where the vocabulary's table starts, then each order, and last the words."""
    sizes = [
        -(-(HEADER.size + 8 * len(counts)) // 8) * 8,
        8 + SHORT * _buckets(counts[0]),
        8 * (counts[0] + 1),
        *(LONG * _buckets(count) for count in counts[1:-1]),
        SHORT * _buckets(counts[-1]),
    ]
    return np.cumsum(sizes).tolist()


def with_bigrams(model: Model) -> Model:
    """KenLM cannot load unigrams alone, but takes an empty order above them."""
    if model.order > 1:
        return model
    unigrams = replace(model.levels[0], backoffs=np.zeros(len(model.words), np.float32))
    nothing = Level(np.empty(0, np.int64), np.empty(0, np.int32), NO_FLOATS, NO_FLOATS)
    return replace(model, levels=[unigrams, nothing])


def size(model: Model) -> int:
    return _offsets([len(level) for level in with_bigrams(model).levels])[-1] + int(
        spellings(model.words)[1][-1]
    )


def write(model: Model, descriptor: int) -> None:
    if model.order > MOST_ORDER:
        raise InputError(
            f"KenLM's binaries hold orders up to {MOST_ORDER}, but this model has {model.order}."
        )
    model = with_bigrams(model)
    counts = [len(level) for level in model.levels]
    offsets = _offsets(counts)

    def section(order: int) -> None:
        if order > 1:
            _write_table(model, order, descriptor, offsets[order])
            return
        letters, starts = spellings(model.words)
        table = np.zeros(SHORT * _buckets(counts[0]) + 8, np.uint8)
        _hash_words(letters, starts, table, _buckets(counts[0]))
        unigrams = np.zeros(counts[0] + 1, np.int64)
        _pack_values(model.levels[0].probabilities, model.levels[0].backoffs, _flags(model, 1), unigrams)
        header = HEADER.pack(MAGIC, 0, 1, -0.5, 1, 2**32 - 1, 0, 1, model.order, MULTIPLIER, 0, True, 0)
        header = (header + struct.pack(f"<{model.order}Q", *counts)).ljust(offsets[0], b"\0")
        front = header + struct.pack("<II", 0, counts[0]) + table[:-8].tobytes() + unigrams.tobytes()
        _write_at(descriptor, memoryview(front), 0)
        _write_at(descriptor, memoryview(letters[: starts[-1]].tobytes().replace(b"\n", b"\0")), offsets[-1])

    each(section, sorted(range(1, model.order + 1), key=lambda order: -counts[order - 1]))


def _write_at(descriptor: int, data: memoryview, offset: int) -> None:
    while data:
        written = os.pwrite(descriptor, data, offset)
        data, offset = data[written:], offset + written


def _flags(model: Model, order: int) -> Bytes:
    """Whether longer n-grams extend each one, to the left and to the right. Decoders shorten states by it."""
    space = model.space
    flags = space.zeros(len(model.levels[order - 1]) if order < model.order else 0, np.uint8)
    if len(flags):
        above = model.levels[order]
        for window in parts(len(flags), space.window // thread_count() if space.window else len(flags)):
            marks = np.zeros(window.stop - window.start, np.uint8) if space.window else flags[window]
            for part in parts(len(above)):
                _mark(above.keys[part], above.suffixes[part], marks, window.start)
                space.release()
            flags[window] = marks
    return flags


def _write_table(model: Model, order: int, descriptor: int, offset: int) -> None:
    """Builds the table a window at a time. A window ends at an empty slot, so no run of entries is cut."""
    level, space = model.levels[order - 1], model.space
    width = LONG if order < model.order else SHORT
    buckets, flags = _buckets(len(level)), _flags(model, order)
    span = buckets if space.window is None else max(space.window // thread_count() // width, SLACK)
    values, hashes, slots = np.empty((3, ROWS), np.int64)
    start = 0
    while start < buckets:
        stop = min(start + span, buckets)
        table = np.zeros((stop - start + SLACK, width), np.uint8)
        for part in parts(len(level), ROWS):
            rows = model.ngrams(order, part)
            _pack_values(level.probabilities[part], level.backoffs[part], flags[part], values)
            inverse = (2**64 - 1) // buckets
            count = _hash_ngrams(
                rows, order, buckets, inverse - (inverse >> 63 << 64), start, stop, values, hashes, slots
            )
            if _insert(hashes[:count], values, slots, table, width):
                raise InputError("The model's n-grams collide in KenLM's hash function. Write it as ARPA.")
            space.release()
        if stop < buckets:
            stop -= int(table[: stop - start][::-1][:SLACK, :8].any(axis=1).argmin())
        _write_at(descriptor, table[: stop - start].reshape(-1).data, offset + start * width)
        overflow = table[stop - start :].copy()
        del table
        start = stop
    _wrap_around(overflow[overflow[:, :8].any(axis=1)], min(buckets, 2 * SLACK), descriptor, offset)


def _wrap_around(entries: Bytes, reach: int, descriptor: int, offset: int) -> None:
    """Entries that ran past the table's end go to its first empty slots."""
    width = entries.shape[1]
    head = np.frombuffer(bytearray(os.pread(descriptor, reach * width, offset)), np.uint8).reshape(-1, width)
    head[np.flatnonzero(~head[:, :8].any(axis=1))[: len(entries)]] = entries
    _write_at(descriptor, head.reshape(-1).data, offset)


@kernel
def _mark(keys: Longs, suffixes: Ints, window: Bytes, start: int) -> None:
    last = len(keys) - 1
    for i in range(len(keys)):
        prefetch(window, suffixes[min(i + AHEAD, last)] - start)
        if 0 <= suffixes[i] - start < len(window):
            window[suffixes[i] - start] |= IS_SUFFIX
        if 0 <= (keys[i] >> 32) - start < len(window):
            window[(keys[i] >> 32) - start] |= IS_CONTEXT


@kernel
def _pack_values(probabilities: Floats, backoffs: Floats, flags: Bytes, values: Longs) -> None:
    """KenLM keeps the flags in signs: a suffix's probability is positive, a dead end's back-off is -0."""
    for i in range(len(probabilities)):
        values[i] = single_bits(probabilities[i]) | SIGN
    for i in range(len(backoffs)):
        zero = 0 if flags[i] & IS_CONTEXT else SIGN
        backoff = single_bits(backoffs[i]) if backoffs[i] != 0 else zero
        values[i] = backoff << 32 | values[i] ^ (SIGN if flags[i] & IS_SUFFIX else 0)


@kernel
def _hash_ngrams(
    rows: Ints,
    order: int,
    buckets: int,
    inverse: int,
    start: int,
    stop: int,
    values: Longs,
    hashes: Longs,
    slots: Longs,
) -> int:
    """Keeps the n-grams whose ideal slot is from `start` to `stop`, and returns their number."""
    count = 0
    for i in range(len(rows) // order):
        code = rows[(i + 1) * order - 1] + 0
        for column in range(order - 2, -1, -1):
            code = code * HASH_SO_FAR ^ (rows[i * order + column] + 1) * HASH_WORD
        slot = _remainder(code, buckets, inverse)
        hashes[count], slots[count], values[count] = code, slot - start, values[i]
        count += (start <= slot) & (slot < stop)
    return count


def _remainder(code: int, divisor: int, inverse: int) -> int:
    """Of an unsigned number, by Barrett's reduction. It is small, so the low 48 bits are enough."""
    rest = ((code & 2**48 - 1) - (high_product(code, inverse) * divisor & 2**48 - 1)) & 2**48 - 1
    return rest - divisor if rest >= divisor else rest


def _put(table: Bytes, at: int, width: int, code: int, value: int) -> None:
    store8(table, at, code)
    store8(table, at + width - 8, value if width == LONG else shift_right(code, 32) | value << 32)


@kernel
def _insert(hashes: Longs, values: Longs, slots: Longs, table: Bytes, width: int) -> int:
    """Returns whether the table overflowed."""
    last = len(hashes) - 1
    for i in range(len(hashes)):
        ahead = slots[min(i + AHEAD // 2, last)] * width
        prefetch(table, ahead)
        prefetch(table, ahead + 48)
        at = slots[i] * width
        while load8(table, at):
            at += width
            if at == len(table):
                return 1
        _put(table, at, width, hashes[i], values[i])
    return 0


def _murmur(data: Bytes, at: int, length: int) -> int:
    """Austin Appleby's MurmurHash64A, with a seed of zero."""
    code = length * MURMUR
    while length >= 8:
        piece = load8(data, at) * MURMUR
        code = (code ^ (piece ^ shift_right(piece, 47)) * MURMUR) * MURMUR
        at, length = at + 8, length - 8
    if length:
        code = (code ^ load8(data, at) & (1 << 8 * length) - 1) * MURMUR
    code = (code ^ shift_right(code, 47)) * MURMUR
    return code ^ shift_right(code, 47)


@kernel
def _hash_words(letters: Bytes, starts: Longs, table: Bytes, buckets: int) -> None:
    for word in range(1, len(starts) - 1):  # a word that is not in the table is <unk>
        code = _murmur(letters, starts[word], starts[word + 1] - starts[word] - 1)
        slot = (shift_right(code, 1) % buckets * 2 + (code & 1)) % buckets
        while load8(table, slot * SHORT):
            slot = (slot + 1) % buckets
        _put(table, slot * SHORT, SHORT, code, word)
