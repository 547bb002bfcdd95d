"""KenLM's probing binary, format version 5, written straight from a model's arrays."""

import struct
from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from nightgram.lm.formats.kenlm_hashes import word_hashes
from nightgram.lm.formats.kenlm_header import PROBING, header_size, packed_header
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
from nightgram.lm.model import Model
from nightgram.native.instructions import load8, prefetch, shift_right
from nightgram.native.kernel import Bytes, Ints, Longs, kernel
from nightgram.native.space import AHEAD
from nightgram.native.threads import parts, thread_count


def offsets(counts: Sequence[int], multiplier: float = MULTIPLIER, has_rests: bool = False) -> list[int]:
    """Where the vocabulary's table starts, then each order, and last the words.

    With `has_rests`, each n-gram below the top order has a third number, as `build_binary -r` writes.
    """
    rest = 4 if has_rests else 0
    sizes = [
        header_size(len(counts)),
        8 + SHORT * bucket_count(counts[0], multiplier),
        (8 + rest) * (counts[0] + 1),
        *((LONG + rest) * bucket_count(count, multiplier) for count in counts[1:-1]),
        SHORT * bucket_count(counts[-1], multiplier),
    ]
    return list(accumulate(sizes))


def write(model: Model, descriptor: int) -> None:
    """Writes the model to an empty file. It must have at least two orders."""
    counts = [len(level) for level in model.levels]
    starts = offsets(counts)

    flags = model.space.each(lambda order: _flags(model, order), range(model.order, 0, -1))[::-1]
    table = np.zeros(SHORT * bucket_count(counts[0]), np.uint8)
    _enter_words(word_hashes(model.spellings), table)
    unigrams = np.zeros(counts[0] + 1, np.int64)
    pack_values(model.levels[0].probabilities, model.levels[0].backoffs, flags[0], unigrams)
    header = packed_header(PROBING, counts)
    write_at(descriptor, 0, header + struct.pack("<II", 0, counts[0]) + table.tobytes() + unigrams.tobytes())
    room = max(counts) if model.space.window is None else min(model.space.window // LONG, max(counts))
    staging = np.empty((room, 2), np.int64)
    for order in range(2, model.order + 1):
        Table(model, order, flags[order - 1], staging).write(descriptor, starts[order])
    write_at(descriptor, starts[-1], model.spellings.lines().replace(b"\n", b"\0"))


def _flags(model: Model, order: int) -> Bytes:
    """Marks each n-gram that is the suffix or the context of a longer one. Decoders use this to shorten states."""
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


@kernel
def _enter_words(hashes: Longs, table: Bytes) -> None:
    buckets = len(table) // SHORT
    for word in range(1, len(hashes)):  # a word that is not in the table is <unk>
        code = hashes[word]
        slot = (shift_right(code, 1) % buckets * 2 + (code & 1)) % buckets
        while load8(table, slot * SHORT):
            slot = (slot + 1) % buckets
        put_entry(table, slot, SHORT, code, word)
