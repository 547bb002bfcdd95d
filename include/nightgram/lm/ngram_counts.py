"""N-gram counts in the form that a model is estimated from."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from nightgram.lm.model import NO_FLOATS, Level, Model
from nightgram.native.kernel import Ints, Longs
from nightgram.native.space import MEMORY, Space

NOTHING_LOST: Ints = np.empty(0, np.int32)
MOST_COUNT = 2**31 - 1
TALLIED = 4  # the discounts need the number of n-grams that have each count from one up to this
UNSMOOTHED = "none"


@dataclass(frozen=True, eq=False)
class CountLevel:
    """The n-grams of one order. `keys` and `suffixes` are as in `Level`."""

    keys: Longs
    suffixes: Ints
    counts: Ints
    """Occurrences, or for Kneser-Ney the adjusted counts. Unsmoothed word counts have 64 bits."""
    lost: Ints = field(default_factory=lambda: NOTHING_LOST)
    """The part of each context's total count that belonged to n-grams that were cut. It may be empty."""


@dataclass(frozen=True, eq=False, repr=False)
class NgramCounts:
    words: list[str]
    """`<unk>`, `<s>` and `</s>`, then the others sorted by their bytes."""
    smoothing: str
    levels: list[CountLevel]
    """Unigrams first. Every n-gram's context and suffix are in the level below it."""
    count_of_counts: Longs
    """A row for each order: how many n-grams have the counts 1 to 4, those that were cut included."""
    lmplz_shift: Longs
    """lmplz's count of counts minus the true one. It is zero in a sum of counts."""
    is_cut: bool = False
    """Whether n-grams were cut to fit a budget."""
    space: Space = MEMORY

    @property
    def order(self) -> int:
        return len(self.levels)

    @property
    def sizes(self) -> list[int]:
        """How many n-grams of each order are kept."""
        return [len(level.keys) for level in self.levels]

    @property
    def novelty(self) -> int:
        """What each different successor adds to a context's total: 1 for Witten-Bell and 0 for Kneser-Ney."""
        return int(self.smoothing == "witten-bell")

    @cached_property
    def skeleton(self) -> Model:
        """The same n-grams as a model that has no numbers, for functions that need only the n-grams."""
        levels = [Level(level.keys, level.suffixes, NO_FLOATS, NO_FLOATS) for level in self.levels]
        return Model(self.words, levels, self.space)

    def __repr__(self) -> str:
        return f"NgramCounts(sizes={self.sizes})"
