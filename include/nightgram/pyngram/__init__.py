"""Typed bindings for SRILM's and KenLM's programs, which must be on PATH."""

from nightgram.pyngram.kenlm import build_binary, lmplz
from nightgram.pyngram.output import Perplexity, WordScore
from nightgram.pyngram.srilm import compute_best_mix, mix, ngram_count, perplexity, prune, word_scores

__all__ = [
    "Perplexity",
    "WordScore",
    "build_binary",
    "compute_best_mix",
    "lmplz",
    "mix",
    "ngram_count",
    "perplexity",
    "prune",
    "word_scores",
]
