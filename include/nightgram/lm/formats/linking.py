"""From lists of n-grams, as a file has them, to a model's sorted and linked levels."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nightgram.errors import InputError
from nightgram.lm.formats.arpa_rows import Rows
from nightgram.lm.model import NO_FLOATS, WORD, Level, Model, spell, unigram_links
from nightgram.lm.native.arithmetic import LOG_ZERO
from nightgram.lm.native.instructions import prefetch
from nightgram.lm.native.kernel import Ints, Longs, kernel
from nightgram.lm.native.space import AHEAD, MEMORY
from nightgram.lm.native.threads import each, in_parts
from nightgram.lm.search import Directory


class Linker:
    """Takes the orders from the bottom up. Where a context or a suffix is missing, it adds one."""

    def __init__(self, words: list[str], unigrams: Rows, name: str) -> None:
        self.words, self.name = words, name
        self.levels = [Level(*unigram_links(len(words)), unigrams.probabilities, unigrams.backoffs)]
        self._directories: dict[int, Directory] = {}
        self._has_gaps = False

    def add(self, order: int, pieces: list[Rows]) -> None:
        starts = np.cumsum([0, *map(len, pieces)])
        keys, suffixes = np.empty(starts[-1], np.int64), np.empty(starts[-1], np.int32)
        probabilities, backoffs = np.empty(starts[-1], np.float32), np.empty(starts[-1], np.float32)

        def link(index: int) -> bool:
            rows, part = pieces[index], slice(starts[index], starts[index + 1])
            contexts, suffixes[part] = self._find(rows.words[:-1]), self._find(rows.words[1:])
            probabilities[part], backoffs[part] = rows.probabilities, rows.backoffs
            return not _join(contexts, rows.words[-1], suffixes[part], keys[part])

        while True:
            for lower in range(2, order):
                if lower not in self._directories:
                    contexts = len(self.levels[lower - 2])
                    self._directories[lower] = Directory(self.levels[lower - 1].keys, contexts)
            if all(each(link, range(len(pieces)))):
                break
            rows = np.concatenate([piece.words for piece in pieces], axis=1)
            self._fill_gaps(order - 1, np.concatenate((rows[:-1, keys < 0], rows[1:, suffixes < 0]), axis=1))
        level = Level(keys, suffixes, probabilities, backoffs)
        self.levels.append(self._sorted(level, pieces))

    def _find(self, words: Ints) -> Ints:
        found = words[0]
        for order in range(2, len(words) + 1):
            found = self._directories[order].find(found, words[order - 1])
        return found

    def _sorted(self, level: Level, pieces: list[Rows]) -> Level:
        if not any(in_parts(lambda part: _disorder(level.keys[part.start : part.stop + 1]), len(level))):
            return level
        ranking = _ranking(level.keys, len(self.levels[-1]))
        arrays = level.keys, level.suffixes, level.probabilities, level.backoffs
        level = Level(*(MEMORY.gather(array, ranking) for array in arrays))
        if len(twins := np.flatnonzero(level.keys[1:] == level.keys[:-1])):
            raise repeated(self.name, pieces, int(ranking[twins[0] : twins[0] + 2].max()), self.words)
        return level

    def _fill_gaps(self, order: int, missing: Ints) -> None:
        """Adds n-grams with no probability yet. They may lack contexts and suffixes themselves."""
        self._has_gaps = True
        missing = np.ascontiguousarray(np.unique(missing, axis=1))
        unknown = np.full(missing.shape[1], np.nan, np.float32)
        pieces = [Rows(missing, unknown, np.zeros_like(unknown), missing[0])]
        keys, level = [level.keys for level in self.levels], self.levels.pop()

        def listed(part: slice) -> Rows:
            words = np.ascontiguousarray(spell(keys, part).T)
            return Rows(words, level.probabilities[part], level.backoffs[part], words[0])

        del self._directories[order]
        self.add(order, in_parts(listed, len(level)) + pieces)

    def model(self) -> Model:
        levels = self.levels
        while len(levels) > 2 and not len(levels[-1]) and not levels[-2].backoffs.any():
            levels.pop()  # an order with no n-grams, and no back-off weights that lead to it
        if self._has_gaps:
            self._settle_gaps()
        levels[-1] = replace(levels[-1], backoffs=NO_FLOATS)
        return Model(self.words, levels)

    def _settle_gaps(self) -> None:
        """An added n-gram gets what backing off gives it. It is a blank, or a listed n-gram's context."""
        levels = self.levels
        blanks = [np.isnan(level.probabilities) for level in levels]
        for below, level, gaps in zip(levels, levels[1:], blanks[1:], strict=False):
            backed_off = below.backoffs[level.keys[gaps] >> 32] + below.probabilities[level.suffixes[gaps]]
            level.probabilities[gaps] = backed_off.clip(LOG_ZERO, 0)
        for order in reversed(range(1, len(levels))):
            blanks[order - 1][levels[order].keys[~blanks[order]] >> 32] = False
            if blanks[order].any():
                levels[order] = replace(levels[order], blanks=blanks[order])


def repeated(name: str, pieces: Sequence[Rows], row: int, words: Sequence[str]) -> InputError:
    for piece in pieces:
        if row < len(piece):
            break
        row -= len(piece)
    ngram = " ".join(words[word] for word in piece.words[:, row])
    return InputError(f"{name}, line {piece.first_line + piece.lines[row]}: {ngram!r} is listed twice.")


def _ranking(keys: Longs, contexts: int) -> Ints:
    """As `argsort`: deals the keys out by context, then sorts each context's words."""
    ends = np.zeros(contexts + 1, np.int32)
    entries = np.empty(len(keys), np.int64)
    _deal_by_context(keys, ends, entries)
    ranking = np.empty(len(keys), np.int32)

    def finish(part: slice) -> None:
        long_runs = np.empty(part.stop - part.start, np.int32)
        bounds = ends[part.start : part.stop + 1]
        for run in long_runs[: _sort_short_runs(entries, bounds, long_runs)].tolist():
            entries[bounds[run] : bounds[run + 1]].sort()
        ranking[bounds[0] : bounds[-1]] = entries[bounds[0] : bounds[-1]]

    in_parts(finish, contexts)
    return ranking


@kernel
def _join(contexts: Ints, words: Ints, suffixes: Ints, keys: Longs) -> int:
    """Makes the keys. Returns whether a context or a suffix is missing."""
    signs = 0
    for i in range(len(keys)):
        keys[i] = contexts[i] << 32 | words[i]
        signs |= contexts[i] | suffixes[i]
    return signs < 0


@kernel
def _disorder(keys: Longs) -> int:
    faults = 0
    for i in range(len(keys) - 1):
        faults |= keys[i] >= keys[i + 1]
    return faults


@kernel
def _deal_by_context(keys: Longs, ends: Ints, entries: Longs) -> None:
    """An entry is a word times 2**32 plus the index of its key. Context c's end at `ends[c + 1]`."""
    last = len(keys) - 1
    for i in range(len(keys)):
        prefetch(ends, keys[min(i + AHEAD, last)] >> 32)
        ends[(keys[i] >> 32) + 1] += 1
    total = 0
    for context in range(len(ends)):
        ends[context], total = total, total + ends[context]
    for i in range(len(keys)):
        prefetch(ends, keys[min(i + AHEAD, last)] >> 32)
        prefetch(entries, ends[(keys[min(i + AHEAD // 2, last)] >> 32) + 1])
        cursor = (keys[i] >> 32) + 1
        entries[ends[cursor]] = (keys[i] & WORD) << 32 | i
        ends[cursor] += 1


@kernel
def _sort_short_runs(entries: Longs, bounds: Ints, long_runs: Ints) -> int:
    """Sorts by insertion, and lists the runs that would take too long that way."""
    count = 0
    for run in range(len(bounds) - 1):
        start, stop = bounds[run], bounds[run + 1]
        effort = 0
        for i in range(start + 1, stop):
            entry, at = entries[i], i
            while at > start and entries[at - 1] > entry:
                entries[at] = entries[at - 1]
                at -= 1
            entries[at] = entry
            effort += i - at - 4
            if effort > 2000:
                long_runs[count] = run
                count += 1
                break
    return count
