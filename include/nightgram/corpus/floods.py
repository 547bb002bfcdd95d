"""Finds a flood: many documents of one source and day that are filled in from the same templates."""

import numpy as np

from nightgram.core.arrays import Mask
from nightgram.corpus.hashes import Hashes, mixed, within_source
from nightgram.corpus.texts import Texts

FEWEST_DOCUMENTS = 20
FEWEST_HOLDERS = 5  # more than the versions that a wire sends of most stories
TEMPLATED_SHARE = 0.4  # of a document's anchors; a busy day's articles share under a tenth of theirs
OWN_WORDS = 25  # a document with this many words in sentences of its own is judged by those sentences alone


def flooding(texts: Texts, among: Mask, removed: Mask) -> Mask:
    """Returns a mask of the documents of `among` that are part of a flood.

    `removed` marks the sentences that are boilerplate, and so say nothing about what a document would add.
    """
    holders = texts.anchor_holders
    source_days = within_source(mixed(texts.days.astype(np.uint64)), texts.sources)
    ignored = removed | _footers(texts, source_days)
    usable = among[holders] & ~ignored[texts.first_sentence[holders] + texts.flat("anchor_sentences")]
    holders = holders[usable]
    groups = np.unique(source_days, return_inverse=True)[1]
    anchors = within_source(texts.flat("anchors")[usable].astype(np.uint64), source_days[holders])
    _, places, uses = np.unique(anchors, return_inverse=True, return_counts=True)
    # The more documents a day has, the more of them share an ordinary phrase.
    enough = np.maximum(FEWEST_HOLDERS, np.sqrt(np.bincount(groups, among)) / 4)[groups[holders]]
    shared, sizes = (np.bincount(holders, weights, texts.count) for weights in (uses[places] >= enough, None))
    templated = shared > TEMPLATED_SHARE * sizes
    return templated & (np.bincount(groups, templated)[groups] >= FEWEST_DOCUMENTS)


def _footers(texts: Texts, source_days: Hashes) -> Mask:
    """Marks the sentences that a source repeats that day, in documents that also have text of their own.

    A footer that runs on from the article's last paragraph is not removed as boilerplate, yet it is no template.
    """
    sentences = within_source(texts.hashes, source_days[texts.document])
    _, places, uses = np.unique(sentences, return_inverse=True, return_counts=True)
    repeated = uses[places] >= FEWEST_HOLDERS
    return repeated & (texts.words_in(~repeated) >= OWN_WORDS)[texts.document]
