"""Finds edited copies: stored anchors name the few pairs worth comparing, and their words decide."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from nightgram.core.arrays import Indices, Mask
from nightgram.corpus import hashes
from nightgram.corpus.hashes import Hashes
from nightgram.corpus.repeats import REPEATED, shared_sentences
from nightgram.corpus.texts import Texts

RUN = 3
COVERAGE = 0.75
"""A copy has this share of its words in runs that the original has too. However a tenth of the words
is edited, in one block or one by one, nearly 0.9 is left; the Jaccard index would range from 0.8 to 0.5."""
RETITLED_COVERAGE = 0.85
"""Under another title in the same source, much shared wording is often just the house formula."""
FEWEST_WORDS = 20
FEWEST_OWN_WORDS = 12
SHORTEST_EXCERPT = 0.25
SHARED_ANCHORS = 0.12
NEIGHBOURS = 3
MOST_CANDIDATES = 4
NONE = -1


class Comparer:
    def __init__(self, texts: Texts, among: Mask) -> None:
        self._texts = texts
        self._among = among
        self._holders, template = shared_sentences(texts, among)
        judged = texts.in_body & ~template
        all_template = texts.words_in(judged) < FEWEST_OWN_WORDS
        self._judged = judged | (texts.in_body & all_template[texts.document])
        self._runs = lru_cache(256)(self._read_runs)

    def originals(self) -> Indices:
        """For each document, the earlier one of which it is an edited copy, or NONE. That one is no copy."""
        originals = np.full(self._texts.count, NONE)
        for document, candidates in self._candidates():
            standing = (other if originals[other] == NONE else originals[other] for other in candidates)
            for other in dict.fromkeys(standing):
                if self.is_copy(document, other):
                    originals[document] = other
                    break
        return originals

    def is_copy(self, document: int, original: int) -> bool:
        texts, sentences = self._texts, self._texts.sentences(document)
        if texts.body_words[document] < max(FEWEST_WORDS, SHORTEST_EXCERPT * texts.body_words[original]):
            return False
        covered = self._covered(document, original)
        judged = np.repeat(self._judged[sentences], texts.words[sentences])
        title, earlier_title = texts.titles[[document, original]].tolist()
        retitled = title and earlier_title and texts.sources[document] == texts.sources[original]
        if title and title == earlier_title:
            return bool(covered[judged].mean() >= COVERAGE)
        if covered[judged].mean() < (RETITLED_COVERAGE if retitled else COVERAGE):
            return False
        # Two articles inside long boilerplate that has not shown itself fill one gap with different words.
        own = judged & np.repeat(self._holders[sentences] < REPEATED, texts.words[sentences])
        differ = own.sum() >= FEWEST_OWN_WORDS and covered[own].mean() < COVERAGE
        return not (differ and self._gaps(document) & self._gaps(original))

    def _gaps(self, document: int) -> set[int]:
        """The repeated sentences that stand next to one that only this document has."""
        sentences = self._texts.sentences(document)
        holders = self._holders[sentences]
        unique = (holders < 2) & self._texts.in_body[sentences]
        beside = np.convolve(unique, np.ones(3, bool))[1:-1]
        return set(self._texts.hashes[sentences][beside & (holders >= REPEATED)].tolist())

    def _covered(self, document: int, original: int) -> Mask:
        """Which words of the document stand in a run that the original has."""
        ours, theirs = self._runs(document), np.sort(self._runs(original))
        if not len(ours) or not len(theirs):
            return np.zeros(self._texts.words[self._texts.sentences(document)].sum(), bool)
        found = theirs.take(theirs.searchsorted(ours), mode="clip") == ours
        return np.convolve(found, np.ones(RUN, bool))

    def _read_runs(self, document: int) -> Hashes:
        return hashes.shingles(hashes.word_hashes(self._texts.spoken(document)), RUN)

    def _candidates(self) -> Iterator[tuple[int, list[int]]]:
        """Documents in order, each with the earlier ones that share the most anchors with it."""
        texts = self._texts
        holders = np.repeat(np.arange(texts.count), texts.lengths("anchors"))
        sentences = texts.first_sentence[holders] + texts.flat("anchor_sentences")
        usable = self._judged[sentences] & self._among[holders]
        holders = holders[usable]
        anchors = texts.flat("anchors")[usable].astype(np.int64)
        pairs, shared = np.unique(_pairs(np.sort(anchors << 32 | holders)), return_counts=True)
        later, earlier = pairs >> 32, pairs & 0xFFFFFFFF
        enough = shared >= SHARED_ANCHORS * np.bincount(holders, minlength=texts.count)[later]
        later, earlier, shared = later[enough], earlier[enough], shared[enough]
        order = np.lexsort((earlier, -shared, later))
        documents, starts = np.unique(later[order], return_index=True)
        for document, candidates in zip(
            documents.tolist(), np.split(earlier[order], starts[1:]), strict=False
        ):
            yield document, sorted(candidates[:MOST_CANDIDATES].tolist())


def _pairs(postings: Indices) -> Indices:
    """Pairs each holder of an anchor with its first holder and the few before it, so cost stays linear."""
    anchors, holders = postings >> 32, postings & 0xFFFFFFFF
    new = np.ones(len(postings), bool)
    new[1:] = anchors[1:] != anchors[:-1]
    places = np.flatnonzero(~new)
    first = np.flatnonzero(new)[np.cumsum(new)[places] - 1]
    pairs = [holders[places] << 32 | holders[first]]
    for back in range(1, NEIGHBOURS + 1):
        reaching = places[places - back > first]
        pairs.append(holders[reaching] << 32 | holders[reaching - back])
    joined = np.concatenate(pairs)
    return joined[joined >> 32 != joined & 0xFFFFFFFF]
