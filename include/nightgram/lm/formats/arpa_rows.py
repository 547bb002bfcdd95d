"""The n-gram lines of an ARPA file, parsed into arrays."""

import threading
from dataclasses import dataclass

import numpy as np

from nightgram.lm.lexicon import NEWLINE, PADDED, Lexicon, add_word, expect_word, find_slot, number_in, split
from nightgram.native.arithmetic import LOG_ZERO, exp10
from nightgram.native.instructions import load8, shift_right
from nightgram.native.kernel import Bytes, Floats, Ints, Longs, kernel

ROWS, LINES, AT = range(3)  # the parser's state: rows written, lines read, and its offset
FINE, NO_PROBABILITY, POSITIVE, FEW_WORDS, NEW_WORD, NO_BACKOFF, TOO_MUCH = range(7)
ZERO, MINUS, PLUS, POINT, LETTER_E = b"0-+.e"
INF = int.from_bytes(b"inf", "little")
ROUNDING = 1e-3  # IRSTLM writes log probabilities slightly above zero
CLOSED_UNKNOWN = -100.0  # what KenLM gives <unk> in a model without it; lower values are raised to it
NOT_A_NUMBER = 1e300
SLAB = 1 << 23


@dataclass
class Rows:
    """N-grams of one order, in no particular order."""

    words: Ints
    """A row for each word position, a column for each n-gram."""
    probabilities: Floats
    backoffs: Floats
    lines: Ints
    """Each n-gram's line in the file, counted from `first_line`."""
    first_line: int = 0

    def __len__(self) -> int:
        return len(self.probabilities)


@dataclass
class Parsed:
    rows: Rows
    lines: int
    fault: str | None
    """What is wrong with the line at which parsing stopped, or None if all were read."""
    is_last: bool
    """Whether no line follows the faulty one."""


class Slab:
    """Hands out small arrays from large ones. Those get huge pages, which are far cheaper to fault in."""

    def __init__(self) -> None:
        self._free, self._lock = np.empty(0, np.int32), threading.Lock()
        self._taken = 0

    def take(self, count: int) -> Ints:
        with self._lock:
            self._taken += count
            if count > len(self._free):
                self._free = np.empty(max(count, min(self._taken, SLAB)), np.int32)
            taken, self._free = self._free[:count], self._free[count:]
        return taken


def parse(data: Bytes, order: int, lexicon: Lexicon, slab: Slab) -> Parsed:
    """Parses the lines of one order. Unigrams add their words to the lexicon.

    `data` ends with a line feed and then `PADDED` more bytes.
    """
    ends, room = split(data)
    if order == 1:
        lexicon.reserve(room, len(data))
    columns = slab.take((order + 3) * room).reshape(order + 3, room)
    words, lines = columns[:order], columns[order]
    probabilities, backoffs = columns[order + 1 :].view(np.float32)
    state = np.zeros(3, np.int64)
    table = lexicon.slots, lexicon.letters, lexicon.starts, lexicon.size
    fault = _parse(data, ends, order, *table, words, probabilities, backoffs, lines, state)
    count = state[ROWS]
    rows = Rows(words[:, :count], probabilities[:count], backoffs[:count], lines[:count])
    cause = _explain(fault, data[state[AT] :], order) if fault else None
    return Parsed(rows, int(state[LINES]), cause, state[LINES] + 1 >= room)


def _explain(fault: int, rest: Bytes, order: int) -> str:
    fields = rest[:200].tobytes().split(b"\n")[0].split()
    field = repr(fields[0].decode(errors="replace")[:60]) if fields else "nothing"
    return {
        NO_PROBABILITY: f"a line must begin with a log probability, not {field}",
        POSITIVE: f"the log probability {field} is above zero",
        FEW_WORDS: f"a {order}-gram needs a log probability and {order} words, but the line has fewer",
        NEW_WORD: f"the word {field} is not among the 1-grams",
        NO_BACKOFF: f"only a back-off weight may follow a {order}-gram, not {field}",
        TOO_MUCH: f"nothing may follow a {order}-gram's back-off weight, but {field} does",
    }[fault]


def _digits(characters: int, count: int) -> int:
    """Turns the first `count` of eight packed characters into digit values, and the others into zeros."""
    half = 4 * min(max(count, 0), 8)
    return (characters ^ 0x3030303030303030) & ~(-1 << half << half)


def _non_digits(digits: int) -> int:
    return (digits | (digits & 0x0F0F0F0F0F0F0F0F) + 0x0606060606060606) & ~0x0F0F0F0F0F0F0F0F


def _decimal(digits: int) -> int:
    """The number that eight packed digits spell. Three products join them into pairs, fours and the whole."""
    digits = digits * 2561 >> 8 & 0x00FF00FF00FF00FF
    digits = digits * 6553601 >> 16 & 0x0000FFFF0000FFFF
    return shift_right(digits * 42949672960001, 32)


def _number(data: Bytes, at: int, end: int) -> float:
    negative = data[at] == MINUS
    at += negative | (data[at] == PLUS)
    length, value = end - at, NOT_A_NUMBER
    # Nearly every number has one digit and up to 15 decimals. Two registers hold those, whatever the length.
    high = _digits(load8(data, at + 1) & ~0xFF | data[at], max(length - 1, 1))
    low = _digits(load8(data, at + 9), length - 9)
    is_usual = ((length == 1) | (data[at + 1] == POINT)) & (length <= 17)
    if is_usual & ((_non_digits(high) | _non_digits(low)) == 0):
        value = (_decimal(high) * 100_000_000 + _decimal(low)) * 1e-15
    if value == NOT_A_NUMBER:
        value = _any_number(data, at, end)
    return -value if negative and value != NOT_A_NUMBER else value


def _any_number(data: Bytes, at: int, end: int) -> float:
    if (end - at == 3 or end - at == 8) and (load8(data, at) | 0x202020) & 0xFFFFFF == INF:
        return -LOG_ZERO
    mantissa, scale, step, digits = 0.0, 1.0, 1.0, 0
    while at < end:
        if 0 <= data[at] - ZERO <= 9:
            mantissa = mantissa * 10 + (data[at] - ZERO)
            scale *= step
            digits += 1
        elif data[at] == POINT and step == 1.0:
            step = 10.0
        else:
            break
        at += 1
    if not 0 < digits < 200:
        return NOT_A_NUMBER
    if at == end:
        return min(mantissa / scale, 1e200)
    sign = -1 if data[at + 1] == MINUS else 1
    first = at + 1 + ((data[at + 1] == MINUS) | (data[at + 1] == PLUS))
    if data[at] | 0x20 != LETTER_E or first >= end:
        return NOT_A_NUMBER
    exponent = 0
    for i in range(first, end):
        if not 0 <= data[i] - ZERO <= 9:
            return NOT_A_NUMBER
        exponent = min(exponent * 10 + data[i] - ZERO, 90)
    return mantissa / scale * exp10(float(sign * exponent))


@kernel
def _parse(
    data: Bytes,
    ends: Ints,
    order: int,
    slots: Longs,
    letters: Bytes,
    starts: Longs,
    size: Longs,
    words: Ints,
    probabilities: Floats,
    backoffs: Floats,
    lines: Ints,
    state: Longs,
) -> int:
    at = passed = count = line = width = 0
    fault = FINE
    while at < len(data) - PADDED:
        field, backoff, first = 0, 0.0, passed
        while True:
            end = ends[passed]
            passed += 1
            if end > at:
                if 0 < field <= order:
                    expect_word(slots, data, ends, passed - 1 + 2 * width)
                    slot = find_slot(slots, letters, starts, data, at, end - at)
                    if number_in(slots, slot) < 0:
                        if order > 1:
                            fault = NEW_WORD
                            break
                        add_word(slots, letters, starts, size, slot, data, at, end - at)
                    words[(field - 1) * len(lines) + count] = number_in(slots, slot)
                else:
                    value = _number(data, at, end)
                    if field > order + 1 or value == NOT_A_NUMBER or (not field and value > ROUNDING):
                        fault = NO_PROBABILITY if value == NOT_A_NUMBER else POSITIVE
                        fault = fault if not field else NO_BACKOFF if field == order + 1 else TOO_MUCH
                        break
                    if field:
                        backoff = max(min(value, -LOG_ZERO), LOG_ZERO)
                    else:
                        probabilities[count] = max(min(value, 0.0), CLOSED_UNKNOWN)
                field += 1
            at = end + 1
            if data[end] == NEWLINE:
                break
        if fault or 0 < field <= order:
            fault = fault or FEW_WORDS
            break
        if field:
            backoffs[count], lines[count] = backoff, line
            count += 1
        line, width = line + 1, passed - first
    state[ROWS], state[LINES], state[AT] = count, line, at
    return fault
