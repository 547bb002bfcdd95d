"""nightgram's own format: a model's arrays as they are in memory, so that a file is mapped and not parsed."""

import mmap
import struct
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from nightgram.core.versions import check_version
from nightgram.errors import InputError
from nightgram.lm.lexicon import decode
from nightgram.lm.model import WORD, Level, Model
from nightgram.lm.vocabulary import is_in_order
from nightgram.native.kernel import Floats, Ints, Longs, kernel
from nightgram.native.threads import in_parts, parts

MAGIC = b"\x89NGM\r\n\x1a\n"
VERSION = 1
HEADER = struct.Struct("<8sIIQ")  # magic, version, order, bytes of words
LEVEL = struct.Struct("<QQ")  # the number of n-grams, and of blank flags, which is the same or 0
ALIGNMENT = 64
WRITE_BYTES = 1 << 22


def _sections(word_bytes: int, shapes: Sequence[tuple[int, int]]) -> Iterator[tuple[int, int, str]]:
    """The offset, length and type of the words, and of each level's arrays in the order of its fields."""
    wanted = [(word_bytes, "u1")]
    for order, (count, flags) in enumerate(shapes, 1):
        backoffs = count if order < len(shapes) else 0
        wanted += (count, "<i8"), (count, "<i4"), (count, "<f4"), (backoffs, "<f4"), (flags, "?")
    offset = HEADER.size + LEVEL.size * len(shapes)
    for count, dtype in wanted:
        offset += -offset % ALIGNMENT
        yield offset, count, dtype
        offset += count * np.dtype(dtype).itemsize


def _shapes(model: Model) -> list[tuple[int, int]]:
    return [(len(level), len(level.blanks)) for level in model.levels]


def _end(word_bytes: int, shapes: Sequence[tuple[int, int]]) -> int:
    *_, (offset, flags, _) = _sections(word_bytes, shapes)
    return offset + flags


def size(model: Model) -> int:
    return _end(int(model.spellings.starts[-1]), _shapes(model))


def write(model: Model, file: BinaryIO) -> None:
    words = np.frombuffer(model.spellings.lines(), np.uint8)
    file.write(HEADER.pack(MAGIC, VERSION, model.order, len(words)))
    file.writelines(LEVEL.pack(*shape) for shape in _shapes(model))
    arrays: list[Any] = [words]
    for level in model.levels:
        arrays += level.keys, level.suffixes, level.probabilities, level.backoffs, level.blanks
    for array, (offset, _, _) in zip(arrays, _sections(len(words), _shapes(model)), strict=True):
        file.write(bytes(offset - file.tell()))
        for part in parts(len(array), WRITE_BYTES // array.itemsize):
            file.write(array[part].data)
            model.space.release()


def read(path: Path) -> Model:
    with path.open("rb") as file:
        data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    try:
        _, version, order, word_bytes = HEADER.unpack_from(data)
        check_version(path, version, VERSION, InputError)
        if not 0 < order < 256:
            raise damaged(path, "its header is impossible")
        shapes = [LEVEL.unpack_from(data, HEADER.size + LEVEL.size * index) for index in range(order)]
    except struct.error:
        raise damaged(path, "it ends within its header") from None
    if (promised := _end(word_bytes, shapes)) != len(data):
        raise damaged(path, f"its header promises {promised:,} bytes, but it has {len(data):,}")
    arrays: Iterator[Any] = (
        np.frombuffer(data, dtype, count, offset) for offset, count, dtype in _sections(word_bytes, shapes)
    )
    lines = next(arrays).tobytes()
    words = decode(lines)
    levels = [Level(*islice(arrays, 5)) for _ in shapes]
    model = Model(words, levels)
    if fault := fault_of_words(model, len(levels[0]), lines):
        raise damaged(path, fault)
    for order, level in enumerate(levels):
        if not _is_sound(level, len(levels[order - 1]) if order else 1, len(words)):
            raise damaged(path, f"its {order + 1}-grams are out of order or out of range")
    return model


def fault_of_words(model: Model, count: int, lines: bytes) -> str | None:
    """What is wrong with the words that were decoded from `lines`, of which there should be `count`."""
    if len(model.words) != count or not is_in_order(model):
        return "its words are out of order"
    if any(mark in lines for mark in (b"\0", b"\t", b"\r", b" ", b"\n\n")):
        return "its words hold white space"
    return None


def damaged(path: Path, cause: str) -> InputError:
    return InputError(f"{path} is cut off or damaged: {cause}. Copy it again.")


def _is_sound(level: Level, below: int, words: int) -> bool:
    """Whether the level is sorted, and its indices and values are in range. Kernels rely on that unchecked."""

    def faults(part: slice) -> int:
        part = slice(max(part.start - 1, 0), part.stop)
        numbers = _wild_numbers(level.probabilities[part], 1) + _wild_numbers(level.backoffs[part], 100)
        return numbers + _broken_links(level.keys[part], level.suffixes[part], below, words)

    return len(level.blanks) in (0, len(level)) and not any(in_parts(faults, len(level)))


@kernel
def _broken_links(keys: Longs, suffixes: Ints, below: int, words: int) -> int:
    faults = 1 if keys[0] < 0 or keys[len(keys) - 1] >> 32 >= below else 0
    for i in range(len(keys) - 1):
        faults |= keys[i] >= keys[i + 1]
    for i in range(len(keys)):
        faults |= (keys[i] & WORD >= words) | (suffixes[i] & WORD >= below)
    return faults


@kernel
def _wild_numbers(values: Floats, most: float) -> int:
    faults = 0
    for i in range(len(values)):
        faults |= not (values[i] >= -100) & (values[i] <= most)
    return faults
