"""N-gram counts that can be stored, cut to a budget and added, and the model that their sum gives."""

from nightgram.lm.counts.adding import estimate_model
from nightgram.lm.counts.making import count_pieces, count_text, word_counts
from nightgram.lm.counts.ngc import SUFFIX, is_counts, read_counts, read_words, write_counts
from nightgram.lm.ngram_counts import NgramCounts

__all__ = [
    "SUFFIX",
    "NgramCounts",
    "count_pieces",
    "count_text",
    "estimate_model",
    "is_counts",
    "read_counts",
    "read_words",
    "word_counts",
    "write_counts",
]
