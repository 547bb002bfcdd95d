"""Joins models' vocabularies by a merge, which works because all models keep their words in one order."""

from collections.abc import Sequence

import numpy as np

from nightgram.errors import InputError
from nightgram.lm.lexicon import Spellings, WordList, copy_bytes
from nightgram.lm.model import SPECIALS, Model
from nightgram.native.kernel import Bytes, Ints, Longs, kernel

FIRST_SORTED = len(SPECIALS)


def is_in_order(model: Model) -> bool:
    return tuple(model.words[:FIRST_SORTED]) == SPECIALS and bool(_is_rising(*model.spellings))


def merge_vocabularies(models: Sequence[Model]) -> tuple[list[str], list[Ints]]:
    """Returns the words of all the models, and for each model its words' ids in that list."""
    if not all(map(is_in_order, models)):
        raise InputError(
            "A model's words must be <unk>, <s> and </s>, then the others sorted by their bytes."
        )
    largest = max(models, key=lambda model: len(model.words))
    whole, ids = largest.spellings, []
    for model in models:
        is_same = model.spellings is whole
        whole, own = (
            (whole, np.arange(len(model.words), dtype=np.int32))
            if is_same
            else _merged(whole, model.spellings)
        )
        ids.append(own)
    if len(whole.starts) == len(largest.words) + 1:
        return largest.words, ids
    return WordList.of_lines(whole.lines()), [_merged(whole, model.spellings)[1] for model in models]


def _merged(left: Spellings, right: Spellings) -> tuple[Spellings, Ints]:
    letters = np.empty(len(left.letters) + len(right.letters), np.uint8)
    starts = np.zeros(len(left.starts) + len(right.starts), np.int64)
    right_ids = np.empty(len(right.starts) - 1, np.int32)
    count = _merge(*left, *right, letters, starts, right_ids)
    return Spellings(letters[: starts[count] + 32], starts[: count + 1]), right_ids


def _compare(letters: Bytes, starts: Longs, word: int, others: Bytes, other_starts: Longs, other: int) -> int:
    """Returns a negative number, zero or a positive number if the word sorts before, with or after the other."""
    at, other_at = starts[word], other_starts[other]
    length, other_length = starts[word + 1] - at, other_starts[other + 1] - other_at
    for i in range(min(length, other_length) - 1):
        if letters[at + i] != others[other_at + i]:
            return -1 if letters[at + i] < others[other_at + i] else 1
    return length - other_length


@kernel
def _is_rising(letters: Bytes, starts: Longs) -> int:
    for word in range(FIRST_SORTED, len(starts) - 2):
        if _compare(letters, starts, word, letters, starts, word + 1) >= 0:
            return 0
    return 1


@kernel
def _merge(
    left: Bytes,
    left_starts: Longs,
    right: Bytes,
    right_starts: Longs,
    letters: Bytes,
    starts: Longs,
    right_ids: Ints,
) -> int:
    i = j = count = 0
    while i + 1 < len(left_starts) or j < len(right_ids):
        if j == len(right_ids):
            sign = -1
        elif i + 1 == len(left_starts):
            sign = 1
        else:
            sign = 0 if count < FIRST_SORTED else _compare(left, left_starts, i, right, right_starts, j)
        source, places, word = (left, left_starts, i) if sign < 0 else (right, right_starts, j)
        length = places[word + 1] - places[word]
        copy_bytes(source, places[word], length, letters, starts[count])
        starts[count + 1] = starts[count] + length
        if sign >= 0:
            right_ids[j] = count
            j += 1
        i += sign <= 0
        count += 1
    return count
