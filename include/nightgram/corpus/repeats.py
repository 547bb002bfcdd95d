"""Finds the text that a source repeats, and tells its boilerplate from a story that it publishes again."""

from typing import NamedTuple

import numpy as np

from nightgram.core.arrays import Indices, Mask
from nightgram.corpus.earlier import Earlier
from nightgram.corpus.hashes import Hashes
from nightgram.corpus.ledger import Table
from nightgram.corpus.texts import Texts

REPEATED = 3
FEWEST_TITLES = 8
RETOLD_SHARE = 0.8
SHORTEST_STORY = 50


def holders_counted(fewest_holders: int = 0) -> int:
    """Returns how many earlier documents with a sentence or paragraph are enough to decide every rule here."""
    return 2 * max(FEWEST_TITLES, fewest_holders)


class Repeats:
    """Groups the sentences with equal hashes, within a source and among some of the documents.

    The earlier documents that hold any of them are numbered on from the last of `texts`.
    """

    def __init__(
        self, texts: Texts, hashes: Hashes, among: Mask, earlier: Earlier, table: Table, enough: int
    ) -> None:
        self._size = len(hashes)
        places = np.flatnonzero(among[texts.document])
        values = texts.within_source(hashes)[places]
        held, holders = earlier.holders(table, values, enough)
        numbers, holders = np.unique(holders, return_inverse=True)
        self.earlier = earlier.documents(numbers)
        values = np.concatenate([held, values])
        order = np.argsort(values)
        same = values[order[1:]] == values[order[:-1]]
        recurs = np.zeros(len(order), bool)
        recurs[order[1:][same]] = recurs[order[:-1][same]] = True
        self._places = places[recurs[len(held) :]]
        _, first, self._group = np.unique(values[recurs], return_index=True, return_inverse=True)
        self._document = np.concatenate([texts.count + holders, texts.document[places]])[recurs]
        self._first_holder = self._document[first]
        self.everyone = np.ones(texts.count + len(numbers), bool)

    def holders(self, among: Mask | None = None) -> Indices:
        """Counts, for each sentence that recurs, the documents of `among` that hold it."""
        return self.distinct(np.arange(len(self.everyone)), self.everyone if among is None else among)

    def distinct(self, codes: Indices, among: Mask) -> Indices:
        """Counts, for each sentence that recurs, the different `codes` of the documents of `among` that hold it."""
        pairs = np.sort((self._group << 32 | codes[self._document])[among[self._document]])
        groups = pairs[np.diff(pairs, prepend=-1) != 0] >> 32
        return self._by_sentence(np.bincount(groups, minlength=len(self._first_holder)))

    def first_holder(self) -> Indices:
        return self._by_sentence(self._first_holder)

    def _by_sentence(self, of_groups: Indices) -> Indices:
        result = np.zeros(self._size, np.int64)
        result[self._places] = of_groups[self._group[len(self._group) - len(self._places) :]]
        return result


class Shared(NamedTuple):
    holders: Indices
    """The number of documents of the same source that hold each recurring sentence."""
    template: Mask
    """A mask of the sentences that are their source's boilerplate, and so belong to no story."""
    mostly_own: Mask
    """A mask of the documents of which less than half is repeated sentences."""


def shared_sentences(texts: Texts, among: Mask, earlier: Earlier) -> Shared:
    """Finds the sentences that a source repeats.

    Such a sentence is boilerplate if it occurs in documents that mostly differ, or under many titles.
    """
    repeats = Repeats(texts, texts.hashes, among, earlier, "sentences", holders_counted())
    holders = repeats.holders()
    mostly_own = 2 * texts.words_in(holders >= REPEATED) < texts.body_words
    titles = np.unique(np.concatenate([texts.titles, repeats.earlier["title"]]), return_inverse=True)[1]
    template = repeats.holders(np.concatenate([mostly_own, repeats.earlier["mostly_own"]])) >= 2
    template |= repeats.distinct(titles, repeats.everyone) >= FEWEST_TITLES
    return Shared(holders, template & (holders >= REPEATED), mostly_own)


def boilerplate(texts: Texts, among: Mask, earlier: Earlier, fewest_holders: int) -> Mask:
    """The sentences of the paragraphs that at least `fewest_holders` documents of one source hold.

    Paragraphs that make up nearly all of the document that first had them may be a story that was
    told again, so they stay in that document.
    """
    repeats = Repeats(texts, texts.paragraph_hashes, among, earlier, "paragraphs", fewest_holders)
    repeated = repeats.holders() >= fewest_holders
    retold = texts.words_in(repeated) > np.maximum(RETOLD_SHARE * texts.body_words, SHORTEST_STORY)
    return repeated & ~(retold[texts.document] & (repeats.first_holder() == texts.document))
