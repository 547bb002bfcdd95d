"""Reading a model back from any kind of KenLM trie. `trie_layout.py` describes the format.

The format has no checksum. Damage to the structure is found, since pointers must rise, siblings must be sorted
and every n-gram's context must be there. A value that damage turned into another possible value is not.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nightgram.errors import InputError
from nightgram.lm.formats.arpa_reader import MOST_ORDER, unigram_rows
from nightgram.lm.formats.arpa_rows import CLOSED_UNKNOWN, ROUNDING, Rows
from nightgram.lm.formats.kenlm_file import KenlmFile, damaged
from nightgram.lm.formats.linking import Linker
from nightgram.lm.formats.trie_layout import PLAIN_BITS, UNIGRAM, Records
from nightgram.lm.model import UNKNOWN_ALIAS, Model
from nightgram.lm.text import Progress
from nightgram.native.arithmetic import LOG_ZERO
from nightgram.native.instructions import load8, shift_right
from nightgram.native.kernel import Bytes, Floats, Ints, Longs, kernel
from nightgram.native.space import gather
from nightgram.native.threads import in_parts

MOST_NGRAMS = 2**31 - 1  # of one order
MOST_BACKOFF = 1000  # toolkits write about 99 for a logarithm that is infinite
SIGN = 1 << 31


@dataclass(frozen=True)
class _Order:
    """The records of one order above the unigrams."""

    binary: KenlmFile
    order: int
    shape: Records
    starts: Longs
    """Where the children of each record of the order below begin, and last where they end. Checked."""

    def field(self, part: slice, offset: int, bits: int) -> Longs:
        """The number that begins at bit `offset` of each record."""
        shape, values = self.shape, np.empty(part.stop - part.start, np.int64)
        data = self.binary.array(np.uint8, shape.end - shape.records_at, shape.records_at)
        _unpack(data, part.start * shape.width + offset, shape.width, bits, values)
        return values

    def links(self, part: slice, word_count: int) -> tuple[Ints, Ints]:
        """Each record's first word and its parent, checked to be in range and in order."""
        wider = slice(max(part.start - 1, 0), part.stop)
        words = self.field(wider, 0, self.shape.word_bits)
        parents = _ranges_of(self.starts, wider)
        if words.max() >= word_count or ((words[1:] < words[:-1]) & (parents[1:] == parents[:-1])).any():
            raise damaged(self.binary.path, f"its {self.order}-grams are out of order or out of range")
        own = slice(part.start - wider.start, None)
        return words[own].astype(np.int32), parents[own].astype(np.int32)

    def pointers(self) -> Longs:
        shape, pointers = self.shape, np.empty(self.shape.count + 1, np.int64)
        steps = (
            self.binary.array("<i8", shape.steps, shape.steps_at) if shape.steps else np.zeros(1, np.int64)
        )
        steps = np.append(steps, len(pointers))
        _check_pointers(self.binary, self.order, steps, len(pointers))

        def task(part: slice) -> None:
            high = _ranges_of(steps, part) << shape.pointer_bits
            pointers[part] = high | self.field(part, shape.width - shape.pointer_bits, shape.pointer_bits)

        in_parts(task, len(pointers))
        return pointers

    def values(self, part: slice, tables: tuple[Floats, Floats] | None) -> tuple[Floats, Floats]:
        """Probabilities and back-off weights. Plain ones are stored in that order, and codes in the other."""
        at, bits, backoff_bits = self.shape.word_bits, self.shape.probability_bits, self.shape.backoff_bits
        if tables:
            probabilities = tables[0][self.field(part, at + backoff_bits, bits)]
            backoffs = tables[1][self.field(part, at, backoff_bits)]
        else:
            probabilities = (self.field(part, at, bits) | SIGN).astype(np.uint32).view(np.float32)
            backoffs = self.field(part, at + bits, backoff_bits).astype(np.uint32).view(np.float32)
        return _checked_values(self.binary, self.order, probabilities, backoffs)

    def tables(self) -> tuple[Floats, Floats] | None:
        """What the codes of probabilities and of back-off weights stand for, if the trie is quantised."""
        layout, shape = self.binary.layout, self.shape
        if shape.probability_bits == PLAIN_BITS[0]:
            return None
        size = 1 << shape.probability_bits
        at = layout.tables_at + 8 + 4 * (self.order - 2) * (size + (1 << layout.orders[0].backoff_bits))
        probabilities = self.binary.array("<f4", size, at)
        backoffs = np.zeros(1, np.float32)
        if shape.backoff_bits:
            backoffs = self.binary.array("<f4", 1 << shape.backoff_bits, at + 4 * size)
        if backoffs[:2].any() or not all(
            (each[:-1] <= each[1:]).all() for each in (probabilities, backoffs[2:])
        ):
            raise damaged(self.binary.path, f"the table of its {self.order}-grams' values is out of order")
        # A suffix that build_binary added has what backing off gave it, which may be above zero.
        return np.minimum(probabilities, 0), backoffs


def read(binary: KenlmFile, progress: Progress | None = None) -> Model:
    """Reads a trie as a model. Suffixes that a pruned model lacked become n-grams, with their backed-off values."""
    name, listed = str(binary.path), binary.words()
    if len(binary.counts) > MOST_ORDER:
        raise InputError(f"{name}: models of an order above {MOST_ORDER} are not supported.")
    if max(binary.counts) > MOST_NGRAMS:
        raise InputError(f"{name}: a model can have up to {MOST_NGRAMS:,} n-grams of one order.")
    if len({*listed, UNKNOWN_ALIAS}) <= len(listed):
        raise damaged(binary.path, "one of its words is listed twice")
    words, _, ids, unigrams = unigram_rows(name, listed, *_unigram_values(binary, len(listed)))
    linker, below = Linker(words, unigrams, name), ids[np.newaxis]
    for order in _orders(binary, len(listed)):
        pieces, below = _rows(order, ids, below)
        contexts = len(linker.levels[-1])
        try:
            linker.add(order.order, pieces)
        except InputError:
            raise damaged(binary.path, f"one of its {order.order}-grams is listed twice") from None
        if len(linker.levels[-2]) != contexts:
            raise damaged(binary.path, f"some of its {order.order}-grams have no context")
        if progress:
            progress(order.shape.count)
    return linker.model()


def check(binary: KenlmFile) -> None:
    """Makes sure that a search of the trie stays within it, without building a model."""
    word_count = len(binary.hashes()) + 1
    _unigram_values(binary, word_count)
    for order in _orders(binary, word_count):
        order.tables()

        def task(part: slice, order: _Order = order) -> None:
            order.links(part, word_count)

        in_parts(task, order.shape.count)


def _unigram_values(binary: KenlmFile, word_count: int) -> tuple[Floats, Floats]:
    records = binary.array(UNIGRAM, word_count, binary.layout.unigrams_at)
    if (records["probability"] > ROUNDING).any():
        raise damaged(binary.path, "its 1-grams have impossible values")
    return _checked_values(binary, 1, records["probability"], records["backoff"])


def _orders(binary: KenlmFile, word_count: int) -> Iterator[_Order]:
    """Yields the orders from the bigrams up, each once the pointers into it have been checked."""
    starts = binary.array(UNIGRAM, word_count + 1, binary.layout.unigrams_at)["pointer"].copy()
    for number, shape in enumerate(binary.layout.orders, 2):
        _check_pointers(binary, number - 1, starts, shape.count)
        yield (order := _Order(binary, number, shape, starts))
        if number < len(binary.counts):
            starts = order.pointers()


def _check_pointers(binary: KenlmFile, order: int, pointers: Longs, end: int) -> None:
    if pointers[0] or pointers[-1] != end or (pointers[:-1] > pointers[1:]).any():
        raise damaged(binary.path, f"the pointers of its {order}-grams are out of order or out of range")


def _ranges_of(starts: Longs, part: slice) -> Longs:
    """Returns the number of the range that holds each index of the part. Range i begins at `starts[i]`."""
    first, stop = starts.searchsorted(part.start, "right") - 1, starts.searchsorted(part.stop)
    sizes = np.diff(starts[first : stop + 1].clip(part.start, part.stop))
    return np.repeat(np.arange(first, stop), sizes)


def _rows(order: _Order, ids: Ints, below: Ints) -> tuple[list[Rows], Ints]:
    """The order's n-grams in pieces, and all their words. `below` has the words of the order below."""
    words, tables = np.empty((order.order, order.shape.count), np.int32), order.tables()

    def piece(part: slice) -> Rows:
        first_words, parents = order.links(part, len(ids))
        gather(ids, first_words, words[0, part])
        for position, row in enumerate(below, 1):
            gather(row, parents, words[position, part])
        return Rows(words[:, part], *order.values(part, tables), words[0, part])

    return in_parts(piece, order.shape.count), words


def _checked_values(
    binary: KenlmFile, order: int, probabilities: Floats, backoffs: Floats
) -> tuple[Floats, Floats]:
    """Brings the values within the limits that an ARPA file's have, and drops the marks in the signs of zeros."""
    if np.isnan(probabilities).any() or not (backoffs <= MOST_BACKOFF).all():
        raise damaged(binary.path, f"its {order}-grams have impossible values")
    return probabilities.clip(CLOSED_UNKNOWN, 0) + 0, backoffs.clip(LOG_ZERO, -LOG_ZERO) + 0


@kernel
def _unpack(data: Bytes, first_bit: int, width: int, bits: int, values: Longs) -> None:
    for i in range(len(values)):
        at = first_bit + i * width
        values[i] = shift_right(load8(data, at >> 3), at & 7) & (1 << bits) - 1
