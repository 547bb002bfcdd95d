"""Search queries from a seed."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from nightgram import lm
from nightgram.config.event import EventSettings
from nightgram.lm.model import SPECIALS

MOST_FUNCTION_WORDS = 300


def make_queries(sentences: Sequence[str], base: lm.Model, settings: EventSettings) -> list[str]:
    lines = [sentence.split(" ") for sentence in sentences]
    phrases = content_phrases(lines, base, settings.query_words) if settings.queries == "phrases" else []
    ranked = phrases or ranked_ngrams(lines, settings.query_words, settings.length_penalty)
    return ranked[: settings.query_count]


def _ngrams(words: list[str], order: int) -> Iterator[str]:
    """Yields a line's n-grams. A line that is shorter than `order`, such as a keyword, is yielded whole."""
    return (" ".join(words[start : start + order]) for start in range(max(1, len(words) - order + 1)))


def ranked_ngrams(lines: Sequence[list[str]], order: int, penalty: int) -> list[str]:
    """Ranks n-grams by count × min(1, (length / penalty)²) (Gregušová 2021, eqs. 4.1 to 4.3).

    If `penalty` is 0, it is estimated from the mean length of a word.
    """
    letters = float(np.mean([len(word) for words in lines for word in words]))
    penalty = penalty or math.ceil(order * letters + order - 1)
    counts = Counter(ngram for words in lines for ngram in _ngrams(words, order))
    return sorted(counts, key=lambda ngram: -counts[ngram] * min(1, (len(ngram) / penalty) ** 2))


def commonest(model: lm.Model, count: int) -> list[str]:
    order = np.argsort(-model.levels[0].probabilities[len(SPECIALS) :], kind="stable")[:count]
    return [model.words[word + len(SPECIALS)] for word in order.tolist()]


def content_phrases(lines: Sequence[list[str]], base: lm.Model, longest: int) -> list[str]:
    """Returns the runs of content words (Märgner 2012, 5.1).

    Frequent phrases of words that are rare in the base come first.
    """
    function_words = set(commonest(base, min(MOST_FUNCTION_WORDS, len(base.words) // 20)))
    counts: Counter[str] = Counter()
    for words in lines:
        for is_function, run in groupby(words, lambda word: word in function_words or _is_letter(word)):
            content = [] if is_function else list(run)
            counts.update(" ".join(content[at : at + longest]) for at in range(0, len(content), longest))
    uses = Counter(word for words in lines for word in words)
    surprise = -base.levels[0].probabilities[base.ids(list(uses))].clip(-7)
    weight = {word: math.log1p(uses[word]) * bits for word, bits in zip(uses, surprise.tolist(), strict=True)}
    return sorted(
        counts,
        key=lambda phrase: -math.sqrt(counts[phrase]) * sum(map(weight.__getitem__, phrase.split(" "))),
    )


def _is_letter(word: str) -> bool:
    return len(word) == 1 and word < "\u0900"  # in later scripts, one character can be a word
