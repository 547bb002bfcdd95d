"""Scaling a mixture to a topic's word frequencies (Lehečka 2019, eq. 3.32).

Interpolation favours a topic's word only after histories that the topic has seen. Scaling favours it everywhere.
"""

import numpy as np

from nightgram import lm
from nightgram.core.arrays import Floats
from nightgram.lm.model import BEGIN, NO_FLOATS, UNKNOWN, unigram_links
from nightgram.lm.scaling import scaled
from nightgram.native.arithmetic import linear, take_logarithms


def unigram_model(words: list[str], counts: Floats) -> lm.Model:
    """Returns a unigram model of relative frequencies. `words` must be sorted as a model's are."""
    probabilities = (counts / counts.sum(dtype=np.float64)).astype(np.float32)
    probabilities[BEGIN] = 0
    take_logarithms(probabilities)
    return lm.Model(words, [lm.Level(*unigram_links(len(words)), probabilities, NO_FLOATS)])


def log_ratios(topic: lm.Model, tokens: float, corpus: lm.Model) -> Floats:
    """Returns, for each word of the corpus, the log10 ratio of its count in the topic to the count expected.

    One is added to both counts.
    """
    seen = np.zeros(len(corpus.words), np.float32)
    seen[corpus.word_ids(topic)] = linear(topic.levels[0].probabilities)
    size = np.float32(tokens)
    ratios = (size * seen + 1) / (size * linear(corpus.levels[0].probabilities) + 1)
    ratios[UNKNOWN] = 1
    take_logarithms(ratios)
    return ratios


def scale_words(model: lm.Model, corpus: lm.Model, log_factors: Floats) -> lm.Model:
    """Multiplies each word's probability in every context. The factors are for the corpus's words."""
    if model.words != corpus.words:
        log_factors = log_factors[corpus.word_ids(model)]
    return scaled(model, log_factors)
