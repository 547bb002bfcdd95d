"""Relative-entropy pruning (Stolcke 1998), as SRILM's `ngram -prune` does it."""

import math
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from nightgram.errors import InputError
from nightgram.lm.files import binary_size_of, save, suffix_of
from nightgram.lm.formats import ngm
from nightgram.lm.model import BEGIN, END, Level, Model, context_end, context_parts
from nightgram.lm.normalising import NOTHING, listed_mass, normalised
from nightgram.lm.subset import subset
from nightgram.native.arithmetic import LOG10_E, linear, log10
from nightgram.native.instructions import prefetch
from nightgram.native.kernel import Bools, Doubles, Floats, Ints, Longs, kernel
from nightgram.native.space import AHEAD, gather
from nightgram.native.threads import each

CLOSE_ENOUGH = 0.995  # the search stops once the file has this share of the size asked for


def prune(
    model: Model,
    threshold: float | None = None,
    *,
    size: int | None = None,
    suffix: str = ".arpa",
    compact: bool = False,
) -> Model:
    """Drops the n-grams whose removal would each raise the model's perplexity by less than the fraction `threshold`.

    With `size` instead, it drops just enough for a file with the given `suffix` to take at most that many
    bytes. With `compact`, that file is the compact `.binary`. Unigrams always stay.
    """
    check_target(threshold, size)
    if threshold is not None:
        return _Ranking(model).above(math.log1p(threshold) * LOG10_E) if threshold else model
    assert size is not None
    return _to_size(model, size, ".binary" if compact else suffix_of(suffix), compact)


def prune_to_count(model: Model, most: int) -> Model:
    """Prunes at the lowest threshold that leaves no order above the first with more than `most` n-grams.

    Blanks count too, since a binary must hold them.
    """
    ranking = _Ranking(model)
    dropped = [np.partition(each, -most - 1)[-most - 1] for each in ranking.present[1:] if len(each) > most]
    return ranking.above(float(np.nextafter(max(dropped), np.float32(np.inf)))) if dropped else model


def check_target(threshold: float | None, size: int | None) -> None:
    if (threshold is None) == (size is None):
        raise InputError("Give either a threshold, such as 1e-7, or a size, such as 100MB.")
    if threshold is not None and not 0 <= threshold < math.inf:
        raise InputError(f"The threshold must be zero or more, such as 1e-7, not {threshold:g}.")


class _Ranking:
    """The loss from dropping each n-gram.

    The loss does not depend on the threshold, so a search for a size computes it only once.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        levels = model.levels
        self.listed = _entropy_losses(model)
        """The highest threshold at which each n-gram stays listed, for its own sake or as a context."""
        self.present = self.listed.copy()
        """The highest threshold at which each n-gram stays at least as a blank."""
        as_context = np.empty(0, np.float32)
        for order in reversed(range(2, model.order)):
            above = levels[order]
            needed, present = np.full((2, len(levels[order - 1])), -np.inf, np.float32)
            _pass_down(
                above.keys,
                above.suffixes,
                self.listed[order],
                as_context,
                self.present[order],
                needed,
                present,
            )
            listed = self.listed[order - 1]
            np.maximum(listed, needed, out=listed)
            self.present[order - 1] = np.maximum(present, listed, out=present)
            as_context = needed

    def above(self, cut: float) -> Model:
        levels = []
        for level, listed in zip(self.model.levels, self.listed, strict=True):
            blanks = listed < cut
            levels.append(replace(level, blanks=blanks | level.blanks if len(level.blanks) else blanks))
        kept = subset(Model(self.model.words, levels), [present >= cut for present in self.present])
        return normalised(kept.words, kept.levels, [linear(level.probabilities) for level in kept.levels])


def _entropy_losses(model: Model) -> list[Floats]:
    """Returns, for each n-gram, the rise in log10 perplexity if it alone were dropped."""
    losses = [np.full(len(model.words), np.inf, np.float32)]
    below = linear(model.levels[0].probabilities)
    histories = below.copy()
    histories[BEGIN] = histories[END]  # sentences begin as often as they end
    for contexts, level in zip(model.levels, model.levels[1:], strict=False):
        values = linear(level.probabilities)
        joint = np.empty(len(level) if len(level.backoffs) else 0, np.float32)
        losses.append(_level_losses(level, values, below, contexts.backoffs, histories, joint))
        below, histories = values, joint
    return losses


def _level_losses(
    level: Level, values: Floats, below: Floats, backoffs: Floats, histories: Floats, joint: Floats
) -> Floats:
    losses = np.empty(len(level), np.float32)

    def task(part: slice) -> None:
        keys, lower = level.keys[part], gather(below, level.suffixes[part])
        left, left_below, backoff, history = np.empty((4, len(keys)))
        _context_figures(
            keys,
            level.blanks[part],
            values[part],
            lower,
            backoffs,
            histories,
            left,
            left_below,
            backoff,
            history,
        )
        _losses(values[part], lower, left, left_below, backoff, history, losses[part])
        if len(joint):
            np.multiply(history, values[part], out=joint[part], casting="same_kind")

    each(task, context_parts(level.keys))
    if len(level.blanks):
        losses[level.blanks] = -np.inf
    return losses


def _file_size(model: Model, suffix: str, compact: bool) -> int:
    if suffix in (".ngm", ".binary"):
        return ngm.size(model) if suffix == ".ngm" else binary_size_of(model, compact=compact)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"model{suffix}")
        save(model, path)
        return path.stat().st_size


def _to_size(model: Model, size: int, suffix: str, compact: bool) -> Model:
    """Prunes to a file size, by searching for the number of n-grams to keep.

    The size is almost linear in that number.
    """
    too_large = _file_size(model, suffix, compact)
    if too_large <= size:
        return model
    ranking = _Ranking(model)
    cuts = np.sort(np.concatenate([np.empty(0, np.float32), *ranking.listed[1:]]))[::-1]
    best = ranking.above(math.inf)
    small = _file_size(best, suffix, compact)
    if small > size:
        raise InputError(
            f"The model's words alone take {small:,} bytes as {suffix}, so it cannot fit in {size:,}."
        )
    few, many = 0, len(cuts) + 1
    while many - few > 1 and small < CLOSE_ENOUGH * size:
        share = (size * (1 + CLOSE_ENOUGH) / 2 - small) / (too_large - small)
        count = few + max(1, int(min(max(share, 0.02), 0.98) * (many - few)))
        candidate = ranking.above(float(cuts[count - 1]))
        if (found := _file_size(candidate, suffix, compact)) <= size:
            few, small, best = count, found, candidate
        else:
            many, too_large = count, found
    return best


@kernel
def _context_figures(
    keys: Longs,
    blanks: Bools,
    values: Floats,
    lower: Floats,
    backoffs: Floats,
    histories: Floats,
    left: Doubles,
    left_below: Doubles,
    backoff: Doubles,
    history: Doubles,
) -> None:
    """Writes four figures of each n-gram's context: the probability left for unlisted words in this order and in the
    one below, the log back-off weight, and the context's probability.
    """
    start = 0
    while start < len(keys):
        stop = context_end(keys, start)
        mass, mass_below = listed_mass(blanks, values, lower, start, stop)
        context = keys[start] >> 32
        for i in range(start, stop):
            left[i] = 1 - mass if mass < 1 - NOTHING else 0.0
            left_below[i] = 1 - mass_below if mass_below < 1 - NOTHING else 0.0
            backoff[i], history[i] = backoffs[context], histories[context]
        start = stop


@kernel
def _losses(
    values: Floats,
    lower: Floats,
    left: Doubles,
    left_below: Doubles,
    backoff: Doubles,
    history: Doubles,
    losses: Floats,
) -> None:
    for i in range(len(values)):
        own, below = values[i] + 1e-45, lower[i] + 1e-45
        new_backoff = log10((left[i] + own) / (left_below[i] + below))
        change = own * (log10(below / own) + new_backoff) + left[i] * (new_backoff - backoff[i])
        losses[i] = -history[i] * change


@kernel
def _pass_down(
    keys: Longs,
    suffixes: Ints,
    listed: Floats,
    as_context: Floats,
    present: Floats,
    needed_below: Floats,
    present_below: Floats,
) -> None:
    """Raises the thresholds in the order below, so that kept n-grams have what they need.

    A listed n-gram needs its context listed, and a context needs its suffix listed. Any n-gram needs both its
    context and its suffix present, at least as blanks.
    """
    last = len(keys) - 1
    for i in range(len(keys)):
        prefetch(present_below, suffixes[min(i + AHEAD, last)])
        context, suffix = keys[i] >> 32, suffixes[i]
        needed_below[context] = max(needed_below[context], listed[i])
        present_below[context] = max(present_below[context], present[i])
        present_below[suffix] = max(present_below[suffix], present[i])
        if len(as_context):
            prefetch(needed_below, suffixes[min(i + AHEAD, last)])
            needed_below[suffix] = max(needed_below[suffix], as_context[i])
