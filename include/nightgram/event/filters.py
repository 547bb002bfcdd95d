"""Filters for found text (Gregušová 2021, 4.3): by a page's letters and language, and by word scores."""

from collections import Counter

import numpy as np

from nightgram import lm
from nightgram.config.event import EventSettings
from nightgram.config.settings import Settings
from nightgram.core.arrays import Indices, Mask
from nightgram.event.index import Index
from nightgram.event.seed import Seed
from nightgram.lm.model import END, UNKNOWN
from nightgram.lm.scoring import model_ids
from nightgram.text import Speaker
from nightgram.text.filters import Filter

LETTERS_TO_KNOW_AN_ALPHABET = 2000
LARGEST_ALPHABET = 150
COPIED = 0.5  # a page is a duplicate if earlier pages had more than this share of its sentences
UNKNOWN_SCORE = -8.0  # the thesis uses minus infinity, so that one unknown name ruins a mean


class PageFilter:
    """Drops web pages by the `[text]` filters, by the seed's alphabet, and for repeating earlier pages."""

    def __init__(self, settings: Settings, seed: Seed) -> None:
        self.speak = Speaker(settings.language, settings.text).speak
        self._judge, self._least = Filter(settings.language, settings.text), settings.event.min_seed_alphabet
        letters = _letters(" ".join(seed.sentences))
        is_alphabet = letters.total() >= LETTERS_TO_KNOW_AN_ALPHABET and len(letters) <= LARGEST_ALPHABET
        self._alphabet = set(letters) if is_alphabet else set()
        self._seen: set[str] = set()

    def reason(self, text: str) -> str | None:
        letters = _letters(text[:20_000])
        if self._alphabet and sum(letters[each] for each in self._alphabet) < self._least * letters.total():
            return "alphabet"
        return self._judge.reason(text)

    def repetition(self, sentences: list[str]) -> str | None:
        """Returns a drop reason if there are no sentences, or if earlier pages had most of them, as mirrors do."""
        if not sentences:
            return "no text"
        if sum(sentence in self._seen for sentence in sentences) > COPIED * len(sentences):
            return "duplicate"
        self._seen.update(sentences)
        return None


def _letters(text: str) -> Counter[str]:
    return Counter(filter(str.isalpha, text.lower()))


class Relevance:
    """Filters passages by word score and perplexity.

    It drops whole documents, or cuts windows of words that score poorly out of them.
    """

    def __init__(self, index: Index, base: lm.Model, seed: Seed, settings: EventSettings) -> None:
        self._index, self._base, self._seed, self._settings = index, base, seed, settings
        self.refused: dict[int, str] = {}
        """The drop reason of each document that was left out."""

    def passing(self, passages: Indices) -> Indices:
        settings, index = self._settings, self._index
        by_document = settings.word_score != "none" and not settings.window
        if not (len(passages) and (settings.max_perplexity or by_document)):
            return passages
        whole = np.flatnonzero(np.isin(index.documents, index.documents[passages]))
        text = index.text(whole)
        documents, groups = np.unique(index.documents[whole], return_inverse=True)
        groups = np.repeat(groups, index.sizes[whole])
        if by_document:
            self.refused |= dict.fromkeys(documents[~self._scores_well(text, groups)].tolist(), "word score")
        if settings.max_perplexity:
            high = self._perplexities(text, groups) > settings.max_perplexity
            self.refused |= dict.fromkeys(documents[high].tolist(), "perplexity")
        return passages[~np.isin(index.documents[passages], list(self.refused))]

    def text(self, passages: Indices) -> lm.Text:
        """Returns the passages' text without the windows that score poorly.

        A sentence ends wherever a window was taken out.
        """
        text, window = self._index.text(passages), self._settings.window
        if self._settings.word_score == "none" or not window or not len(passages):
            return text
        places, ends = np.arange(len(text.ids)), text.ids == END
        opens = np.maximum.accumulate(np.where(np.roll(ends, 1), places, 0))
        groups = np.cumsum(((places - opens) % window == 0) & ~ends) - 1
        ids = np.where(self._scores_well(text, groups)[groups], text.ids, END).astype(np.int32)
        return lm.Text(text.words, ids[(ids != END) | (np.roll(ids, 1) != END)])

    def _word_scores(self, text: lm.Text) -> np.ndarray:
        ids = model_ids(self._base, text)
        return np.where(ids == UNKNOWN, UNKNOWN_SCORE, self._base.levels[0].probabilities[ids])

    def _scores_well(self, text: lm.Text, groups: Indices) -> Mask:
        """Whether each group's mean or median word score reaches `min_word_score`.

        The median reaches it when half of the words do.
        """
        margins = self._word_scores(text) - self._settings.min_word_score
        if self._settings.word_score == "median":
            margins = np.where(margins >= 0, 1, -1)
        return np.bincount(groups, margins * (text.ids != END)) >= 0

    def _perplexities(self, text: lm.Text, groups: Indices) -> np.ndarray:
        """Returns each group's perplexity under the seed's trigram model.

        That model is mixed evenly with the base's unigrams, so that every word has a probability.
        """
        model = lm.train(self._seed.text, 3)
        own = np.where(model_ids(model, text) == UNKNOWN, 0, 10.0 ** lm.score(model, text))
        scores = np.log10((own + 10 ** self._word_scores(text)) / 2)
        return 10 ** (-np.bincount(groups, scores) / np.bincount(groups))
