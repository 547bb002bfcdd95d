"""Columns of whole numbers, packed in blocks that can be read independently.

A number is cut into digits of seven bits, each in a byte whose top bit says that another digit follows. A block
holds the first digits of all its numbers, then the second digits of those that have one, and so on. Zstandard
codes each of these planes with a table of its own.
"""

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nightgram.native.kernel import Bytes, Ints, Longs, kernel

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

BLOCK = 1 << 17  # numbers
MOST_DIGITS = 5
SHORTEST_PLANE = 256  # bytes; a shorter one does not pay for a table
# The digits seldom repeat in long runs, so a search for matches would cost both time and space.
DIGIT_OPTIONS: dict[int, int] = {
    zstd.CompressionParameter.compression_level: 1,
    zstd.CompressionParameter.min_match: 7,
    zstd.CompressionParameter.hash_log: 6,
}
TEXT_LEVEL = 7


class Damage(Exception):
    """An error in some stored bytes. The reader adds the name of the file to its message."""


def packed(numbers: NDArray[Any]) -> bytes:
    """Packs one block of numbers from 0 to 2**31 - 1 as a Zstandard frame."""
    digits, ends = np.empty(MOST_DIGITS * len(numbers), np.uint8), np.zeros(MOST_DIGITS, np.int64)
    _split_digits(numbers.astype(np.int32), digits, ends)
    compressor, frame, start = zstd.ZstdCompressor(options=DIGIT_OPTIONS), [], 0
    for end in ends.tolist():
        if min(end - start, ends[-1] - end) >= SHORTEST_PLANE:
            frame.append(compressor.compress(digits[start:end].data, compressor.FLUSH_BLOCK))
            start = end
    return b"".join([*frame, compressor.compress(digits[start : ends[-1]].data, compressor.FLUSH_FRAME)])


def unpack(frame: memoryview, numbers: Ints, least: int = 0) -> None:
    """Fills `numbers` from a block, adding `least` to each."""
    digits = np.frombuffer(expanded(frame, MOST_DIGITS * len(numbers)), np.uint8)
    if len(digits) < len(numbers) or not _join_digits(digits, least, np.empty_like(numbers), numbers):
        raise Damage("a block does not hold the numbers that it should")


def packed_text(text: bytes) -> bytes:
    return zstd.compress(text, TEXT_LEVEL)


def expanded(frame: memoryview, most: int) -> bytes:
    """The content of a Zstandard frame, which must not be longer than `most` bytes."""
    decompressor = zstd.ZstdDecompressor()
    try:
        content = decompressor.decompress(frame, most + 1)
    except zstd.ZstdError:
        raise Damage("a block cannot be decompressed") from None
    if len(content) > most or not decompressor.eof or decompressor.unused_data:
        raise Damage("a block has the wrong length")
    return content


@kernel
def _split_digits(numbers: Ints, digits: Bytes, ends: Longs) -> None:
    """Splits the numbers into planes of digits, overwriting `numbers`. `ends` gets the end of each plane."""
    count, at = len(numbers), 0
    for plane in range(MOST_DIGITS):
        longer = 0
        for i in range(count):
            rest = numbers[i] >> 7
            digits[at + i] = numbers[i] & 127 | (128 if rest else 0)
            numbers[longer] = rest
            longer += rest != 0
        at += count
        ends[plane], count = at, longer


@kernel
def _join_digits(digits: Bytes, least: int, longer: Ints, numbers: Ints) -> int:
    """Decodes the digits into `numbers`, and returns whether they fit exactly. `longer` is scratch space."""
    count = 0
    for i in range(len(numbers)):
        numbers[i] = (digits[i] & 127) + least
        longer[count] = i
        count += digits[i] > 127
    at, bits = len(numbers), 0
    for plane in range(1, MOST_DIGITS):
        if at + count > len(digits):
            return 0
        still = 0
        for i in range(count):
            index, digit = longer[i], digits[at + i] + 0
            value = numbers[index] + ((digit & 127) << 7 * plane)
            numbers[index], longer[still] = value, index
            bits |= value
            still += digit >> 7
        at, count = at + count, still
    return 1 if count == 0 and at == len(digits) and bits >> 31 == 0 else 0
