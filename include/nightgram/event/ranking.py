"""Scoring an index's passages against a seed (Falavigna and Gretter, section 3). Higher is closer."""

from collections.abc import Sequence

import numpy as np

from nightgram import lm
from nightgram.config.event import Ranking
from nightgram.core.arrays import Floats, Indices
from nightgram.event.index import COUNTS, DAMPED, PRESENCE, Index
from nightgram.lm.model import END, UNKNOWN
from nightgram.lm.scoring import model_ids, score_ids
from nightgram.native.arithmetic import linear

FUNCTION_WORDS = 100
SEED_SHARE = 0.2
"""The weight of the seed's small model, when it is mixed with the unigrams of the text that it scores."""
PADDING = 0.1  # this share of the mean length is added to each length, so that short texts do not win by luck
SPEECH_WORDS = {
    "en": "so okay you going right here that's what just actually let's now you're we're i'm can this if",
    "de": "also ja ich wir jetzt hier mal eigentlich genau ganz was halt einfach dann wenn",
    "cs": "tak tady teď vlastně prostě já my jo no takže máme jsem když co",
    "hi": "तो आप हम मैं अब यहाँ ये अच्छा देखिए ठीक क्या अगर",
    "zh": "我 你 们 呢 吧 啊 吗 么 这 那 就",
}


def best(scores: Floats | Indices, count: int) -> Indices:
    """Returns the indices of the `count` highest scores, highest first. Ties go to the lower index."""
    bar = np.partition(scores, -count)[-count] if count < len(scores) else -np.inf
    places = np.flatnonzero(scores >= bar)
    return places[np.argsort(-scores[places], kind="stable")[:count]]


def score_passages(index: Index, seed: lm.Text, method: Ranking) -> Floats:
    """Scores each passage against the seed.

    For perplexity and cross-entropy it uses only unigrams, and `score_sentences` refines the result.
    """
    words, counts = index.bag(seed)
    if method == "tfidf":  # eq. 3
        query = (1 + np.log(counts)) * index.idf[words]
        return index.sums(words, query * index.idf[words] / np.linalg.norm(query), DAMPED) / index.norms
    if method == "overlap":  # eq. 4
        common = best(index.totals, min(FUNCTION_WORDS, len(index.words) // 20))
        words = np.setdiff1d(words, common)
        sizes = index.distinct - index.sums(common, np.ones(len(common)), PRESENCE)
        return index.sums(words, np.ones(len(words)), PRESENCE) / (sizes + len(words)).clip(1)
    # Each seed word's gain in log probability over a word that the seed lacks, when the seed's unigrams are
    # mixed with the index's (cross-entropy) or with a uniform model (perplexity).
    other = index.totals[words] / index.tokens if method == "cross-entropy" else 1 / len(index.words)
    gains = np.log1p(counts / max(1, counts.sum()) / other)
    return _mean(index.sums(words, gains, COUNTS), index.sizes)


def score_sentences(text: lm.Text, seed: lm.Text, method: Ranking) -> Floats:
    """Returns each sentence's mean log probability under the seed's trigram model.

    For cross-entropy, its log probability under the text's own unigrams is subtracted (Moore and Lewis).
    """
    model = lm.train(seed, 3)
    ids = model_ids(model, text)
    general = (np.bincount(text.ids) / len(text.ids)).astype(np.float32)[text.ids]
    own = np.where(ids == UNKNOWN, np.float32(0), linear(score_ids(model, ids)))
    mixed = SEED_SHARE * own + (1 - SEED_SHARE) * general
    scores = np.log(mixed / general) if method == "cross-entropy" else np.log(mixed * len(text.words))
    lengths = sentence_lengths(text)
    return np.add.reduceat(scores, np.cumsum(lengths) - lengths) / (lengths + 5)


def sentence_lengths(text: lm.Text) -> Indices:
    return np.diff(np.flatnonzero(text.ids == END), prepend=-1)


def score_speech(index: Index, markers: Sequence[str]) -> Floats:
    """Scores how conversational each passage is, by how densely it holds the marker words."""
    forms = [form for word in markers for form in (word.lower(), word.upper(), word.capitalize())]
    words = np.unique(index.numbers(forms))
    return with_documents(index, _mean(index.sums(words, np.ones(len(words)), DAMPED), index.sizes))


def with_documents(index: Index, scores: Floats) -> Floats:
    """Averages each passage's score with the mean score of its document."""
    means = np.bincount(index.documents, scores) / np.bincount(index.documents).clip(1)
    return (scores + means[index.documents]) / 2


def standardised(scores: Floats) -> Floats:
    return (scores - scores.mean()) / max(float(scores.std()), 1e-12)


def _mean(sums: Floats, sizes: Indices) -> Floats:
    return sums / (sizes + PADDING * sizes.sum() / max(1, len(sizes)))
