"""Text that a source repeats: its boilerplate, as against a story that it publishes more than once."""

import numpy as np

from nightgram.core.arrays import Indices, Mask
from nightgram.corpus.hashes import Hashes
from nightgram.corpus.texts import Texts

REPEATED = 3
FEWEST_TITLES = 8
RETOLD_SHARE = 0.8
SHORTEST_STORY = 50


class Repeats:
    """Groups the sentences with equal hashes, within a source and among some of the documents."""

    def __init__(self, texts: Texts, hashes: Hashes, among: Mask) -> None:
        self._size = len(hashes)
        places = np.flatnonzero(among[texts.document])
        values = texts.within_source(hashes)[places]
        order = np.argsort(values)
        same = values[order[1:]] == values[order[:-1]]
        recurs = np.zeros(len(order), bool)
        recurs[order[1:][same]] = recurs[order[:-1][same]] = True
        self._places = places[recurs]
        _, first, self._group = np.unique(values[recurs], return_index=True, return_inverse=True)
        self._document = texts.document[self._places]
        self._first_holder = self._document[first]
        self._everyone = np.ones(texts.count, bool)

    def holders(self, among: Mask | None = None) -> Indices:
        """For each sentence that recurs, how many of these documents hold it."""
        return self.distinct(np.arange(len(self._everyone)), self._everyone if among is None else among)

    def distinct(self, codes: Indices, among: Mask) -> Indices:
        """For each sentence that recurs, how many different codes these of its holders have."""
        pairs = np.sort((self._group << 32 | codes[self._document])[among[self._document]])
        groups = pairs[np.diff(pairs, prepend=-1) != 0] >> 32
        return self._by_sentence(np.bincount(groups, minlength=len(self._first_holder)))

    def first_holder(self) -> Indices:
        return self._by_sentence(self._first_holder)

    def _by_sentence(self, of_groups: Indices) -> Indices:
        result = np.zeros(self._size, np.int64)
        result[self._places] = of_groups[self._group]
        return result


def shared_sentences(texts: Texts, among: Mask) -> tuple[Indices, Mask]:
    """For each sentence that recurs, how many documents of its source hold it; and if it is no story's own.

    Boilerplate shows itself by standing beside more text than it has, or under many titles.
    """
    repeats = Repeats(texts, texts.hashes, among)
    holders = repeats.holders()
    mostly_own = 2 * texts.words_in(holders >= REPEATED) < texts.body_words
    titles = np.unique(texts.titles, return_inverse=True)[1]
    template = (repeats.holders(mostly_own) >= 2) | (repeats.distinct(titles, among) >= FEWEST_TITLES)
    return holders, template & (holders >= REPEATED)


def boilerplate(texts: Texts, among: Mask, fewest_holders: int) -> Mask:
    """The sentences of the paragraphs that so many documents of one source hold.

    Paragraphs that make up nearly all of the document that first had them may be a story that was
    told again, so they stay in that document.
    """
    repeats = Repeats(texts, texts.paragraph_hashes(), among)
    repeated = repeats.holders() >= fewest_holders
    retold = texts.words_in(repeated) > np.maximum(RETOLD_SHARE * texts.body_words, SHORTEST_STORY)
    return repeated & ~(retold[texts.document] & (repeats.first_holder() == texts.document))
