"""A recogniser's errors, counted as NIST's `sclite` and `sc_stats` count them."""

from nightgram.accuracy.alignment import Alignment, Pair, align
from nightgram.accuracy.counts import Errors, name_errors, word_errors
from nightgram.accuracy.significance import MatchedPairs, matched_pairs

__all__ = [
    "Alignment",
    "Errors",
    "MatchedPairs",
    "Pair",
    "align",
    "matched_pairs",
    "name_errors",
    "word_errors",
]
