"""Machine instructions for kernels. `compiler.py` gives each its body, so Python cannot call them."""

from typing import Any

from nightgram.native.kernel import Bytes


def prefetch(array: Any, index: int) -> None:
    """Starts to bring an element into the cache. The index may be out of range."""
    raise TypeError("only a kernel can call this")


def load8(data: Bytes, at: int) -> int:
    """Eight bytes as a little-endian number."""
    raise TypeError("only a kernel can call this")


def store8(data: Bytes, at: int, value: int) -> None:
    """The reverse of `load8`."""
    raise TypeError("only a kernel can call this")


def matches(data: Bytes, at: int, byte: int) -> int:
    """A bit for each of 64 bytes, set where it equals `byte`."""
    raise TypeError("only a kernel can call this")


def count_ones(bits: int) -> int:
    """How many bits are set."""
    raise TypeError("only a kernel can call this")


def trailing_zeros(bits: int) -> int:
    """The place of the lowest bit that is set, or 64."""
    raise TypeError("only a kernel can call this")


def high_product(left: int, right: int) -> int:
    """The upper half of the unsigned 128-bit product."""
    raise TypeError("only a kernel can call this")


def shift_right(value: int, bits: int) -> int:
    """As `>>` on an unsigned number."""
    raise TypeError("only a kernel can call this")


def double_bits(value: float) -> int:
    """The bits of a double."""
    raise TypeError("only a kernel can call this")


def bits_double(bits: int) -> float:
    """The reverse of `double_bits`."""
    raise TypeError("only a kernel can call this")


def single_bits(value: float) -> int:
    """The bits of a single-precision number, from 0 to 2**32."""
    raise TypeError("only a kernel can call this")
