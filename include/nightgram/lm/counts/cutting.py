"""Cutting counts to a number of n-grams, so that the model's perplexity rises as little as we can make it.

Each n-gram is ranked by the log likelihood that would be lost if its count went to its context's back-off
weight. Unlike entropy pruning, this weighs a context by its count, not by the probability that the model
gives it, which Kneser-Ney's lower orders do not estimate (Chelba et al. 2010).
"""

from dataclasses import replace

import numpy as np

from nightgram.lm.discounts import discounts_of
from nightgram.lm.model import context_end, context_parts
from nightgram.lm.ngram_counts import MOST_COUNT, CountLevel, NgramCounts
from nightgram.lm.smoothing import context_sums, discounted, uniform
from nightgram.lm.subset import at_least, cut
from nightgram.native.arithmetic import LOG10_E, log10
from nightgram.native.instructions import prefetch, single_bits
from nightgram.native.kernel import Bools, Doubles, Floats, Ints, Longs, kernel
from nightgram.native.space import AHEAD, Space
from nightgram.native.threads import parts

RANK_SHIFT = 18  # a rank is the upper bits of a positive single-precision number: 32 steps to each doubling
RANKS = 1 << 31 - RANK_SHIFT


def cut_to(counts: NgramCounts, most_ngrams: int) -> NgramCounts:
    """Keeps `most_ngrams` n-grams in all orders together, but never fewer than all the unigrams.

    The arrays of `counts` are changed on the way, so use only the result.
    """
    room = max(most_ngrams - len(counts.words), 0)
    if sum(counts.sizes[1:]) <= room:
        return counts
    keep = [np.ones(len(counts.words), np.bool_), *_highest(_ranks(counts)[1:], room, counts.space)]
    if counts.smoothing == "kneser-ney":
        for order in reversed(range(1, counts.order)):
            _pass_counts_down(counts.levels[order], keep[order], counts.levels[order - 1], counts.space)
    return replace(cut(counts, keep), is_cut=True)


def _ranks(counts: NgramCounts) -> list[Ints]:
    """The worth of each n-gram. A context or a suffix ranks as high as any n-gram that needs it."""
    space, below = counts.space, uniform(counts)
    ranks: list[Ints] = []
    for level, discounts in zip(counts.levels, discounts_of(counts), strict=True):
        below = space.gather(below, level.suffixes)
        ranks.append(_own_ranks(level, discounts, counts.novelty, below, space))
    for order in reversed(range(2, counts.order)):
        _pass_ranks_down(counts.levels[order], ranks[order], ranks[order - 1], space)
    return ranks


def _own_ranks(level: CountLevel, discounts: Doubles, novelty: int, values: Floats, space: Space) -> Ints:
    ranks = space.empty(len(values), np.int32)

    def task(part: slice) -> None:
        _rank(level.keys[part], level.counts[part], level.lost, discounts, novelty, values[part], ranks[part])

    space.each(task, context_parts(level.keys, space))
    return ranks


def _pass_ranks_down(level: CountLevel, ranks: Ints, below: Ints, space: Space) -> None:
    space.each(
        lambda part: _raise_contexts(level.keys[part], ranks[part], below), context_parts(level.keys, space)
    )
    space.scatter(
        lambda part, *window: _raise_suffixes(level.suffixes[part], ranks[part], *window), len(ranks), below
    )


def _pass_counts_down(level: CountLevel, keep: Bools, below: CountLevel, space: Space) -> None:
    """A cut n-gram's suffix now stands for all its occurrences, not for one (Siivola et al. 2007)."""
    space.scatter(
        lambda part, *window: _add_to_suffixes(level.suffixes[part], level.counts[part], keep[part], *window),
        len(keep),
        below.counts,
    )


def _highest(ranks: list[Ints], room: int, space: Space) -> list[Bools]:
    """Marks the `room` highest ranks. Lower orders win ties, so that no n-gram is kept without its context."""
    histogram = np.zeros(RANKS, np.int64)
    for each in ranks:
        for part in parts(len(each)):
            _tally_ranks(each[part], histogram)
            space.release()
    from_top = np.cumsum(histogram[::-1])
    marginal = RANKS - 1 - int(from_top.searchsorted(room, "right"))
    room -= int(histogram[marginal + 1 :].sum())
    keep = [at_least(each, marginal + 1, space) for each in ranks]
    for each, wanted in zip(ranks, keep, strict=True):
        for part in parts(len(each)):
            ties = np.flatnonzero(each[part] == marginal)[:room]
            wanted[part][ties] = True
            room -= len(ties)
            space.release()
    return keep


@kernel
def _rank(
    keys: Longs, counts: Ints, lost: Ints, discounts: Doubles, novelty: int, values: Floats, ranks: Ints
) -> None:
    """`values` come in as the probabilities of the n-grams' suffixes, and go out as their own."""
    start = 0
    while start < len(keys):
        stop = context_end(keys, start)
        scale, backoff = context_sums(counts, start, stop, discounts, novelty, lost, keys[start] >> 32)
        for i in range(start, stop):
            own = discounted(counts[i], discounts) * scale
            kept, dropped = own + backoff * values[i], (own + backoff) * values[i]
            # The second term is what the context's other words gain from the mass that this one gives up.
            loss = kept * log10(kept / dropped) - (kept - dropped) * LOG10_E
            ranks[i] = single_bits(loss / scale) >> RANK_SHIFT if loss > 0 else 0
            values[i] = kept
        start = stop


@kernel
def _raise_contexts(keys: Longs, ranks: Ints, below: Ints) -> None:
    for i in range(len(keys)):
        below[keys[i] >> 32] = max(below[keys[i] >> 32], ranks[i])


@kernel
def _raise_suffixes(suffixes: Ints, ranks: Ints, window: Ints, window_start: int) -> None:
    last = len(suffixes) - 1
    for i in range(len(suffixes)):
        prefetch(window, suffixes[min(i + AHEAD, last)] - window_start)
        at = suffixes[i] - window_start
        if 0 <= at < len(window):
            window[at] = max(window[at], ranks[i])


@kernel
def _add_to_suffixes(suffixes: Ints, counts: Ints, keep: Bools, window: Ints, window_start: int) -> None:
    for i in range(len(suffixes)):
        at = suffixes[i] - window_start
        if counts[i] > 1 and not keep[i] and 0 <= at < len(window):
            window[at] = min(window[at] + counts[i] - 1, MOST_COUNT)


@kernel
def _tally_ranks(ranks: Ints, histogram: Longs) -> None:
    for i in range(len(ranks)):
        histogram[ranks[i]] += 1
