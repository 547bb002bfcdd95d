"""The texts that an event's components are trained on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nightgram import lm
from nightgram.config.event import EventSettings, Mode
from nightgram.core.arrays import Floats, Indices
from nightgram.event import ranking
from nightgram.event.filters import Relevance
from nightgram.event.found import Found
from nightgram.event.index import Index
from nightgram.event.seed import Seed
from nightgram.event.segment import PASSAGE_TOKENS

SPEECH_TOKENS = 2_000_000
SPEECH_SHARE = 6  # the speech component takes at most one sixth of the archive
POOL = 3  # sentences are chosen from this many times the largest amount
HIT_BONUS = 1.0  # added to the score of a passage that a query found, in standard deviations
NONE: Indices = np.empty(0, np.int64)


@dataclass(frozen=True)
class Selection:
    """Selects, from the text that was found, what is closest to a seed or to its training part."""

    mode: Mode
    seed: Seed
    found: Found
    archive: Index
    base: lm.Model
    settings: EventSettings
    speech: Floats | None
    """How conversational each passage of the archive is, or None if that does not count."""

    @cached_property
    def hits(self) -> dict[str, Indices]:
        """The passages that each query found, without the queries that came from a held-out part of the seed."""
        text = f" {' | '.join(self.seed.sentences)} "
        return {query: passages for query, passages in self.found.hits.items() if f" {query} " in text}

    @cached_property
    def relevance(self) -> Relevance:
        return Relevance(self.found.index, self.base, self.seed, self.settings)

    @cached_property
    def scores(self) -> Floats:
        """Each passage's relevance to the seed.

        It is minus infinity for a web passage that no query found, and for an archive passage whose raw score
        is zero.
        """
        index, hit = self.found.index, np.concatenate([NONE, *self.hits.values()])
        method = self.settings.ranking if self.mode == "focus" else "tfidf"
        scores = ranking.with_documents(index, ranking.score_passages(index, self.seed.text, method))
        reached = scores > 0 if index is self.archive else np.isin(np.arange(len(index)), hit)
        scores = ranking.standardised(scores)
        scores[hit] += HIT_BONUS
        return np.where(reached, scores, -np.inf)

    def closest(self, tokens: int, by_speech_too: bool = True) -> Indices:
        scores, index = self.scores, self.found.index
        if by_speech_too and self.speech is not None and index is self.archive:
            scores = scores + ranking.standardised(self.speech)
        order = np.argsort(-scores, kind="stable")[: np.count_nonzero(np.isfinite(scores))]
        # Take twice as many tokens as are wanted, so that enough are left after filtering.
        return index.first(self.relevance.passing(index.first(order, 2 * tokens + PASSAGE_TOKENS)), tokens)

    @cached_property
    def _by_sentence(self) -> bool:
        return self.mode == "focus" and self.settings.ranking in ("cross-entropy", "perplexity")

    @cached_property
    def passages(self) -> list[Indices]:
        """The passages for each of the `amounts`, smallest first.

        The smallest is chosen by relevance alone, and the others also by how conversational they are. If
        sentences are ranked, there is just one list, to choose them from.
        """
        amounts = sorted(self.settings.amounts)
        if self._by_sentence:
            return [self.closest(POOL * amounts[-1])]
        return [self.closest(amount, by_speech_too=place > 0) for place, amount in enumerate(amounts)]

    @cached_property
    def texts(self) -> list[lm.Text]:
        """A training text for each of the `amounts`, or fewer if the found text runs out."""
        texts = [self.relevance.text(passages) for passages in self.passages]
        if self._by_sentence and len(texts[0].ids):
            texts = self._best_sentences(texts[0])
        sizes = [0, *(len(text.ids) for text in texts)]
        return [text for text, smaller in zip(texts, sizes, strict=False) if len(text.ids) > smaller]

    def _best_sentences(self, pool: lm.Text) -> list[lm.Text]:
        lengths = ranking.sentence_lengths(pool)
        order = np.argsort(
            -ranking.score_sentences(pool, self.seed.text, self.settings.ranking), kind="stable"
        )
        before = np.empty_like(lengths)
        before[order] = np.cumsum(lengths[order]) - lengths[order]
        amounts = sorted(self.settings.amounts)
        return [lm.Text(pool.words, pool.ids[np.repeat(before < amount, lengths)]) for amount in amounts]


def speech_passages(archive: Index, speech: Floats) -> Indices:
    order = ranking.best(speech, max(1, int(np.count_nonzero(speech))))
    return archive.first(order, min(SPEECH_TOKENS, archive.tokens // SPEECH_SHARE))
