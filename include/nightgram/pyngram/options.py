"""Checks of the training options that both toolkits take."""

from collections.abc import Sequence

from nightgram.errors import InputError

MAX_ORDER = 9  # SRILM has options for no higher order


def counts_by_order(order: int, min_counts: Sequence[int]) -> list[int]:
    """The minimum count of each order. The last one given holds for the orders above it."""
    if not 1 <= order <= MAX_ORDER:
        raise InputError(f"The order is {order}; expected 1 to {MAX_ORDER}.")
    counts = list(min_counts) or [1]
    if len(counts) > order or counts[0] < 1 or counts != sorted(counts):
        raise InputError(
            f"The minimum counts are {counts}; expected at most {order}, from 1 up, that never fall."
        )
    return counts + counts[-1:] * (order - len(counts))
