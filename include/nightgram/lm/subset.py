"""Cuts a model, or counts, down to a subset of the n-grams."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from nightgram.lm.model import NO_BLANKS, WORD, Level, Model, context_parts, unigram_links
from nightgram.lm.ngram_counts import MOST_COUNT, CountLevel, NgramCounts
from nightgram.native.kernel import Bools, Ints, Longs, kernel
from nightgram.native.space import Space
from nightgram.native.threads import parts


def subset(model: Model, keep: Sequence[Bools]) -> Model:
    """Returns the model with only the n-grams marked in `keep`, and their probabilities unchanged.

    The context and suffix of a kept n-gram must be kept too.
    """
    space = model.space
    levels: list[Level] = []
    for level, (keys, suffixes, indices) in zip(model.levels, kept_links(model, keep), strict=True):
        probabilities = space.gather(level.probabilities, indices)
        backoffs = space.gather(level.backoffs, indices) if len(level.backoffs) else level.backoffs
        blanks = level.blanks[indices] if len(level.blanks) else NO_BLANKS
        levels.append(Level(keys, suffixes, probabilities, backoffs, blanks if blanks.any() else NO_BLANKS))
    return Model(list(compress(model.words, keep[0].tolist())), levels, space)


def cut(counts: NgramCounts, keep: Sequence[Bools]) -> NgramCounts:
    """Returns the counts with only the n-grams marked in `keep`. Each context records the counts that it loses."""
    space = counts.space
    levels: list[CountLevel] = []
    contexts, kept_contexts = 1, np.zeros(1, np.int32)
    for level, wanted, links in zip(counts.levels, keep, kept_links(counts.skeleton, keep), strict=True):
        keys, suffixes, indices = links
        lost = level.lost
        if len(indices) < len(wanted):
            lost = _lost(level, wanted, contexts, counts.novelty, space)
        if len(lost):
            lost = space.gather(lost, kept_contexts)
        levels.append(CountLevel(keys, suffixes, space.gather(level.counts, indices), lost))
        contexts, kept_contexts = len(wanted), indices
    return replace(counts, words=list(compress(counts.words, keep[0].tolist())), levels=levels)


def at_least(values: Ints, least: int, space: Space) -> Bools:
    """Returns `values >= least`, within the space's memory."""
    result = space.empty(len(values), np.bool_)
    space.in_parts(lambda part: np.copyto(result[part], values[part] >= least), len(result))
    return result


def _lost(level: CountLevel, wanted: Bools, contexts: int, novelty: int, space: Space) -> Ints:
    lost = space.zeros(contexts, np.int32)
    space.copy(level.lost, lost)
    space.each(
        lambda part: _add_lost(level.keys[part], level.counts[part], wanted[part], novelty, lost),
        context_parts(level.keys, space),
    )
    return lost


def kept_links(model: Model, keep: Sequence[Bools]) -> Iterator[tuple[Longs, Ints, Ints]]:
    """Yields, for each order, the new keys and suffixes of the kept n-grams, and their old indices."""
    space = model.space
    word_ids = below = np.zeros(1, np.int32)
    for order, (level, wanted) in enumerate(zip(model.levels, keep, strict=True)):
        numbers, indices = _numbered(wanted, space)
        if order:
            keys = space.gather(level.keys, indices)
            _relink(keys, below, word_ids, space)
            yield keys, space.gather(below, space.gather(level.suffixes, indices)), indices
        else:
            word_ids = np.array(numbers)
            yield *unigram_links(len(indices)), indices
        below = numbers


def _numbered(wanted: Bools, space: Space) -> tuple[Ints, Ints]:
    """The new index of each old n-gram, and the old index of each new one."""
    pieces = parts(len(wanted))
    starts = np.cumsum([0, *space.each(lambda part: np.count_nonzero(wanted[part]), pieces)])
    numbers, indices = space.empty(len(wanted), np.int32), space.empty(starts[-1], np.int32)

    def number(piece: int) -> None:
        part, new = pieces[piece], slice(starts[piece], starts[piece + 1])
        indices[new] = np.flatnonzero(wanted[part]) + part.start
        numbers[indices[new]] = np.arange(new.start, new.stop)

    space.each(number, range(len(pieces)))
    return numbers, indices


def _relink(keys: Longs, contexts: Ints, word_ids: Ints, space: Space) -> None:
    for window in space.windows(contexts):

        def task(part: slice, window: slice = window) -> None:
            _renumber(keys[part], contexts[window], window.start, word_ids)

        space.in_parts(task, len(keys))


@kernel
def _renumber(keys: Longs, window: Ints, window_start: int, word_ids: Ints) -> None:
    """Renumbers the keys whose context is in this window.

    No new index exceeds the old one, so a later window does not renumber the same key again.
    """
    for i in range(len(keys)):
        at = (keys[i] >> 32) - window_start
        if 0 <= at < len(window):
            keys[i] = window[at] << 32 | word_ids[keys[i] & WORD]


@kernel
def _add_lost(keys: Longs, counts: Ints, wanted: Bools, novelty: int, lost: Ints) -> None:
    for i in range(len(keys)):
        share = 0 if wanted[i] else counts[i] + novelty * (counts[i] > 0)
        lost[keys[i] >> 32] = min(lost[keys[i] >> 32] + share, MOST_COUNT)
