"""Remembers what was worked out for each distinct token."""

from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")
LONGEST_TOKEN = 80
MOST_TOKENS = 500_000


class TokenCache(dict[str, T]):
    """A cache of one function's result for each token.

    It is a dictionary, because a hit there costs half as much as in `lru_cache`, and hits are the inner loop.
    """

    def __init__(self, compute: Callable[[str], T]) -> None:
        self._compute = compute

    def __missing__(self, token: str) -> T:
        value = self._compute(token)
        if len(token) <= LONGEST_TOKEN:
            if len(self) >= MOST_TOKENS:
                self.clear()
            self[token] = value
        return value
