"""Totals over alignments."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from typing import Self

from nightgram.accuracy.alignment import Alignment, Pair


@dataclass(frozen=True)
class Errors:
    correct: int = 0
    substitutions: int = 0
    deletions: int = 0
    insertions: int = 0

    @classmethod
    def among(cls, pairs: Iterable[Pair]) -> Self:
        kinds = Counter(pair.kind for pair in pairs)
        return cls(kinds["correct"], kinds["substitution"], kinds["deletion"], kinds["insertion"])

    @property
    def words(self) -> int:
        """The number of words in the reference."""
        return self.correct + self.substitutions + self.deletions

    @property
    def errors(self) -> int:
        return self.substitutions + self.deletions + self.insertions

    @property
    def rate(self) -> float | None:
        """The errors as a fraction of the reference's words, or None if it has none."""
        return self.errors / self.words if self.words else None

    def figures(self, total: str = "count") -> dict[str, int]:
        return {total: self.words, "errors": self.errors, **asdict(self)}


def word_errors(alignments: Iterable[Alignment]) -> Errors:
    return Errors.among(pair for alignment in alignments for pair in alignment)


def proper_noun_errors(alignments: Iterable[Alignment]) -> Errors:
    """Counts the errors on proper nouns (Lehečka 2019, eq. 6.1)."""
    return Errors.among(pair for alignment in alignments for pair in alignment if pair.proper)


def name_errors(alignments: Iterable[Alignment], names: Iterable[str]) -> Errors:
    """The errors on the reference's words that are part of a name, and names inserted (Lehečka 2019, eq. 7.1).

    Each of `names` is one form, of one word or several, in any letter case. So "will hughes" and "hughes"
    leave the verb "will" out.
    """
    forms = {tuple(name.lower().split()) for name in names} - {()}
    lengths, firsts = {len(form) for form in forms}, {form[0] for form in forms}

    def named(words: list[str | None]) -> Iterator[int]:
        places = [place for place, word in enumerate(words) if word]
        said = [word.lower() for word in words if word]
        for start, word in enumerate(said):
            for length in lengths if word in firsts else ():
                if tuple(said[start : start + length]) in forms:
                    yield from places[start : start + length]

    def pairs(alignment: Alignment) -> Iterator[Pair]:
        heard = named([pair.hypothesis for pair in alignment])
        inserted = (place for place in heard if alignment[place].kind == "insertion")
        return (alignment[place] for place in {*named([pair.reference for pair in alignment]), *inserted})

    return Errors.among(pair for alignment in alignments for pair in pairs(alignment))
