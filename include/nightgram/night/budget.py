"""How an image's size is shared among its components, and how much text a night works on.

Components have most of their n-grams in common, so the shares may sum to more than one. An image that is still
too large is pruned as it is written.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from nightgram.config.settings import Settings
from nightgram.core.sizes import parse_size
from nightgram.lm.model import SPECIALS
from nightgram.night.seal import SealedBase
from nightgram.releases.build import ngram_capacity

BASE_SHARE = 0.8
TOPIC_SHARE, SUBTOPIC_SHARE = 0.1, 0.04  # for their sealed parts
RECENT_SHARE = 0.05  # for each recent part
LEAST_TOKENS = 4_000_000  # the lowest value of the limits on text below, however small the images are
SORTING_BYTES = 70  # the memory that sorting into topics takes for each token


@dataclass(frozen=True)
class Budget:
    ngrams: int
    """How many n-grams an image holds, besides its words."""
    words: int
    order: int
    memory: int

    @classmethod
    def of(cls, settings: Settings, vocabulary: Sequence[str] = ()) -> Self:
        words, size, model = len(SPECIALS) + len(vocabulary), parse_size(settings.images.size), settings.model
        word_bytes = len(" ".join([*SPECIALS, *vocabulary, ""]).encode())
        return cls(
            ngram_capacity(size, model.order, words, word_bytes), words, model.order, parse_size(model.memory)
        )

    @property
    def base(self) -> int:
        """The most n-grams in the base package's sealed part."""
        return self.words + int(BASE_SHARE * self.ngrams)

    def sealed_topic(self, base: SealedBase, is_top: bool) -> int | None:
        """The most n-grams in a topic's sealed part, or None for no limit.

        An uncut base already has all of a topic's n-grams, so they add nothing to an image.
        """
        return self._of_the_rest(base, TOPIC_SHARE if is_top else SUBTOPIC_SHARE) if base.is_cut else None

    def recent(self, base: SealedBase, tokens: int) -> int | None:
        """The most n-grams in a recent part, given how many tokens are unsealed."""
        fits = not base.is_cut and base.ngrams + (self.order - 1) * tokens <= self.ngrams
        return None if fits else self._of_the_rest(base, RECENT_SHARE)

    def _of_the_rest(self, base: SealedBase, share: float) -> int:
        return int(max(self.words + self.ngrams - base.ngrams, 0) * share / (1 - BASE_SHARE))


def most_unsealed_tokens(settings: Settings) -> int:
    """Returns the most unsealed tokens that a night's window takes. With more than that, a rebuild is due."""
    return max(Budget.of(settings).ngrams // 4, LEAST_TOKENS)


def most_sample_tokens(settings: Settings) -> int:
    """Returns the size of the sample that topics are made from.

    The sample has about as many tokens as an image holds n-grams, if the memory allows.
    """
    budget = Budget.of(settings)
    return max(min(budget.ngrams, budget.memory // SORTING_BYTES), LEAST_TOKENS)
