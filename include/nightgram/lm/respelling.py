"""Respells a model's words, merging those that become equal and dropping those that cannot be spelt."""

from collections.abc import Sequence

import numpy as np

from nightgram.errors import InputError
from nightgram.lm import Level, Model, shares
from nightgram.lm.model import NO_BLANKS, NO_FLOATS, SPECIALS, WORD, sorted_vocabulary, unigram_links
from nightgram.lm.normalising import normalised

TINY = 1e-30
FLOOR = 1e-3  # a merged n-gram keeps at least this share of its listed probability, if its terms cancel


def respell(model: Model, spellings: Sequence[str | None]) -> Model:
    """Gives the words after the special ones these spellings, and drops those with None.

    Words that merge add their probabilities. Contexts that merge are averaged by how likely each is.
    """
    if list(spellings) == model.words[len(SPECIALS) :]:
        return model
    words = sorted_vocabulary(filter(None, spellings))
    if len(words) == len(SPECIALS):
        raise InputError(
            "The acoustic model can spell none of the model's words. Check the case and the language."
        )
    ids = {word: index for index, word in enumerate(words) if index >= len(SPECIALS)}
    word_ids = np.array([*range(len(SPECIALS)), *(ids.get(word or "", -1) for word in spellings)])
    kept = np.flatnonzero(word_ids >= 0)
    below = np.bincount(word_ids[kept], shares.unigrams(model)[kept], len(words))
    levels, probabilities = [Level(*unigram_links(len(words)), NO_FLOATS, NO_FLOATS)], [below]
    numbers, weights = (
        word_ids,
        shares.as_histories(shares.unigrams(model)) + TINY,
    )  # each old n-gram's new index, and its probability
    for order, (contexts, level) in enumerate(zip(model.levels, model.levels[1:], strict=False), 2):
        context_weights = np.bincount(numbers[kept], weights[kept], len(below))
        backoffs = np.bincount(numbers[kept], (weights * shares.plain(contexts.backoffs))[kept], len(below))
        context, word = numbers[level.keys >> 32], word_ids[level.keys & WORD]
        kept = np.flatnonzero((context >= 0) & (word >= 0))
        keys, first, merged = np.unique(
            context[kept] << 32 | word[kept], return_index=True, return_inverse=True
        )
        suffixes = numbers[level.suffixes[kept[first]]].astype(np.int32)
        weights = weights[level.keys >> 32]
        own = np.bincount(merged, (weights * shares.excess(model, order))[kept], len(keys))
        weights = weights * shares.plain(level.probabilities) + TINY
        least = FLOOR * np.bincount(merged, weights[kept], len(keys))
        below = np.maximum(own + backoffs[keys >> 32] * below[suffixes], least) / context_weights[keys >> 32]
        blanks = np.bincount(merged, ~level.blanks[kept], len(keys)) == 0 if len(level.blanks) else NO_BLANKS
        levels.append(Level(keys, suffixes, NO_FLOATS, NO_FLOATS, blanks if blanks.any() else NO_BLANKS))
        probabilities.append(below)
        numbers = np.full(len(level), -1)
        numbers[kept] = merged
    return normalised(words, levels, [values.astype(np.float32) for values in probabilities])
