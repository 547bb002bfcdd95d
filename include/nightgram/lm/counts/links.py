"""Encodes a level's keys and suffixes as small numbers, and decodes them.

An n-gram's suffix is one of the successors of its context's suffix. So an n-gram is stored as its rank among
those, which is far smaller than a word id, and which gives both its last word and its suffix with no search.
The ranks rise within a context, and only the gaps between them are stored.
"""

import numpy as np

from nightgram.lm.counts.columns import Damage
from nightgram.lm.model import WORD, context_end, context_parts
from nightgram.lm.ngram_counts import CountLevel
from nightgram.native.instructions import prefetch
from nightgram.native.kernel import Ints, Longs, kernel
from nightgram.native.space import AHEAD, Space
from nightgram.native.threads import each, parts

CONTEXTS = 1 << 14  # contexts in one task, whose n-grams should stay in the cache


def successors_and_gaps(
    level: CountLevel, below: CountLevel, starts: Ints, space: Space
) -> tuple[Ints, Ints]:
    """How many n-grams each context has, and the gap before each n-gram's rank.

    `starts` says where the n-grams of each context of the level below begin.
    """
    firsts = space.gather(starts, below.suffixes)
    successors, gaps = space.zeros(len(firsts), np.int32), space.empty(len(level.keys), np.int32)
    space.each(
        lambda part: _find_gaps(level.keys[part], level.suffixes[part], firsts, successors, gaps[part]),
        context_parts(level.keys, space),
    )
    return successors, gaps


def starts_of(successors: Ints, size: int, space: Space) -> Ints:
    """Where each context's n-grams begin in a level of `size` n-grams, and last where they end."""
    starts, total = space.zeros(len(successors) + 1, np.int32), 0
    for part in parts(len(successors)):
        total = _accumulate(successors[part], total, starts[1:][part])
        space.release()
    if total != size:
        raise Damage(f"an order should have {size:,} n-grams, but its contexts have {total:,}")
    return starts


def linked(gaps: Ints, starts: Ints, below: CountLevel, starts_below: Ints) -> tuple[Longs, Ints]:
    """The keys and suffixes of a level. The suffixes take the place of the gaps."""
    keys = np.empty(len(gaps), np.int64)

    def task(contexts: slice) -> None:
        own = starts[contexts.start : contexts.stop + 1]
        if not _find_suffixes(own, contexts.start, below.suffixes[contexts], starts_below, gaps, keys):
            raise Damage("an n-gram lacks its suffix")
        ngrams = slice(own[0], own[-1])
        _add_last_words(gaps[ngrams], below.keys, keys[ngrams])

    each(task, parts(len(below.keys), CONTEXTS))
    return keys, gaps


@kernel
def _find_gaps(keys: Longs, suffixes: Ints, firsts: Ints, successors: Ints, gaps: Ints) -> None:
    start = 0
    while start < len(keys):
        stop, context = context_end(keys, start), keys[start] >> 32
        successors[context] = stop - start
        gaps[start] = suffixes[start] - firsts[context]
        for i in range(start + 1, stop):
            gaps[i] = suffixes[i] - suffixes[i - 1] - 1
        start = stop


@kernel
def _accumulate(values: Ints, total: int, sums: Ints) -> int:
    for i in range(len(values)):
        total += values[i]
        sums[i] = total
    return total


@kernel
def _find_suffixes(
    starts: Ints, first_context: int, context_suffixes: Ints, starts_below: Ints, gaps: Ints, keys: Longs
) -> int:
    """Turns gaps into suffixes, and gives each key its context. Returns whether all ranks were in range."""
    last = len(context_suffixes) - 1
    for context in range(len(context_suffixes)):
        prefetch(starts_below, context_suffixes[min(context + AHEAD, last)])
        shorter = context_suffixes[context]
        suffix = starts_below[shorter] - 1
        for i in range(starts[context], starts[context + 1]):
            suffix += gaps[i] + 1
            gaps[i], keys[i] = suffix, first_context + context << 32
        if suffix >= starts_below[shorter + 1]:
            return 0
    return 1


@kernel
def _add_last_words(suffixes: Ints, keys_below: Longs, keys: Longs) -> None:
    last = len(keys) - 1
    for i in range(len(keys)):
        prefetch(keys_below, suffixes[min(i + AHEAD, last)])
        keys[i] |= keys_below[suffixes[i]] & WORD
