"""The part of some counts that is needed to score one text."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nightgram.lm.contexts import contexts_of, successors
from nightgram.lm.model import UNKNOWN
from nightgram.lm.ngram_counts import CountLevel, NgramCounts
from nightgram.lm.subset import kept_links
from nightgram.lm.text import Text
from nightgram.native.kernel import Ints


def restricted_counts(parts: Sequence[NgramCounts], text: Text) -> list[NgramCounts]:
    """Each part with all its unigrams, and only those other n-grams whose context the text has."""
    used, tokens = np.unique(text.checked_ids(), return_inverse=True)
    words = [text.words[index] for index in used.tolist()]
    ids = np.array([part.skeleton.ids(words) for part in parts])
    # A word is <unk> only if no part has it. Otherwise it begins no context in the parts that lack it.
    ids[(ids == UNKNOWN) & (ids != UNKNOWN).any(axis=0)] = -1
    return [_restricted(part, own[tokens]) for part, own in zip(parts, ids, strict=True)]


def _restricted(counts: NgramCounts, ids: Ints) -> NgramCounts:
    model = counts.skeleton
    keep = [np.ones(len(counts.words), np.bool_)]
    for ngrams, contexts in zip(model.levels[1:], contexts_of(model, ids), strict=True):
        keep.append(np.zeros(len(ngrams), np.bool_))
        keep[-1][successors(ngrams, np.unique(contexts[contexts >= 0]))[0]] = True
    levels, below = [], np.zeros(1, np.int32)
    for level, (keys, suffixes, indices) in zip(counts.levels, kept_links(model, keep), strict=True):
        lost = level.lost[below] if len(level.lost) else level.lost
        levels.append(CountLevel(keys, suffixes, level.counts[indices], lost))
        below = indices
    return replace(counts, levels=levels)
