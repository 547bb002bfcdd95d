"""Finding many n-grams at once."""

import numpy as np

from nightgram.lm.model import WORD
from nightgram.lm.native.instructions import prefetch
from nightgram.lm.native.kernel import Ints, Longs, kernel
from nightgram.lm.native.threads import in_parts

BATCH = 32
WAVE = 256


def find(keys: Longs, contexts: Ints, words: Ints) -> Ints:
    """The index in a level of each context followed by its word, or -1. A context may be -1 itself."""
    found = np.full(len(words), -1, np.int32)
    if len(keys):
        in_parts(lambda part: _bisect(keys, contexts[part], words[part], found[part]), len(words))
    return found


@kernel
def _bisect(keys: Longs, contexts: Ints, words: Ints, found: Ints) -> None:
    """A batch of searches goes in step, so that they wait for memory together."""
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
    """Where each context's n-grams start in a level. It pays when most of a level is looked up."""

    def __init__(self, keys: Longs, contexts: int) -> None:
        self.words = np.empty(len(keys) + 1, np.int32)
        self.starts = np.empty(contexts + 2, np.int32)  # the first is for the missing context, -1
        _list_contexts(keys, self.starts, self.words)

    def find(self, contexts: Ints, words: Ints) -> Ints:
        """As `find`, on the calling thread."""
        found = np.empty(len(words), np.int32)
        _look_up(self.starts, self.words, contexts, words, found, np.empty(3 * WAVE, np.int32))
        return found


@kernel
def _list_contexts(keys: Longs, starts: Ints, words: Ints) -> None:
    for context in range(len(starts)):
        starts[context] = 0
    for i in range(len(keys)):
        starts[(keys[i] >> 32) + 2] = i + 1
        words[i] = keys[i] & WORD
    words[len(keys)] = -1
    highest = 0
    for context in range(len(starts)):
        highest = max(highest, starts[context])
        starts[context] = highest


@kernel
def _look_up(starts: Ints, known: Ints, contexts: Ints, words: Ints, found: Ints, open_: Ints) -> None:
    """Bisects a wave of ranges in step, dropping each as it closes. A repeated question is not asked again.

    `open_` holds three numbers for each open search: the question, and its range's start and size.
    """
    last = len(words) - 1
    for first in range(0, len(words), WAVE):
        stop = min(first + WAVE, len(words))
        count = 0
        for i in range(first, stop):
            prefetch(starts, contexts[min(i + 32, last)] + 1)
            start = starts[contexts[i] + 1]
            size = starts[contexts[i] + 2] - start
            before = max(i - 1, 0)
            is_new = (i == first) | (contexts[i] != contexts[before]) | (words[i] != words[before])
            prefetch(known, start + (size >> 1))
            open_[count], open_[count + 1], open_[count + 2] = i, start, size
            found[i] = -1 if is_new else -2
            count += 3 * (is_new & (size > 0))
        while count:
            searches, count = count, 0
            for search in range(0, searches, 3):
                i, start, size = open_[search], open_[search + 1], open_[search + 2]
                half = size >> 1
                word, middle = words[i], known[start + half]
                found[i] = (start + half) | -int(middle != word)
                above = -int(middle < word)
                start += (half + 1) & above
                size = half + ((size - 2 * half - 1) & above)
                prefetch(known, start + (size >> 1))
                open_[count], open_[count + 1], open_[count + 2] = i, start, size
                count += 3 * ((middle != word) & (size > 0))
        answer = -1
        for i in range(first, stop):
            answer = answer if found[i] == -2 else found[i]
            found[i] = answer
