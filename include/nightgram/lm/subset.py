"""Cuts a model down to a subset of its n-grams."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from nightgram.lm.model import NO_BLANKS, WORD, Level, Model, unigram_links
from nightgram.native.kernel import Bools, Ints, Longs, kernel
from nightgram.native.space import Space
from nightgram.native.threads import parts


def subset(model: Model, keep: Sequence[Bools]) -> Model:
    """Returns the model with only the n-grams marked in `keep`, and their probabilities unchanged.

    The context and suffix of a kept n-gram must be kept too.
    """
    space = model.space
    levels: list[Level] = []
    word_ids = below = np.zeros(1, np.int32)
    for level, wanted in zip(model.levels, keep, strict=True):
        numbers, indices = _numbered(wanted, space)
        if levels:
            keys = space.gather(level.keys, indices)
            _relink(keys, below, word_ids, space)
            suffixes = space.gather(below, space.gather(level.suffixes, indices))
        else:
            word_ids = np.array(numbers)
            keys, suffixes = unigram_links(len(indices))
        probabilities = space.gather(level.probabilities, indices)
        backoffs = space.gather(level.backoffs, indices) if len(level.backoffs) else level.backoffs
        blanks = level.blanks[indices] if len(level.blanks) else NO_BLANKS
        levels.append(Level(keys, suffixes, probabilities, backoffs, blanks if blanks.any() else NO_BLANKS))
        below = numbers
    return Model(list(compress(model.words, keep[0].tolist())), levels, space)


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
