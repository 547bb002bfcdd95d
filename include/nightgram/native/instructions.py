"""Operations that take the processor one or two instructions, for use in kernels.

`compiler.py` replaces each function with those instructions. The bodies here do the same in portable code,
which is what plain Numba runs. All integers have 64 bits.
"""

from typing import Any

import numpy as np

from nightgram.native.kernel import Bytes


def prefetch(array: Any, index: int) -> None:
    """Hints that an element will soon be needed. Nothing is read, so the index may be out of range."""


def load8(data: Bytes, at: int) -> int:
    """Reads eight bytes as a little-endian number."""
    value = 0
    for i in range(8):
        value |= int(np.int64(data[at + i])) << 8 * i
    return value


def store8(data: Bytes, at: int, value: int) -> None:
    """Writes a number as eight little-endian bytes."""
    for i in range(8):
        data[at + i] = np.int64(value) >> 8 * i & 0xFF


def matches(data: Bytes, at: int, byte: int) -> int:
    """Compares 64 bytes with `byte`. Bit i of the result is set if `data[at + i]` equals it."""
    bits = 0
    for i in range(64):
        if data[at + i] == byte:
            bits |= 1 << i
    return bits


def count_ones(bits: int) -> int:
    """Counts the bits that are set."""
    count = 0
    for i in range(64):
        count += int(np.int64(bits) >> i & 1)
    return count


def trailing_zeros(bits: int) -> int:
    """The position of the lowest bit that is set, or 64 if none is."""
    for i in range(64):
        if np.int64(bits) >> i & 1:
            return i
    return 64


def high_product(left: int, right: int) -> int:
    """The upper half of the unsigned 128-bit product."""
    half, mask = np.uint64(32), np.uint64(0xFFFFFFFF)
    a, b = np.uint64(np.int64(left)), np.uint64(np.int64(right))
    middle = (a >> half) * (b & mask) + ((a & mask) * (b & mask) >> half)
    carry = (a & mask) * (b >> half) + (middle & mask)
    return int(np.int64((a >> half) * (b >> half) + (middle >> half) + (carry >> half)))


def shift_right(value: int, bits: int) -> int:
    """Shifts as `>>` does on an unsigned number, so zeros come in from the left. `bits` is below 64."""
    return int(np.int64(np.uint64(np.int64(value)) >> np.uint64(bits)))


def double_bits(value: float) -> int:
    """The bits of a double, as an integer."""
    return int(np.float64(value).view(np.int64))


def bits_double(bits: int) -> float:
    """The double that has these bits."""
    return float(np.int64(bits).view(np.float64))


def single_bits(value: float) -> int:
    """The bits of a single-precision number, as an integer from 0 to 2**32 - 1."""
    return int(np.int64(np.float32(value).view(np.uint32)))
