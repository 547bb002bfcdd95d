"""Counts n-grams by a radix sort, from their last word to their first.

Every occurrence of an n-gram is a row, and the rows are in the n-grams' order. Scattering them, in that order,
into a bucket for the word before each sorts the occurrences of the next order. A row brings along the index of
the n-gram that it was, which is now its suffix. Each thread scatters one partition of the rows.
"""

import logging
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from nightgram.lm.model import BEGIN, END, WORD, unigram_links
from nightgram.native.instructions import prefetch
from nightgram.native.kernel import Ints, Longs, kernel
from nightgram.native.space import AHEAD, Space
from nightgram.native.threads import PART, parts, thread_count

# A row is an n-gram's index times 2**32, plus the place in the text of the word before it.
PLACE = 0x7FFFFFFF
FIRST = 0x80000000  # set in the first row of each n-gram
LONG_TEXT = 30_000_000  # tokens; counting then takes long enough to report on
log = logging.getLogger(__name__)


@dataclass
class Counts:
    """The n-grams of one order. `keys` and `suffixes` are as in `Level`."""

    keys: Longs
    suffixes: Ints
    occurrences: Ints
    predecessors: Ints
    """How many different words come before each n-gram. In the top order, its occurrences."""
    word_starts: Longs
    """Where the n-grams that begin with each word start."""


def count(tokens: Ints, vocabulary_size: int, order: int, space: Space) -> list[Counts]:
    """Counts every order. N-grams grow to the left, so `tokens` has `<s>` first and in place of each `</s>`."""
    rows, row_starts = _unigram_rows(tokens, vocabulary_size, space)
    occurrences = np.diff(row_starts).astype(np.int32)
    word_starts = np.arange(vocabulary_size + 1)
    levels = [Counts(*unigram_links(vocabulary_size), occurrences, occurrences, word_starts)]
    if order == 1:
        return levels
    spare, words = space.empty(len(rows), np.int64), space.empty(len(rows), np.int32)
    for _ in range(1, order):
        below = levels[-1]
        below.predecessors = space.zeros(len(below.keys), np.int32)
        partitions = _partitions(rows[: row_starts[-1]], row_starts[BEGIN], row_starts[BEGIN + 1])
        row_starts, word_starts = _scatter(tokens, rows, partitions, words, below, spare, space)
        rows, spare = spare, rows
        levels.append(_collect(rows[: row_starts[-1]], word_starts, below, space))
        if len(tokens) > LONG_TEXT:
            log.info("Counted %s different %d-grams.", f"{len(levels[-1].keys):,}", len(levels))
    return levels


def _partition_count(rows: int) -> int:
    return max(1, min(thread_count(), rows // PART))


def _cursors(histograms: Longs) -> tuple[Longs, Longs]:
    """Where each word's bucket starts, and where in it each partition's rows do."""
    starts = np.concatenate(([0], np.cumsum(histograms.sum(axis=0))))
    return starts, starts[:-1] + np.cumsum(histograms, axis=0) - histograms


def _unigram_rows(tokens: Ints, vocabulary_size: int, space: Space) -> tuple[Longs, Longs]:
    words = tokens[1:]
    count = _partition_count(len(words))
    cuts = [len(words) * partition // count for partition in range(count + 1)]
    partitions = [parts(stop, start=start) for start, stop in pairwise(cuts)]
    histograms = _histograms(words, partitions, vocabulary_size, space)
    histograms[:, [BEGIN, END]] = histograms[:, [END, BEGIN]]
    starts, cursors = _cursors(histograms)
    rows = space.empty(len(words), np.int64)
    for window, start in space.fillings(rows):

        def scatter(partition: int, window: Longs = window, start: int = start) -> None:
            cursor = cursors[partition].astype(np.int32)
            for part in partitions[partition]:
                _scatter_words(words[part], part.start, cursor, window, start)
                space.release()

        space.each(scatter, range(count))
    return rows, starts


def _histograms(words: Ints, partitions: list[list[slice]], vocabulary_size: int, space: Space) -> Longs:
    def tally(partition: list[slice]) -> Ints:
        histogram = np.zeros(vocabulary_size, np.int32)
        for part in partition:
            _tally(words[part], histogram)
            space.release()
        return histogram

    return np.array(space.each(tally, partitions), np.int64)


def _partitions(rows: Longs, skip_start: int, skip_stop: int) -> list[list[slice]]:
    """Each thread's parts of the rows. Those that begin with `<s>` have no word before them, and are skipped."""
    count = _partition_count(len(rows))
    cuts = [
        int(rows.searchsorted(rows[len(rows) * partition // count] & ~WORD)) for partition in range(1, count)
    ]
    return [
        parts(min(stop, skip_start), start=start) + parts(stop, start=max(start, skip_stop))
        for start, stop in pairwise([0, *cuts, len(rows)])
    ]


def _scatter(
    tokens: Ints,
    rows: Longs,
    partitions: list[list[slice]],
    words: Ints,
    below: Counts,
    scattered: Longs,
    space: Space,
) -> tuple[Longs, Longs]:
    """Fills `scattered` and `below.predecessors`. Returns where each word's rows and n-grams start."""
    for window in space.windows(tokens):

        def look_up(part: slice, window: slice = window) -> None:
            _words_before(tokens[window], window.start, rows[part], words[part])

        space.each(look_up, [part for partition in partitions for part in partition])
    vocabulary_size = len(below.word_starts) - 1
    row_starts, cursors = _cursors(_histograms(words, partitions, vocabulary_size, space))
    ngrams = np.zeros(vocabulary_size + 1, np.int64)
    for target, start in space.fillings(scattered[: row_starts[-1]]):

        def scatter(partition: int, target: Longs = target, start: int = start) -> Ints:
            buckets = np.zeros((vocabulary_size, 4), np.int32)
            buckets[:, 0], buckets[:, 1] = cursors[partition], -1
            for part in partitions[partition]:
                _scatter_rows(rows[part], words[part], buckets, target, start, below.predecessors)
                space.release()
            return buckets[:, 2]

        ngrams[1:] = sum(space.each(scatter, range(len(partitions))))
    return row_starts, np.cumsum(ngrams)


def _collect(rows: Longs, word_starts: Longs, below: Counts, space: Space) -> Counts:
    """Makes an n-gram of each run of rows, and gives the rows its index."""
    size = int(word_starts[-1])
    suffixes, occurrences = space.empty(size, np.int32), space.empty(size, np.int32)
    pieces = parts(len(rows))
    firsts = np.cumsum([0, *space.each(lambda part: _count_firsts(rows[part]), pieces)])

    def number(piece: int) -> int:
        return _number_rows(rows[pieces[piece]], firsts[piece], suffixes, occurrences)

    for piece, carried in enumerate(space.each(number, range(len(pieces)))):
        if carried:
            occurrences[firsts[piece] - 1] += carried
            space.release()
    keys = space.gather(below.keys, suffixes)
    space.in_parts(
        lambda part: _find_contexts(keys[part], part.start, word_starts, below.suffixes, below.word_starts),
        size,
    )
    return Counts(keys, suffixes, occurrences, occurrences, word_starts)


@kernel
def _tally(words: Ints, histogram: Ints) -> None:
    for i in range(len(words)):
        histogram[words[i]] += 1


@kernel
def _scatter_words(words: Ints, place: int, cursors: Ints, window: Longs, window_start: int) -> None:
    for i in range(len(words)):
        word = END if words[i] == BEGIN else words[i]
        at = cursors[word] - window_start
        cursors[word] += 1
        if 0 <= at < len(window):
            window[at] = word << 32 | place + i


@kernel
def _words_before(window: Ints, window_start: int, rows: Longs, words: Ints) -> None:
    last = len(rows) - 1
    for i in range(len(rows)):
        prefetch(window, (rows[min(i + AHEAD, last)] & PLACE) - window_start)
        at = (rows[i] & PLACE) - window_start
        if 0 <= at < len(window):
            words[i] = window[at]


@kernel
def _scatter_rows(
    rows: Longs, words: Ints, buckets: Ints, window: Longs, window_start: int, predecessors: Ints
) -> None:
    """`buckets` has four numbers a word: its next free row, its last row's suffix, its n-grams, and padding."""
    last = len(rows) - 1
    for i in range(len(rows)):
        prefetch(buckets, 4 * words[min(i + AHEAD, last)])
        prefetch(window, buckets[4 * words[min(i + AHEAD // 2, last)]] - window_start)
        bucket, suffix = 4 * words[i], rows[i] >> 32
        at = buckets[bucket] - window_start
        is_first = 1 if buckets[bucket + 1] != suffix else 0
        buckets[bucket] += 1
        buckets[bucket + 1] = suffix
        buckets[bucket + 2] += is_first
        if 0 <= at < len(window):
            window[at] = suffix << 32 | is_first * FIRST | (rows[i] - 1) & PLACE
            predecessors[suffix] += is_first


@kernel
def _count_firsts(rows: Longs) -> int:
    total = 0
    for i in range(len(rows)):
        total += rows[i] & FIRST
    return total // FIRST


@kernel
def _number_rows(rows: Longs, first_index: int, suffixes: Ints, occurrences: Ints) -> int:
    """Returns how many rows at the start belong to the last n-gram of the part before."""
    index, carried = first_index - 1, 0
    while carried < len(rows) and not rows[carried] & FIRST:
        rows[carried] = index << 32 | rows[carried] & PLACE
        carried += 1
    run = 0
    for i in range(carried, len(rows)):
        row = rows[i]
        is_first = row >> 31 & 1
        index += is_first
        run = (run & is_first - 1) + 1
        suffixes[index] = row >> 32
        occurrences[index] = run
        rows[i] = index << 32 | row & PLACE
    return carried


@kernel
def _find_contexts(
    keys: Longs, start: int, word_starts: Longs, suffixes_below: Ints, starts_below: Longs
) -> None:
    """Turns the key of each n-gram's suffix into its own key.

    Its context has the same first word, and the suffix's context as its suffix. Both lists are in order.
    """
    word, context, word_end = -1, 0, 0
    for i in range(len(keys)):
        wanted = keys[i] >> 32
        if start + i >= word_end:
            while word_starts[word + 1] <= start + i:
                word += 1
            word_end = word_starts[word + 1]
            context, stop = starts_below[word], starts_below[word + 1]
            while i == 0 and context < stop:
                middle = (context + stop) >> 1
                if suffixes_below[middle] < wanted:
                    context = middle + 1
                else:
                    stop = middle
        context += suffixes_below[context] < wanted
        while suffixes_below[context] < wanted:
            context += 1
        keys[i] = context << 32 | keys[i] & WORD
