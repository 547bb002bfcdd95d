"""Decides which articles are nearest to what is being said, and when that needs a new image."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from nightgram import lm
from nightgram.core.arrays import Floats, Indices
from nightgram.lm.model import END, SPECIALS
from nightgram.stories.articles import Articles
from nightgram.stories.mixing import NEAREST, Story
from nightgram.stories.search import Search

# These count the recogniser's words. They were chosen on text of another day than the benchmark's.
MEMORY = 300
FIRST, STEP = 20, 10  # before the first search, and between searches
REFRESH = 40  # between two images of one story
HALF_LIFE = 45  # a word counts half as much in the search after so many more
# A new story has begun once the articles' similarities have a lower cosine than this with those of some searches
# ago. They are raised to a power first, so that the nearest articles decide.
LEAST_AGREEMENT, SEARCHES_AGO, POWER = 0.2, 6, 4
LEAST_SIMILARITY = 0.05  # with no article that near, the topic's image serves
LONG_ARTICLE = 1500  # tokens; if the nearest articles are longer on average, fewer of them are taken


class Follower:
    """Nothing is forgotten when a new story begins. Old words fade instead, so that a false alarm costs little."""

    def __init__(self, articles: Articles) -> None:
        self._articles, self._search = articles, Search(articles)
        self._vocabulary = lm.Model(articles.words, [])
        self._frequencies = np.bincount(articles.ids, minlength=len(articles.words)) / len(articles.ids)
        self.start_over()

    def start_over(self) -> None:
        self.is_lost = False
        """Whether no article is near what is being said."""
        self._searched = self._mixed = 0
        self._found: deque[Floats] = deque(maxlen=SEARCHES_AGO)

    def is_due(self, count: int) -> bool:
        """Whether to call `follow`, now that so many words have been heard in all."""
        return count >= max(self._searched + STEP, FIRST)

    def follow(self, words: Sequence[Sequence[str]], count: int, doubtful: int = 0) -> Story | None:
        """Returns what to mix a new image from, or None if none is needed.

        `words` has the spoken form of each of the last words, of `count` in all. A new story's cache leaves out
        the `doubtful` last ones.
        """
        self._searched = count
        ages = np.arange(len(words))[::-1].repeat([len(each) for each in words])
        ids = self._vocabulary.ids([token for each in words for token in each])
        ids, ages = ids[ids >= len(SPECIALS)], ages[ids >= len(SPECIALS)]
        similarities = self._search.similarities(ids, 0.5 ** (ages / HALF_LIFE))
        self.is_lost = bool(similarities.max() < LEAST_SIMILARITY)
        if self.is_lost:
            self._found.clear()
            return None
        found = (raised := similarities**POWER) / np.linalg.norm(raised)
        is_new = not self._found or bool(found @ self._found[0] < LEAST_AGREEMENT)
        if is_new:
            self._found.clear()
        self._found.append(found)
        if not is_new and count < self._mixed + REFRESH:
            return None
        near = np.flatnonzero(similarities)
        ranked = near[np.argsort(-similarities[near], kind="stable")]
        self._mixed, trusted = count, ages >= doubtful * is_new
        said = lm.Text(self._articles.words, np.append(ids[trusted], np.int32(END)))
        return Story([self._text(ranked, size) for size in NEAREST], self._frequencies, said, is_new)

    def _text(self, ranked: Indices, count: int) -> lm.Text:
        sizes = self._articles.sizes[ranked[:count]]
        return self._articles.text(ranked[:count][np.cumsum(sizes) - sizes < count * LONG_ARTICLE])
