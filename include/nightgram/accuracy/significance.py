"""The matched-pairs sentence-segment word error test, MAPSSWE (Lehečka 2019, section 8.1)."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from statistics import fmean, stdev

from nightgram.accuracy.alignment import Alignment, align

BOUNDARY = 2  # words in a row that both systems got right, which make the errors on either side independent
LEVEL = 0.05
Place = tuple[int, bool | None]
NO_WORD: Place = 0, None


@dataclass(frozen=True)
class MatchedPairs:
    segments: int
    mean: float
    """The mean, over segments, of the first system's errors minus the second's."""
    deviation: float
    z: float
    """The test statistic, positive if the second system is better.

    As in sc_stats, it is 0 if the differences do not vary.
    """
    p: float
    """The two-tailed p-value."""

    @property
    def significant(self) -> bool:
        return self.p < LEVEL


def matched_pairs(first: Sequence[Alignment], second: Sequence[Alignment]) -> MatchedPairs:
    """Tests whether two systems differ, given their alignments of the same utterances in the same order."""
    return _tested(_by_position(*pair) for pair in zip(first, second, strict=True))


def matched_readings(first: Sequence[Alignment], second: Sequence[Alignment]) -> MatchedPairs:
    """The same test, for systems that may match readings of the reference with different numbers of words."""
    return _tested(_by_word(*pair) for pair in zip(first, second, strict=True))


def _tested(utterances: Iterable[Iterable[tuple[Place, Place]]]) -> MatchedPairs:
    differences = [each for places in utterances for each in _differences(places)]
    mean = fmean(differences) if differences else 0.0
    deviation = stdev(differences) if len(differences) > 1 else 0.0
    z = mean * math.sqrt(len(differences)) / deviation if deviation else 0.0
    return MatchedPairs(len(differences), mean, deviation, z, math.erfc(abs(z) / math.sqrt(2)))


def _places(alignment: Alignment) -> Iterator[Place]:
    """Yields, for each word of the reference, the number of insertions before it and whether it is right.

    A last pair gives the insertions after the final word.
    """
    inserted = 0
    for pair in alignment:
        if pair.kind == "insertion":
            inserted += 1
        else:
            yield inserted, pair.kind == "correct"
            inserted = 0
    yield inserted, None


def _by_position(first: Alignment, second: Alignment) -> Iterator[tuple[Place, Place]]:
    """Pairs the reference's words by their position in the utterance, as sc_stats does."""
    return zip_longest(_places(first), _places(second), fillvalue=NO_WORD)


def _by_word(first: Alignment, second: Alignment) -> Iterator[tuple[Place, Place]]:
    """Pairs the words of two readings of the reference by aligning them."""
    ours, theirs = _places(first), _places(second)
    readings = (
        [pair.reference or "@" for pair in each if pair.kind != "insertion"] for each in (first, second)
    )
    said, also_said = readings
    for pair in align(said, also_said):
        yield next(ours) if pair.reference else NO_WORD, next(theirs) if pair.hypothesis else NO_WORD
    yield next(ours), next(theirs)


def _differences(places: Iterable[tuple[Place, Place]]) -> Iterator[int]:
    """Yields the first system's errors minus the second's, for each segment with an error."""
    ours = theirs = good = 0
    for (inserted, right), (also_inserted, also_right) in places:
        ours += inserted + (right is False)
        theirs += also_inserted + (also_right is False)
        good = (1 if inserted or also_inserted else good + 1) if right and also_right else 0
        if good >= BOUNDARY and (ours or theirs):
            yield ours - theirs
            ours = theirs = 0
    if ours or theirs:
        yield ours - theirs
