"""The `.ngc` file: counts, packed small enough to be stored and downloaded as they are."""

import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from nightgram.core.versions import check_version
from nightgram.errors import InputError
from nightgram.lm.counts import columns
from nightgram.lm.counts.columns import Damage
from nightgram.lm.counts.links import linked, starts_of, successors_and_gaps
from nightgram.lm.files import first_bytes, replacing
from nightgram.lm.formats.ngm import damaged, fault_of_words
from nightgram.lm.lexicon import WordList, spellings
from nightgram.lm.model import Model, unigram_links
from nightgram.lm.ngram_counts import MOST_COUNT, NOTHING_LOST, TALLIED, UNSMOOTHED, CountLevel, NgramCounts
from nightgram.lm.training import MOST_ORDER
from nightgram.native.kernel import Ints, Longs
from nightgram.native.space import MEMORY, Space
from nightgram.native.threads import each, parts, streamed

SUFFIX = ".ngc"
MAGIC = b"\x89NGC\r\n\x1a\n"
VERSION = 1
SMOOTHINGS = ("kneser-ney", "witten-bell", UNSMOOTHED)
HEADER = struct.Struct("<8sIBB?I")  # magic, version, order, smoothing, whether it is cut, bytes of words
LEVEL = struct.Struct(
    f"<I?{TALLIED}I{TALLIED}b"
)  # n-grams, whether any were lost, count of counts, its shift
NUMBER = struct.Struct("<I")  # the length of a block, or the checksum
LOW_BITS = 31  # an unsmoothed count is stored in two columns


def is_counts(path: Path) -> bool:
    return first_bytes(path).startswith(MAGIC)


def write_counts(counts: NgramCounts, path: Path) -> None:
    """Writes the whole file or nothing."""
    with replacing(path) as file:
        checksum = 0
        for piece in _pieces(counts):
            file.write(piece)
            checksum = zlib.crc32(piece, checksum)
        file.write(NUMBER.pack(checksum))


def _pieces(counts: NgramCounts) -> Iterator[bytes]:
    lines, space = spellings(counts.words).lines(), counts.space
    smoothing = SMOOTHINGS.index(counts.smoothing)
    yield HEADER.pack(MAGIC, VERSION, counts.order, smoothing, counts.is_cut, len(lines))
    for level, table, shift in zip(counts.levels, counts.count_of_counts, counts.lmplz_shift, strict=True):
        yield LEVEL.pack(len(level.keys), len(level.lost) > 0, *table, *shift)
    yield _with_length(columns.packed_text(lines))
    unigrams = counts.levels[0]
    if counts.smoothing == UNSMOOTHED:
        yield from _blocks(unigrams.counts >> LOW_BITS, space)
    yield from _blocks(unigrams.counts & MOST_COUNT, space)
    yield from _blocks(unigrams.lost, space)
    starts = np.array([0, len(counts.words)], np.int32)
    for below, level in zip(counts.levels, counts.levels[1:], strict=False):
        successors, gaps = successors_and_gaps(level, below, starts, space)
        starts = starts_of(successors, len(gaps), space)
        for column, least in (successors, 0), (gaps, 0), (level.counts, 1), (level.lost, 0):
            yield from _blocks(column, space, least)


def _blocks(column: Ints, space: Space, least: int = 0) -> Iterator[bytes]:
    def block(part: slice) -> bytes:
        frame = columns.packed(column[part] - least)
        space.release()
        return _with_length(frame)

    pieces = parts(len(column), columns.BLOCK)
    return streamed(block, pieces) if len(pieces) > 1 else map(block, pieces)


def _with_length(frame: bytes) -> bytes:
    return NUMBER.pack(len(frame)) + frame


def read_counts(path: Path) -> NgramCounts:
    """Reads a file that need not be trusted: whatever it holds, the result is safe to estimate from."""
    with _opened(path) as cursor:
        return _counts(cursor)


def read_words(path: Path) -> list[str]:
    """The words of a file of counts, without the work of unpacking its n-grams."""
    with _opened(path) as cursor:
        return _head(cursor)[0]


@contextmanager
def _opened(path: Path) -> Iterator["_Cursor"]:
    """Checks the file's version and checksum, and names the file in any damage that its reader finds."""
    try:
        data = memoryview(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path} could not be read: {error.strerror}.") from None
    if data[: len(MAGIC)] != MAGIC:
        raise InputError(f"{path} is not a file of n-gram counts, or it is damaged.")
    try:
        check_version(path, HEADER.unpack_from(data)[1], VERSION, InputError)
        body = data[: -NUMBER.size]
        if NUMBER.pack(zlib.crc32(body)) != data[len(body) :]:
            raise Damage("its checksum is wrong")
        yield _Cursor(body)
    except struct.error:
        raise damaged(path, "it ends too early") from None
    except MemoryError:
        raise InputError(f"{path} holds more n-grams or words than fit in this machine's memory.") from None
    except Damage as damage:
        raise damaged(path, str(damage)) from None


class _Cursor:
    """Reads the parts of a file in order."""

    def __init__(self, data: memoryview) -> None:
        self.rest = data

    def fields(self, layout: struct.Struct) -> tuple[int, ...]:
        values, self.rest = layout.unpack_from(self.rest), self.rest[layout.size :]
        return values

    def block(self) -> memoryview:
        (length,) = self.fields(NUMBER)
        frame, self.rest = self.rest[:length], self.rest[length:]
        return frame

    def column(self, count: int, least: int = 0) -> Ints:
        blocks = [(self.block(), part) for part in parts(count, columns.BLOCK)]
        numbers = np.empty(count, np.int32)
        each(lambda block: columns.unpack(block[0], numbers[block[1]], least), blocks)
        return numbers


def _head(cursor: _Cursor) -> tuple[list[str], Longs, int, bool]:
    """Reads the words, a row of figures for each order, the smoothing's number and whether the counts are cut."""
    _, _, order, smoothing, is_cut, word_bytes = cursor.fields(HEADER)
    if smoothing >= len(SMOOTHINGS) or not 1 <= order <= (
        1 if SMOOTHINGS[smoothing] == UNSMOOTHED else MOST_ORDER
    ):
        raise Damage("its header is impossible")
    rows = np.array([cursor.fields(LEVEL) for _ in range(order)], np.int64)
    if rows[:, 0].max() > MOST_COUNT:
        raise Damage("its header is impossible")
    lines = columns.expanded(cursor.block(), word_bytes)
    words = WordList.of_lines(lines)
    if fault := fault_of_words(Model(words, []), int(rows[0, 0]), lines):
        raise Damage(fault)
    return words, rows, smoothing, bool(is_cut)


def _counts(cursor: _Cursor) -> NgramCounts:
    words, rows, smoothing, is_cut = _head(cursor)
    shapes = rows[:, :2].tolist()
    levels = [_unigrams(cursor, len(words), shapes[0][1], SMOOTHINGS[smoothing])]
    starts = np.array([0, len(words)], np.int32)
    for size, has_lost in shapes[1:]:
        below, starts_below = levels[-1], starts
        starts = starts_of(cursor.column(len(below.keys)), size, MEMORY)
        keys, suffixes = linked(cursor.column(size), starts, below, starts_below)
        counts = cursor.column(size, least=1)
        levels.append(CountLevel(keys, suffixes, counts, cursor.column(len(below.keys) if has_lost else 0)))
    if cursor.rest:
        raise Damage("it goes on after its last block")
    table, shift = rows[:, 2 : 2 + TALLIED], rows[:, 2 + TALLIED :]
    return NgramCounts(words, SMOOTHINGS[smoothing], levels, table, shift, is_cut)


def _unigrams(cursor: _Cursor, size: int, has_lost: int, smoothing: str) -> CountLevel:
    counts = cursor.column(size)
    if smoothing == UNSMOOTHED:
        counts = counts.astype(np.int64) << LOW_BITS | cursor.column(size)
    elif not counts.any():
        raise Damage("its words have no counts")
    return CountLevel(*unigram_links(size), counts, cursor.column(1) if has_lost else NOTHING_LOST)
