"""Looking names up by their letters and by their sound."""

import unicodedata
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np
import regex
from jellyfish import metaphone
from rapidfuzz.distance import Indel
from rapidfuzz.process import cdist

from nightgram.core.arrays import Floats, Keys

LONGEST_NAME = 4  # words
PARTICLES = frozenset("al bin da de del della den der di dos du el la le van von".split())  # noqa: SIM905
SOUND_SHARE = 0.5  # of a similarity; the letters give the rest
SHORTLIST = 100
LEAST_OVERLAP = 0.45  # of the heard signature, for a name to be compared in full
NOT_LETTER = regex.compile(r"[^\p{L}\p{M}\p{N}\n]|[\u0300-\u036f]")
PLAIN = (("ø", "o"), ("ł", "l"), ("đ", "d"), ("ı", "i"), ("æ", "ae"), ("œ", "oe"), ("þ", "th"), ("ð", "d"))


def letters_of(name: str) -> str:
    """The name in lower case, without accents, spaces or signs. Line breaks stay, so it can take many at once."""
    if name.isascii() and name.isalnum():
        return name.lower()
    letters = NOT_LETTER.sub("", unicodedata.normalize("NFKD", name.casefold()))
    for letter, plain in () if letters.isascii() else PLAIN:
        letters = letters.replace(letter, plain)
    return letters


def sound_of(letters: str) -> str:
    """The Metaphone key, in which any first vowel counts as the same. Other scripts than Latin keep their letters."""
    if not (letters.isascii() and letters.isalpha()):
        return letters
    key = metaphone(letters)
    return f"A{key[1:]}" if key[:1] in "EIOU" else key


_recent_sound_of = lru_cache(10_000)(sound_of)


def similarities(first: Sequence[str], second: Sequence[str]) -> Floats:
    """How alike each of the first names is to each of the second, from 0 to 1. Both are given as their letters."""
    sounds = (list(map(_recent_sound_of, names)) for names in (first, second))
    by_sound = cdist(*sounds, scorer=Indel.normalized_similarity)
    return SOUND_SHARE * by_sound + (1 - SOUND_SHARE) * cdist(
        first, second, scorer=Indel.normalized_similarity
    )


def _signatures(texts: Sequence[str]) -> Keys:
    """For each text, 64 bits, of which each pair of neighbouring characters sets one."""
    codes = np.frombuffer("\n".join(["", *texts, ""]).encode("utf-32-le", "replace"), np.uint32)
    places = (codes[:-1] * np.uint32(0x9E3779B1) + codes[1:]) * np.uint32(0x85EBCA6B) >> np.uint32(26)
    bits = np.uint64(1) << places.astype(np.uint64)
    return np.bitwise_or.reduceat(bits, np.flatnonzero(codes[:-1] == ord("\n"))) if texts else bits[:0]


class SoundIndex:
    """Finds the names that are most like a heard one.

    A look-up compares bit signatures with those of all names of about that length, and then compares the
    closest few in full.
    """

    def __init__(self, letters: Sequence[str]) -> None:
        lengths = np.fromiter(map(len, letters), np.int32, len(letters))
        self._order = np.argsort(lengths, kind="stable")
        self._lengths, self._letters = lengths[self._order], letters
        ordered = [letters[number] for number in self._order.tolist()]
        self._signatures = _signatures(ordered), _signatures(list(map(sound_of, ordered)))
        self._sizes = np.bitwise_count(self._signatures[0]) + np.bitwise_count(self._signatures[1])

    def alike(self, letters: str) -> Iterator[tuple[int, float]]:
        """Returns the number and the similarity of each name on the shortlist."""
        sound, slack = sound_of(letters), 1 + len(letters) // 4
        near = slice(
            *self._lengths.searchsorted(np.array([len(letters) - slack, len(letters) + slack + 1], np.int32))
        )
        own = _signatures([letters, sound])
        shared = np.bitwise_count(self._signatures[0][near] & own[0])
        shared += np.bitwise_count(self._signatures[1][near] & own[1])
        size = int(np.bitwise_count(own).sum())
        # Names that share far less than the best ones are dropped first, since few steps may touch them all.
        found = np.flatnonzero(
            shared >= max(int(LEAST_OVERLAP * size), int(shared.max(initial=0)) - size // 4)
        )
        overlaps = 2 * shared[found].astype(np.float32) / (self._sizes[near][found].astype(np.float32) + size)
        if len(found) > SHORTLIST:
            found = found[np.argpartition(-overlaps, SHORTLIST)[:SHORTLIST]]
        numbers = np.sort(self._order[near][found]).tolist()
        scores = similarities([letters], [self._letters[number] for number in numbers])[0]
        return zip(numbers, scores.tolist(), strict=True)
