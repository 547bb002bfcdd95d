"""Tunes the scale and the word penalty of `rescore` on a reference."""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import product
from typing import NamedTuple

from nightgram.accuracy.alignment import align
from nightgram.accuracy.counts import word_errors
from nightgram.accuracy.matching import Side
from nightgram.accuracy.scoring import Options, Reader
from nightgram.errors import InputError
from nightgram.transcripts.columns import Record
from nightgram.transcripts.lattice import Lattice

# The scales reach from those for Whisper's scores, which may be means over tokens, to those for HMMs.
SCALES = (0.0, 0.001, 0.004, 0.016, 0.06, 0.25, 1.0, 4.0, 16.0)
# A penalty is tried as a multiple of the scale. A word's natural log probability is about -5.
MULTIPLES = (0.0, 3.0, 6.0, -3.0)
Search = Callable[[Lattice, float, float], list[str]]


class TunedWeights(NamedTuple):
    lm_scale: float
    word_penalty: float
    utterances: int
    words: int
    errors: int


def tune_weights(
    lattices: Sequence[Lattice], reference: Side, search: Search, scale: float | None, penalty: float | None
) -> TunedWeights:
    """Finds the values that give the fewest word errors on the lattices that the reference names.

    A scale or penalty that is given stays as it is. Of equally good values, the smaller scale is taken.
    """
    reference = reference.as_kaldi()
    said: dict[str, list[Record]] = {}
    for record in reference.records:
        said.setdefault(record.id.lower(), []).append(record)
    known = [(each, name) for each in lattices if (name := "_".join(each.id.lower().split())) in said]
    if not known:
        raise InputError(
            f"{reference.path} names none of the utterances. It must be Kaldi text or trn, with their names."
        )
    reader = Reader(reference, [], Options(form="words"))
    tokens = {name: reader.read(said[name], reference) for _, name in known}

    @cache
    def counts(name: str, text: str) -> tuple[int, int]:
        errors = word_errors([align(tokens[name], reader.read([Record(text)], reference))])
        return errors.words, errors.errors

    @cache
    def trial(own_scale: float, multiple: float) -> TunedWeights:
        own_penalty = round(multiple * own_scale, 6) if penalty is None else penalty
        heard = (counts(name, " ".join(search(each, own_scale, own_penalty))) for each, name in known)
        words, errors = map(sum, zip(*heard, strict=True))
        return TunedWeights(own_scale, own_penalty, len(known), words, errors)

    def best(scales: Sequence[float], multiples: Sequence[float]) -> tuple[float, float]:
        grid = product(scales if scale is None else [scale], multiples if penalty is None else [0.0])
        return min(grid, key=lambda point: (trial(*point).errors, point[0], abs(point[1])))

    rough, multiple = best(SCALES, MULTIPLES)
    return trial(
        *best([rough * step for step in (0.5, 0.75, 1, 1.5, 2)], [multiple + step for step in (-1.5, 0, 1.5)])
    )
