"""Finding many n-grams at once."""

import numpy as np

from nightgram.lm.model import WORD, context_end, context_parts
from nightgram.native.instructions import prefetch
from nightgram.native.kernel import Ints, Longs, kernel
from nightgram.native.space import AHEAD
from nightgram.native.threads import each, in_parts

BATCH = 32
GOLDEN = 0x9E3779B9


def find(keys: Longs, contexts: Ints, words: Ints) -> Ints:
    """Returns the index in a level of each n-gram (a context and a word), or -1 if it is missing.

    A context may itself be -1.
    """
    found = np.full(len(words), -1, np.int32)
    if len(keys):
        in_parts(lambda part: _bisect(keys, contexts[part], words[part], found[part]), len(words))
    return found


@kernel
def _bisect(keys: Longs, contexts: Ints, words: Ints, found: Ints) -> None:
    """Runs a batch of binary searches in step, so that their memory reads overlap."""
    for start in range(0, len(words), BATCH):
        stop = min(start + BATCH, len(words))
        for i in range(start, stop):
            found[i] = 0
        size = len(keys)
        while size > 1:
            half = size >> 1
            size -= half
            for i in range(start, stop):
                at = found[i] + half * (keys[found[i] + half] <= (contexts[i] << 32 | words[i]))
                prefetch(keys, at + (size >> 1))
                found[i] = at
        for i in range(start, stop):
            if keys[found[i]] != contexts[i] << 32 | words[i]:
                found[i] = -1


class Directory:
    """A small hash table for each context of a level.

    It is quicker than `find` when most of the level is looked up.
    """

    def __init__(self, keys: Longs, contexts: int) -> None:
        # There are two slots for each n-gram, in the n-grams' order. A used slot holds a word's id in its
        # upper half, and the n-gram's index plus one in its lower half.
        self.slots = np.zeros(2 * len(keys), np.int64)
        self.ranges = np.zeros((contexts + 1, 2), np.int32)  # the first is for the missing context, -1
        each(lambda part: _enter(keys[part], part.start, self.ranges, self.slots), context_parts(keys))

    def find(self, contexts: Ints, words: Ints) -> Ints:
        """Looks n-grams up as the function `find` does, but on the calling thread."""
        found = np.empty(len(words), np.int32)
        _look_up(self.ranges, self.slots, contexts, words, found)
        return found


def _home(word: int, start: int, size: int) -> int:
    return 2 * start + ((word * GOLDEN & WORD) * size >> 31)


@kernel
def _enter(keys: Longs, offset: int, ranges: Ints, slots: Longs) -> None:
    first = 0
    while first < len(keys):
        stop = context_end(keys, first)
        at, start, size = 2 * (keys[first] >> 32) + 2, offset + first, stop - first
        ranges[at], ranges[at + 1] = start, size
        for i in range(first, stop):
            slot = _home(keys[i] & WORD, start, size)
            while slots[slot]:
                slot = slot + 1 if slot + 1 < 2 * (start + size) else 2 * start
            slots[slot] = keys[i] << 32 | offset + i + 1
        first = stop


@kernel
def _look_up(ranges: Ints, slots: Longs, contexts: Ints, words: Ints, found: Ints) -> None:
    last = len(words) - 1
    for i in range(len(words)):
        prefetch(ranges, 2 * contexts[min(i + AHEAD, last)] + 2)
        soon = min(i + AHEAD // 2, last)
        prefetch(slots, _home(words[soon], ranges[2 * contexts[soon] + 2], ranges[2 * contexts[soon] + 3]))
        start, size = ranges[2 * contexts[i] + 2], ranges[2 * contexts[i] + 3]
        entry = 0
        if size:
            slot = _home(words[i], start, size)
            entry = slots[slot]
            while entry >> 32 != words[i] and entry:
                slot = slot + 1 if slot + 1 < 2 * (start + size) else 2 * start
                entry = slots[slot]
        found[i] = (entry & WORD) - 1
