"""Logarithms and powers from additions, products and quotients alone.

Every processor rounds these operations alike, which is not true of the C library's and NumPy's functions.
So a model comes out the same, bit for bit, on any host. The relative error is below 1e-10.
"""

import numpy as np

from nightgram.native.instructions import bits_double, double_bits
from nightgram.native.kernel import Floats, kernel
from nightgram.native.threads import in_parts

LOG_ZERO = -99.0
LOG_MOST = 9.0  # a back-off weight above this is a stand-in for infinity, and would overflow
LN_2 = 0.6931471805599453
LOG10_2 = 0.3010299956639812
LOG10_E = 0.4342944819032518
LOG2_10 = 3.321928094887362
ROUNDER = 1.5 * 2.0**52  # adding this rounds a double to a whole number, which lands in the low bits
ROOT_HALF_BITS = 0x3FE6A09E667F3BCD
ROUNDER_BITS = 0x4338000000000000


def log10(value: float) -> float:
    bits = double_bits(value)
    exponent = (bits - ROOT_HALF_BITS) >> 52
    mantissa = bits_double(bits - (exponent << 52))
    s = (mantissa - 1.0) / (mantissa + 1.0)
    z = s * s
    series = 1.0 + z * (1 / 3 + z * (1 / 5)) + z * z * z * (1 / 7 + z * (1 / 9 + z * (1 / 11)))
    result = (bits_double(ROUNDER_BITS + exponent) - ROUNDER) * LOG10_2 + 2 * LOG10_E * s * series
    return result if value > 1e-99 else LOG_ZERO


def exp10(value: float) -> float:
    twos = value * LOG2_10
    rounded = twos + ROUNDER
    x = (twos - (rounded - ROUNDER)) * LN_2
    square = x * x
    low = 1.0 + x + square * (1 / 2 + x * (1 / 6))
    high = (
        1 / 24 + x * (1 / 120) + square * (1 / 720 + x * (1 / 5040) + square * (1 / 40320 + x * (1 / 362880)))
    )
    result = bits_double(double_bits(low + square * square * high) + (double_bits(rounded) << 52))
    return result if value > LOG_ZERO else 0.0


@kernel
def take_logarithms(values: Floats) -> None:
    for i in range(len(values)):
        values[i] = log10(values[i])


@kernel
def powers(values: Floats, results: Floats) -> None:
    for i in range(len(values)):
        results[i] = exp10(min(values[i], LOG_MOST))


def linear(values: Floats) -> Floats:
    """Ten to the power of each value."""
    results = np.empty(len(values), np.float32)
    in_parts(lambda part: powers(values[part], results[part]), len(values))
    return results
