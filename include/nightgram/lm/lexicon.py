"""Spellings and their numbers, in arrays that kernels can use."""

from collections.abc import Sequence

import numpy as np

from nightgram.lm.lines import PADDING
from nightgram.lm.native.instructions import high_product, load8, next_control, shift_right, store8
from nightgram.lm.native.kernel import Bytes, Longs, kernel

NEWLINE, SPACE, TAB = b"\n \t"
SEPARATORS = 1 << 0 | 1 << TAB | 1 << NEWLINE | 1 << ord("\r") | 1 << SPACE  # as a set of bits; lmplz's
SCRAMBLE = 0x2545F4914F6CDD1D


def encode(words: Sequence[str]) -> bytes:
    """A word a line. Bytes that were not UTF-8 in a model's file come back as they were."""
    return "\n".join([*words, ""]).encode(errors="surrogateescape")


def decode(lines: bytes) -> list[str]:
    return lines.decode(errors="surrogateescape").split("\n")[:-1]


def spellings(words: Sequence[str]) -> tuple[Bytes, Longs]:
    """The words a line each, padded, and where each begins; the last start is the end."""
    letters = np.frombuffer(encode(words) + PADDING, np.uint8)
    return letters, np.concatenate(([0], np.flatnonzero(letters == NEWLINE) + 1))


class Lexicon:
    """A hash table that numbers words in the order that they come."""

    def __init__(self, words: Sequence[str]) -> None:
        self.letters, self.starts = spellings(words)
        self.size = np.array([len(words)], np.int64)
        self._index(len(words))

    def _index(self, capacity: int) -> None:
        # A slot is two numbers: a word's first eight bytes; its length times 2**32 plus its number.
        self.slots = np.zeros(2 * (2 * capacity + 1), np.int64)
        _fill(self.slots, self.letters, self.starts[: len(self) + 1])

    def __len__(self) -> int:
        return int(self.size[0])

    def reserve(self, words: int, letters: int) -> None:
        """Makes room for so many more words, of so many bytes in all."""
        if len(self) + words >= len(self.starts):
            self.starts = np.resize(self.starts, 2 * len(self) + words + 1)
            self._index(len(self.starts))
        used = self.starts[len(self)]
        if used + letters + len(PADDING) > len(self.letters):
            self.letters = np.concatenate((self.letters[:used], np.zeros(used + 2 * letters + 64, np.uint8)))

    def words(self, start: int = 0) -> list[str]:
        return decode(self.letters[self.starts[start] : self.starts[len(self)]].tobytes())


def is_separator(byte: int) -> bool:
    return byte <= SPACE and (SEPARATORS >> byte) & 1 != 0


def word_end(data: Bytes, at: int) -> int:
    while True:
        step = next_control(data, at)
        at += step
        if step < 16 and is_separator(data[at]):
            return at
        at += step < 16


def _piece(data: Bytes, at: int, length: int) -> int:
    """Up to eight bytes of a word that has `length` left."""
    return load8(data, at) & shift_right(-1, 64 - 8 * min(length, 8))


def find_slot(slots: Longs, letters: Bytes, starts: Longs, data: Bytes, at: int, length: int) -> int:
    """The slot that holds the word at `data[at]`, or the empty one where it belongs."""
    head = _piece(data, at, length)
    code = head * SCRAMBLE
    done = 8
    while done < length:
        code = (code ^ shift_right(code, 29) ^ _piece(data, at + done, length - done)) * SCRAMBLE
        done += 8
    slot = 2 * high_product((code ^ shift_right(code, 32)) * SCRAMBLE, len(slots) >> 1)
    while slots[slot + 1]:
        if slots[slot] == head and slots[slot + 1] >> 32 == length:
            done = 8
            while done < length:
                known = starts[slots[slot + 1] & 0xFFFFFFFF] + done
                if _piece(letters, known, length - done) != _piece(data, at + done, length - done):
                    break
                done += 8
            if done >= length:
                break
        slot = slot + 2 if slot + 2 < len(slots) else 0
    return slot


def add_word(
    slots: Longs, letters: Bytes, starts: Longs, size: Longs, slot: int, data: Bytes, at: int, length: int
) -> None:
    number = size[0]
    slots[slot] = _piece(data, at, length)
    slots[slot + 1] = length << 32 | number
    copy_bytes(data, at, length, letters, starts[number])
    letters[starts[number] + length] = NEWLINE
    starts[number + 1] = starts[number] + length + 1
    size[0] = number + 1


def copy_bytes(source: Bytes, start: int, length: int, target: Bytes, at: int) -> None:
    """Copies whole pieces, so it reads and writes up to 16 bytes too many."""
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
        length = starts[number + 1] - starts[number] - 1
        slot = find_slot(slots, letters, starts, letters, starts[number], length)
        slots[slot] = _piece(letters, starts[number], length)
        slots[slot + 1] = length << 32 | number
