"""The union of several models' n-grams."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from nightgram.lm.model import NO_BLANKS, WORD, Level, Model, unigram_links
from nightgram.lm.vocabulary import merge_vocabularies
from nightgram.native.instructions import prefetch
from nightgram.native.kernel import Bools, Ints, Longs, kernel
from nightgram.native.space import AHEAD
from nightgram.native.threads import each, parts

NOWHERE: Ints = np.empty(0, np.int32)


@dataclass(frozen=True)
class Ngrams:
    """One order of a union: a `Level` without probabilities or back-off weights."""

    keys: Longs
    suffixes: Ints
    blanks: Bools


@dataclass(frozen=True)
class Union:
    models: Sequence[Model]
    words: list[str]
    levels: list[Ngrams]
    places: list[list[Ints]]
    """`places[order][model]` holds the index in the union of each of that model's n-grams, in rising order."""


def union(models: Sequence[Model]) -> Union:
    words, word_ids = merge_vocabularies(models)
    places = [word_ids]
    levels = [Ngrams(*unigram_links(len(words)), NO_BLANKS)]
    for order in range(1, max(model.order for model in models)):
        present = [index for index, model in enumerate(models) if model.order > order]
        sources = [_Source(models[i].levels[order], places[-1][i], places[0][i]) for i in present]
        levels.append(_merge(sources, len(levels[-1].keys), len(words)))
        placed = dict(zip(present, sources, strict=True))
        places.append([placed[i].places if i in placed else NOWHERE for i in range(len(models))])
    return Union(models, words, levels, places)


class _Source:
    """One model's level, while it is merged into the union. Renumbering keeps its keys in order."""

    def __init__(self, level: Level, contexts: Ints, word_ids: Ints) -> None:
        self.level, self.contexts, self.word_ids = level, contexts, word_ids
        self.places = np.empty(len(level), np.int32)

    def cuts(self, contexts: Longs) -> list[slice]:
        own = self.contexts.searchsorted(contexts.astype(np.int32)).astype(np.int64)
        return [
            slice(*ends) for ends in pairwise([0, *self.level.keys.searchsorted(own << 32), len(self.level)])
        ]

    def keys(self, part: slice) -> Longs:
        """Returns the keys in the union's numbering."""
        if _is_identity(self.contexts) and _is_identity(self.word_ids):
            return self.level.keys[part]
        keys = np.empty(part.stop - part.start, np.int64)
        _translate(self.level.keys[part], self.contexts, self.word_ids, keys)
        return keys


def _is_identity(rising: Ints) -> bool:
    return not len(rising) or rising[-1] == len(rising) - 1


def _merge(sources: list[_Source], contexts: int, words: int) -> Ngrams:
    """Merges the levels one range of contexts at a time, each small enough for the processor's cache."""
    largest = max(sources, key=lambda source: len(source.level))
    marks = largest.level.keys[[part.start for part in parts(len(largest.level))][1:]] >> 32
    cuts = [source.cuts(np.unique(largest.contexts[marks])) for source in sources]
    pieces = list(zip(*cuts, strict=True))

    def place(piece: Sequence[slice]) -> int:
        runs = [
            (source.keys(part), [source.places[part]]) for source, part in zip(sources, piece, strict=True)
        ]
        return _merge_runs(runs)

    starts = np.cumsum([0, *each(place, pieces)])
    # A model of all the text already has the n-grams of the models of its parts.
    has_all = (len(largest.level), len(largest.contexts), len(largest.word_ids)) == (
        starts[-1],
        contexts,
        words,
    )
    keys = largest.level.keys if has_all else np.empty(starts[-1], np.int64)
    suffixes = largest.level.suffixes if has_all else np.empty(starts[-1], np.int32)

    def fill(index: int) -> None:
        for source, part in zip(sources, pieces[index], strict=True):
            source.places[part] += int(starts[index])
            if not has_all:
                own = source.level.keys[part], source.level.suffixes[part], source.places[part]
                _fill(*own, source.contexts, source.word_ids, keys, suffixes)

    each(fill, range(len(pieces)))
    blanks = NO_BLANKS
    if any(len(source.level.blanks) for source in sources):
        blanks = np.ones(len(keys), np.bool_)
        for source in sources:
            blanks[source.places[~source.level.blanks] if len(source.level.blanks) else source.places] = False
    return Ngrams(keys, suffixes, blanks if blanks.any() else NO_BLANKS)


def _merge_runs(runs: list[tuple[Longs, list[Ints]]]) -> int:
    """Merges sorted runs of keys, two shortest first, and returns the number of distinct keys.

    Each run's `places` arrays are updated to index the merged run.
    """
    fresh = {id(members[0]) for _, members in runs}
    if len(runs) == 1:
        runs[0][1][0][:] = np.arange(len(runs[0][0]))
    while len(runs) > 1:
        runs.sort(key=lambda run: -len(run[0]))
        pair = runs.pop(), runs.pop()
        places = [
            members[0] if id(members[0]) in fresh else np.empty(len(keys), np.int32) for keys, members in pair
        ]
        merged = np.empty(len(pair[0][0]) + len(pair[1][0]), np.int64)
        size = _merge_two(pair[0][0], pair[1][0], merged, places[0], places[1])
        for (_, members), moved in zip(pair, places, strict=True):
            if moved is not members[0]:
                for member in members:
                    _follow(member, moved)
            fresh.discard(id(members[0]))
        runs.append((merged[:size], pair[0][1] + pair[1][1]))
    return len(runs[0][0])


@kernel
def _translate(keys: Longs, contexts: Ints, word_ids: Ints, results: Longs) -> None:
    for i in range(len(keys)):
        results[i] = contexts[keys[i] >> 32] << 32 | word_ids[keys[i] & WORD]


@kernel
def _merge_two(left: Longs, right: Longs, merged: Longs, left_places: Ints, right_places: Ints) -> int:
    i = j = size = 0
    while i < len(left_places) and j < len(right_places):
        one, other = left[i], right[j]
        merged[size] = min(one, other)
        left_places[i] = right_places[j] = size
        i += one <= other
        j += other <= one
        size += 1
    for rest in range(i, len(left_places)):
        merged[size], left_places[rest] = left[rest], size
        size += 1
    for rest in range(j, len(right_places)):
        merged[size], right_places[rest] = right[rest], size
        size += 1
    return size


@kernel
def _follow(places: Ints, moved: Ints) -> None:
    for i in range(len(places)):
        places[i] = moved[places[i]]


@kernel
def _fill(
    own_keys: Longs,
    own_suffixes: Ints,
    places: Ints,
    below: Ints,
    word_ids: Ints,
    keys: Longs,
    suffixes: Ints,
) -> None:
    last = len(places) - 1
    for i in range(len(places)):
        prefetch(below, own_suffixes[min(i + AHEAD, last)])
        place = places[i]
        keys[place] = below[own_keys[i] >> 32] << 32 | word_ids[own_keys[i] & WORD]
        suffixes[place] = below[own_suffixes[i]]
