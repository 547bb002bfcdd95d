"""Turns lists of n-grams, as a file has them, into a model's sorted and linked levels."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from nightgram.errors import InputError
from nightgram.lm.formats.arpa_rows import Rows
from nightgram.lm.model import NO_FLOATS, Level, Model, spell, unigram_links
from nightgram.lm.search import Directory
from nightgram.native.arithmetic import LOG_ZERO
from nightgram.native.kernel import Floats, Ints, Longs, kernel
from nightgram.native.piles import collect, deal
from nightgram.native.space import gather
from nightgram.native.threads import each, in_parts, parts

PILE = 1 << 15  # the least number of n-grams in a bucket of average size


class Linker:
    """Builds a model's levels from the bigrams up. It adds any context or suffix that the file lacks."""

    def __init__(self, words: list[str], unigrams: Rows, name: str) -> None:
        self.words, self.name = words, name
        self.levels = [Level(*unigram_links(len(words)), unigrams.probabilities, unigrams.backoffs)]
        self._directories: dict[int, Directory] = {}
        self._has_gaps = False

    def add(self, order: int, pieces: list[Rows]) -> None:
        while True:
            for lower in range(2, order):
                if lower not in self._directories:
                    contexts = len(self.levels[lower - 2])
                    self._directories[lower] = Directory(self.levels[lower - 1].keys, contexts)
            sorter = _Sorter([len(piece) for piece in pieces], len(self.levels[-1]), len(self.words))
            gaps = each(partial(self._link, pieces, sorter), range(len(pieces)))
            if not any(missing.size for missing in gaps):
                break
            self._fill_gaps(order - 1, np.concatenate(gaps, axis=1))
        self.levels.append(level := sorter.level())
        if not _is_rising(level.keys):
            twin = int((level.keys[1:] == level.keys[:-1]).argmax())
            ngram = spell([level.keys for level in self.levels], slice(twin, twin + 1))[0]
            raise repeated(self.name, pieces, ngram, self.words)

    def _link(self, pieces: list[Rows], sorter: "_Sorter", index: int) -> Ints:
        """Hands a piece to the sorter, or returns the contexts and suffixes that it lacks."""
        rows = pieces[index]
        contexts, suffixes = self._find(rows.words[:-1]), self._find(rows.words[1:])
        if len(rows) and min(contexts.min(), suffixes.min()) < 0:
            return np.concatenate((rows.words[:-1, contexts < 0], rows.words[1:, suffixes < 0]), axis=1)
        sorter.put(index, contexts, rows.words[-1], suffixes, rows.probabilities, rows.backoffs)
        return rows.words[1:, :0]

    def _find(self, words: Ints) -> Ints:
        found = words[0]
        for order in range(2, len(words) + 1):
            found = self._directories[order].find(found, words[order - 1])
        return found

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
        """Gives each added n-gram the probability that backing off would give it.

        It is then marked as a blank, unless it is the context of a listed n-gram.
        """
        levels = self.levels
        blanks = [np.isnan(level.probabilities) for level in levels]
        for below, level, gaps in zip(levels, levels[1:], blanks[1:], strict=False):
            backed_off = below.backoffs[level.keys[gaps] >> 32] + below.probabilities[level.suffixes[gaps]]
            level.probabilities[gaps] = backed_off.clip(LOG_ZERO, 0)
        for order in reversed(range(1, len(levels))):
            blanks[order - 1][levels[order].keys[~blanks[order]] >> 32] = False
            if blanks[order].any():
                levels[order] = replace(levels[order], blanks=blanks[order])


def repeated(name: str, pieces: Sequence[Rows], ngram: Ints, words: Sequence[str]) -> InputError:
    lines = [piece.first_line + piece.lines[(ngram == piece.words.T).all(axis=1)] for piece in pieces]
    spelled = " ".join(words[word] for word in ngram)
    return InputError(f"{name}, line {np.concatenate(lines)[1]}: {spelled!r} is listed twice.")


class _Sorter:
    """Sorts a level that comes in pieces: first into buckets, each a range of contexts, then within each."""

    def __init__(self, sizes: list[int], contexts: int, words: int) -> None:
        self.offsets, self.words = np.cumsum([0, *sizes]), words
        wanted = len(parts(int(self.offsets[-1]), max(PILE, words))) or 1
        self.shift = (contexts // wanted).bit_length()
        self.piles = (contexts >> self.shift) + 1
        self.starts = np.empty((self.piles + 1, len(sizes)), np.int64)
        self.columns = self._columns()

    def _columns(self) -> list[Any]:
        return [np.empty(self.offsets[-1], dtype) for dtype in (np.int64, np.int32, np.float32, np.float32)]

    def put(self, index: int, contexts: Ints, words: Ints, *others: Ints | Floats) -> None:
        keys = np.empty(len(words), np.int64)
        _join(contexts, words, keys)
        order, starts = deal(contexts >> self.shift, self.piles)
        self.starts[:, index] = starts + self.offsets[index]
        for values, column in zip((keys, *others), self.columns, strict=True):
            gather(values, order, column[self.offsets[index] : self.offsets[index + 1]])

    def level(self) -> Level:
        if _is_rising(self.columns[0]):
            return Level(*self.columns)
        columns, places = self._columns(), (self.starts - self.starts[0]).sum(axis=1)

        def sort(pile: int) -> None:
            unsorted = [collect(column, self.starts, pile) for column in self.columns]
            halves = unsorted[0].view(np.int32)
            by_word, _ = deal(halves[0::2].copy(), self.words)
            order, _ = deal(gather(halves[1::2] - (pile << self.shift), by_word), 1 << self.shift)
            order = gather(by_word, order)
            for values, column in zip(unsorted, columns, strict=True):
                gather(values, order, column[places[pile] : places[pile + 1]])

        each(sort, range(self.piles))
        return Level(*columns)


def _is_rising(keys: Longs) -> bool:
    pieces = (keys[part.start : part.stop + 1] for part in parts(len(keys)))
    return all((piece[:-1] < piece[1:]).all() for piece in pieces)


@kernel
def _join(contexts: Ints, words: Ints, keys: Longs) -> None:
    for i in range(len(keys)):
        keys[i] = contexts[i] << 32 | words[i]
