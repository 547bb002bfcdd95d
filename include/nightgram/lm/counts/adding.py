"""Adding the counts of several texts, and the model of their sum."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nightgram.errors import InputError
from nightgram.lm.counts.restricting import restricted_counts
from nightgram.lm.discounts import count_of_counts
from nightgram.lm.marginals import unigram_model
from nightgram.lm.model import UNKNOWN, WORD, Model
from nightgram.lm.ngram_counts import MOST_COUNT, NOTHING_LOST, UNSMOOTHED, CountLevel, NgramCounts
from nightgram.lm.search import find
from nightgram.lm.smoothing import estimate
from nightgram.lm.text import Text
from nightgram.lm.union import union
from nightgram.lm.vocabulary import merge_vocabularies
from nightgram.native.kernel import Ints, kernel
from nightgram.native.space import MEMORY
from nightgram.native.threads import in_parts


def estimate_model(parts: Sequence[NgramCounts], text: Text | None = None) -> Model:
    """The model of the sum of the parts, of which the largest should come first.

    If nothing was cut, this is the model of all their texts together. With a `text`, the model has all the
    unigrams, but may lack the n-grams whose context that text lacks. The others have their usual numbers.
    """
    if len({(part.order, part.smoothing) for part in parts}) != 1:
        found = ", ".join(f"order {part.order} with smoothing {part.smoothing}" for part in parts) or "none"
        raise InputError(f"A model needs counts of one order and one smoothing, but these are: {found}.")
    if parts[0].smoothing == UNSMOOTHED:
        return _relative_frequencies(parts)
    if len(parts) == 1:
        return estimate(restricted_counts(parts, text)[0] if text else parts[0])
    rest = parts[-1]
    for part in reversed(parts[1:-1]):
        rest = _added(part, rest, None)
    return estimate(_added(parts[0], rest, text))


def _relative_frequencies(parts: Sequence[NgramCounts]) -> Model:
    words, word_ids = merge_vocabularies([part.skeleton for part in parts])
    total = np.zeros(len(words))
    for part, ids in zip(parts, word_ids, strict=True):
        total[ids] += part.levels[0].counts
    if not total.any():
        raise InputError("The word counts are all zero, so they give no model.")
    return unigram_model(words, total)


def _added(large: NgramCounts, small: NgramCounts, text: Text | None) -> NgramCounts:
    if large.smoothing == "kneser-ney":
        small = _increments(large, small)
    table = large.count_of_counts + small.count_of_counts
    parts = restricted_counts([large, small], text) if text else [large, small]
    joined = union([part.skeleton for part in parts])
    levels: list[CountLevel] = []
    contexts, context_places = 1, [np.zeros(1, np.int32)] * len(parts)
    for order, (ngrams, places) in enumerate(zip(joined.levels, joined.places, strict=True)):
        counts = _sum([part.levels[order].counts for part in parts], places, len(ngrams.keys))
        lost = _sum([part.levels[order].lost for part in parts], context_places, contexts)
        levels.append(CountLevel(ngrams.keys, ngrams.suffixes, counts, lost))
        contexts, context_places = len(ngrams.keys), places
    is_cut = large.is_cut or small.is_cut
    return NgramCounts(joined.words, large.smoothing, levels, table, np.zeros_like(table), is_cut)


def _increments(large: NgramCounts, small: NgramCounts) -> NgramCounts:
    """What the small part adds to the large one's adjusted counts, and to its count of counts.

    An adjusted count is a number of different predecessors, so one that both parts have must count once.
    The work is in proportion to the small part.
    """
    matches = _matches(large, small)
    levels, table = [], small.count_of_counts.copy()
    for order, (level, found) in enumerate(zip(small.levels, matches, strict=True)):
        counts = level.counts
        if order + 1 < small.order:
            shared = small.levels[order + 1].suffixes[matches[order + 1] >= 0]
            counts = np.maximum(counts - np.bincount(shared, minlength=len(counts)), 0).astype(np.int32)
        both = np.flatnonzero(found >= 0)
        before = large.levels[order].counts[found[both]]
        table[order] += count_of_counts(before + counts[both], MEMORY)
        table[order] -= count_of_counts(before, MEMORY) + count_of_counts(level.counts[both], MEMORY)
        levels.append(replace(level, counts=counts))
    return replace(small, levels=levels, count_of_counts=table)


def _matches(large: NgramCounts, small: NgramCounts) -> list[Ints]:
    """Returns, for each order, the index in the large part of each of the small part's n-grams, or -1."""
    ids = large.skeleton.word_ids(small.skeleton)
    ids[1:][ids[1:] == UNKNOWN] = -1
    matches = [ids]
    for theirs, level in zip(large.levels[1:], small.levels[1:], strict=True):
        contexts, last_words = matches[-1][level.keys >> 32], matches[0][level.keys & WORD]
        possible = np.flatnonzero((contexts >= 0) & (last_words >= 0))
        matches.append(np.full(len(level.keys), -1, np.int32))
        matches[-1][possible] = find(theirs.keys, contexts[possible], last_words[possible])
    return matches


def _sum(columns: Sequence[Ints], places: Sequence[Ints], size: int) -> Ints:
    """Adds each column at its places. An empty column stands for zeros."""
    if not any(map(len, columns)):
        return NOTHING_LOST
    total = np.zeros(size, np.int32)
    for column, own in zip(columns, places, strict=True):
        in_parts(lambda part, column=column, own=own: _add_at(column[part], own[part], total), len(column))  # type: ignore[misc]
    return total


@kernel
def _add_at(values: Ints, places: Ints, total: Ints) -> None:
    for i in range(len(values)):
        total[places[i]] = min(total[places[i]] + values[i], MOST_COUNT)
