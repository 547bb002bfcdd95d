"""KenLM's probing binary, format version 5, written straight from a model's arrays."""

import struct
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nightgram.errors import InputError
from nightgram.lm.formats.probing_table import (
    IS_CONTEXT,
    IS_SUFFIX,
    LONG,
    MULTIPLIER,
    SHORT,
    Table,
    bucket_count,
    pack_values,
    put_entry,
    write_at,
)
from nightgram.lm.model import NO_FLOATS, Level, Model
from nightgram.native.instructions import load8, prefetch, shift_right
from nightgram.native.kernel import Bytes, Ints, Longs, kernel
from nightgram.native.space import AHEAD
from nightgram.native.threads import parts, thread_count

MAGIC = b"mmap lm http://kheafield.com/code format version 5\n"
# The magic and test values; then order, load factor, model type, whether words follow, and search version.
HEADER = struct.Struct("<56s3f3IQ B3xfI?3xI")
MOST_ORDER = 6  # as KenLM is usually compiled
MOST_NGRAMS = 1_400_000_000  # of one order, so that a slot's number fits in 31 bits
MURMUR = 0xC6A4A7935BD1E995 - 2**64


def _offsets(counts: Sequence[int]) -> list[int]:
    """Where the vocabulary's table starts, then each order, and last the words."""
    sizes = [
        -(-(HEADER.size + 8 * len(counts)) // 8) * 8,
        8 + SHORT * bucket_count(counts[0]),
        8 * (counts[0] + 1),
        *(LONG * bucket_count(count) for count in counts[1:-1]),
        SHORT * bucket_count(counts[-1]),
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
        model.spellings.starts[-1]
    )


def write(model: Model, descriptor: int) -> None:
    if model.order > MOST_ORDER:
        raise InputError(
            f"KenLM's binaries hold orders up to {MOST_ORDER}, but this model has {model.order}."
        )
    model = with_bigrams(model)
    counts = [len(level) for level in model.levels]
    if max(counts) > MOST_NGRAMS:
        raise InputError(f"A binary holds up to {MOST_NGRAMS:,} n-grams of one order. Prune the model first.")
    offsets = _offsets(counts)

    flags = model.space.each(lambda order: _flags(model, order), range(model.order, 0, -1))[::-1]
    table = np.zeros(SHORT * bucket_count(counts[0]), np.uint8)
    _hash_words(*model.spellings, table)
    unigrams = np.zeros(counts[0] + 1, np.int64)
    pack_values(model.levels[0].probabilities, model.levels[0].backoffs, flags[0], unigrams)
    header = HEADER.pack(MAGIC, 0, 1, -0.5, 1, 2**32 - 1, 0, 1, model.order, MULTIPLIER, 0, True, 0)
    header = (header + struct.pack(f"<{model.order}Q", *counts)).ljust(offsets[0], b"\0")
    write_at(descriptor, 0, header + struct.pack("<II", 0, counts[0]) + table.tobytes() + unigrams.tobytes())
    room = max(counts) if model.space.window is None else min(model.space.window // LONG, max(counts))
    staging = np.empty((room, 2), np.int64)
    for order in range(2, model.order + 1):
        Table(model, order, flags[order - 1], staging).write(descriptor, offsets[order])
    write_at(descriptor, offsets[-1], model.spellings.lines().replace(b"\n", b"\0"))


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


@kernel
def _mark(keys: Longs, suffixes: Ints, window: Bytes, start: int) -> None:
    last = len(keys) - 1
    for i in range(len(keys)):
        prefetch(window, suffixes[min(i + AHEAD, last)] - start)
        if 0 <= suffixes[i] - start < len(window):
            window[suffixes[i] - start] |= IS_SUFFIX
        if 0 <= (keys[i] >> 32) - start < len(window):
            window[(keys[i] >> 32) - start] |= IS_CONTEXT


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
def _hash_words(letters: Bytes, starts: Longs, table: Bytes) -> None:
    buckets = len(table) // SHORT
    for word in range(1, len(starts) - 1):  # a word that is not in the table is <unk>
        code = _murmur(letters, starts[word], starts[word + 1] - starts[word] - 1)
        slot = (shift_right(code, 1) % buckets * 2 + (code & 1)) % buckets
        while load8(table, slot * SHORT):
            slot = (slot + 1) % buckets
        put_entry(table, slot, SHORT, code, word)
