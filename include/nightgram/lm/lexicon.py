"""A hash table from words to ids, in arrays that kernels can use."""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from nightgram.lm.lines import PADDING
from nightgram.native.instructions import (
    count_ones,
    high_product,
    load8,
    matches,
    prefetch,
    shift_right,
    store8,
    trailing_zeros,
)
from nightgram.native.kernel import Bytes, Ints, Longs, kernel

NEWLINE, SPACE, TAB = b"\n \t"
PADDED = len(PADDING)
SCRAMBLE = 0x2545F4914F6CDD1D
NUMBER = 0xFFFFFFFF
INLINE = 12  # bytes of a word that its slot holds; most words fit whole
UNSPELLABLE = re.compile("[\\0\\n\\ud800-\\udc7f\\udd00-\\udfff]")


def decode(lines: bytes) -> list[str]:
    return lines.decode(errors="surrogateescape").split("\n")[:-1]


class Spellings(NamedTuple):
    letters: Bytes
    """The words' bytes, one word a line, followed by padding."""
    starts: Longs
    """Where each word begins in `letters`, and where the last one ends."""

    def lines(self) -> bytes:
        return self.letters[: self.starts[-1]].tobytes()


def spellings(words: Sequence[str]) -> Spellings:
    """Packs words into arrays. Bytes that were not UTF-8 in a model's file are restored as they were."""
    return _spellings_of("\n".join(words).encode(errors="surrogateescape") + (b"\n" if words else b""))


def _spellings_of(lines: bytes) -> Spellings:
    letters = np.frombuffer(lines + PADDING, np.uint8)
    return Spellings(letters, np.concatenate(([0], np.flatnonzero(letters == NEWLINE) + 1)))


def any_spellings(strings: Sequence[str]) -> Spellings:
    """Packs strings as `spellings` does, with an empty line for any that cannot be a word."""
    with suppress(UnicodeError):
        found = spellings(strings)
        if len(found.starts) == len(strings) + 1 and found.letters[: found.starts[-1]].all():
            return found
    return spellings(["" if UNSPELLABLE.search(string) else string for string in strings])


def split(data: Bytes) -> tuple[Ints, int]:
    """Finds lmplz's separators (spaces, tabs, line feeds and NULs), and counts the line feeds.

    The last `PADDED` bytes of `data` are not text. They only give the kernels room to read ahead.
    """
    counts = np.zeros(2, np.int64)
    _count_separators(data, counts)
    ends = np.empty(counts[0] + 128, np.int32)
    _list_separators(data, ends)
    return ends[: counts[0]], int(counts[1])


class Lexicon:
    """A hash table that numbers words in the order that they come."""

    def __init__(self, words: Spellings) -> None:
        self.letters, self.starts = words
        self.size = np.array([len(self.starts) - 1], np.int64)
        self._index(3 * len(self))

    def _index(self, slots: int) -> None:
        # A slot is two 64-bit numbers. The first holds a word's first eight bytes. The second holds the next
        # four in its upper half, and the word's number plus one in its lower half.
        self.slots = np.zeros(2 * (slots + 1), np.int64)
        _fill(self.slots, self.letters, self.starts[: len(self) + 1])

    def __len__(self) -> int:
        return int(self.size[0])

    def reserve(self, words: int, letters: int) -> None:
        """Makes room for `words` more words, of `letters` bytes in all."""
        if len(self) + words >= len(self.starts):
            self.starts = np.resize(self.starts, 2 * len(self) + words + 1)
            self._index(2 * len(self.starts))
        used = self.starts[len(self)]
        if used + letters + len(PADDING) >= len(self.letters):
            room = np.zeros(used + 2 * letters + len(PADDING), np.uint8)
            self.letters = np.concatenate((self.letters[:used], room))

    def words(self, start: int = 0) -> list[str]:
        return decode(self.letters[self.starts[start] : self.starts[len(self)]].tobytes())

    def numbers(self, words: Spellings) -> Ints:
        """The number of each word, or 0 for one that is not here."""
        numbers = np.zeros(len(words.starts) - 1, np.int32)
        _number(self.slots, self.letters, self.starts, *words, numbers)
        return numbers


class WordList(list[str]):
    """Words that keep their packed forms, so that the models and counts which share them pack them only once."""

    @classmethod
    def of_lines(cls, lines: bytes) -> Self:
        words = cls(decode(lines))
        words.spellings = _spellings_of(lines)
        return words

    @cached_property
    def spellings(self) -> Spellings:
        return spellings(self)

    @cached_property
    def lexicon(self) -> Lexicon:
        return Lexicon(self.spellings)


def _separators(data: Bytes, at: int) -> int:
    return (
        matches(data, at, SPACE) | matches(data, at, TAB) | matches(data, at, NEWLINE) | matches(data, at, 0)
    )


@kernel
def _count_separators(data: Bytes, counts: Longs) -> None:
    size = len(data) - PADDED
    for at in range(0, size, 64):
        inside = shift_right(-1, max(at + 64 - size, 0))
        counts[0] += count_ones(_separators(data, at) & inside)
        counts[1] += count_ones(matches(data, at, NEWLINE) & inside)


@kernel
def _list_separators(data: Bytes, ends: Ints) -> None:
    """Writes the separators' positions into `ends`, always sixteen at a time, which is quicker than a test for each."""
    count = 0
    for at in range(0, len(data) - PADDED, 64):
        bits = _separators(data, at)
        stop = count + count_ones(bits)
        while count < stop:
            for i in range(16):
                place = trailing_zeros(bits)
                ends[count + i] = at + place
                bits &= ~(1 << (place & 63))
            count += 16
        count = stop


def _piece(data: Bytes, at: int, length: int) -> int:
    """Loads up to eight bytes of a word, of which `length` bytes remain. `length` must be at least one."""
    return load8(data, at) & shift_right(-1, 64 - 8 * min(length, 8))


def _tail(data: Bytes, at: int, length: int) -> int:
    """Returns bytes nine to twelve of a word, in the upper half of a 64-bit number."""
    return (load8(data, at + 8) & (1 << 8 * min(max(length - 8, 0), 4)) - 1) << 32


def _home(slots: Longs, code: int) -> int:
    return 2 * high_product((code ^ shift_right(code, 32)) * SCRAMBLE, len(slots) >> 1)


def expect_word(slots: Longs, data: Bytes, ends: Ints, field: int) -> None:
    """Prefetches the slot of a field that is soon to be read."""
    ahead = min(field, len(ends) - 1)
    at = ends[max(ahead - 1, 0)] + 1
    length = max(ends[ahead] - at, 1)
    prefetch(slots, _home(slots, _piece(data, at, length) * SCRAMBLE ^ _tail(data, at, length)))


def find_slot(slots: Longs, letters: Bytes, starts: Longs, data: Bytes, at: int, length: int) -> int:
    """The slot that holds the word at `data[at]`, or the empty one where it belongs."""
    head, tail = _piece(data, at, length), _tail(data, at, length)
    code, done = head * SCRAMBLE ^ tail, INLINE
    while done < length:
        code = (code ^ shift_right(code, 29) ^ _piece(data, at + done, length - done)) * SCRAMBLE
        done += 8
    slot = _home(slots, code)
    while slots[slot + 1]:
        if not (slots[slot] ^ head) | (slots[slot + 1] ^ tail) >> 32:
            if length < INLINE:
                break
            number, done = number_in(slots, slot), INLINE
            if starts[number + 1] - starts[number] == length + 1:
                while done < length and _piece(letters, starts[number] + done, length - done) == _piece(
                    data, at + done, length - done
                ):
                    done += 8
                if done >= length:
                    break
        slot = slot + 2 if slot + 2 < len(slots) else 0
    return slot


def number_in(slots: Longs, slot: int) -> int:
    """Returns the number of the word in a slot, or -1 if the slot is empty."""
    return (slots[slot + 1] & NUMBER) - 1


def _occupy(slots: Longs, slot: int, number: int, data: Bytes, at: int, length: int) -> None:
    slots[slot], slots[slot + 1] = _piece(data, at, length), _tail(data, at, length) | number + 1


def add_word(
    slots: Longs, letters: Bytes, starts: Longs, size: Longs, slot: int, data: Bytes, at: int, length: int
) -> None:
    number = size[0]
    _occupy(slots, slot, number, data, at, length)
    copy_bytes(data, at, length, letters, starts[number])
    letters[starts[number] + length] = NEWLINE
    starts[number + 1] = starts[number] + length + 1
    size[0] = number + 1


def copy_bytes(source: Bytes, start: int, length: int, target: Bytes, at: int) -> None:
    """Copies in pieces of 16 bytes, so it may read and write up to 16 bytes past the end."""
    done = 0
    while True:
        store8(target, at + done, load8(source, start + done))
        store8(target, at + done + 8, load8(source, start + done + 8))
        done += 16
        if done >= length:
            return


@kernel
def _fill(slots: Longs, letters: Bytes, starts: Longs) -> None:
    for number in range(len(starts) - 1):
        at, length = starts[number], starts[number + 1] - starts[number] - 1
        if length:
            _occupy(
                slots, find_slot(slots, letters, starts, letters, at, length), number, letters, at, length
            )


@kernel
def _number(slots: Longs, letters: Bytes, starts: Longs, data: Bytes, places: Longs, numbers: Ints) -> None:
    for i in range(len(numbers)):
        length = places[i + 1] - places[i] - 1
        if length:
            numbers[i] = max(number_in(slots, find_slot(slots, letters, starts, data, places[i], length)), 0)
