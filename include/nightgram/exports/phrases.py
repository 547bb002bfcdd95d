"""Finds the words and phrases typical of an image, for recognisers that take hints rather than a model."""

from collections.abc import Iterator

import numpy as np

from nightgram.lm import Model, shares
from nightgram.lm.model import SPECIALS, WORD
from nightgram.native.kernel import Doubles

FAMILIAR = 0.85  # the commonest words, up to this share of all text, need no hint
GLUE = 0.6  # the commonest words, up to this share of all text, never join a phrase
BOUND = 0.4  # two words are a phrase if their pair makes this share of either one's uses


def _among_commonest(probabilities: Doubles, share: float) -> np.ndarray:
    ranking = np.argsort(-probabilities, kind="stable")
    common = np.zeros(len(probabilities), bool)
    common[ranking] = np.cumsum(probabilities[ranking]) - probabilities[ranking] < share
    common[: len(SPECIALS)] = True
    return common


def _frequencies(model: Model) -> Doubles:
    """Estimates each word's frequency.

    Kneser-Ney's unigrams count contexts rather than occurrences, so they are corrected by a few steps through
    the bigrams.
    """
    unigrams = current = shares.unigrams(model)
    if model.order == 1:
        return unigrams
    keys, excess = model.levels[1].keys, shares.excess(model, 2)
    backoffs = shares.plain(model.levels[0].backoffs)
    for _ in range(3):
        current = shares.as_histories(current)
        own = np.bincount(keys & WORD, current[keys >> 32] * excess, len(unigrams))
        current = (own + (current * backoffs).sum() * unigrams).clip(1e-30)
    return current / current.sum()


def telling_phrases(model: Model, background: Model | None) -> Iterator[list[str]]:
    """Yields the model's most distinctive phrases first.

    Words are ranked by what they add to the divergence from `background`, or without one by frequency, with
    words that form phrases first.
    """
    own = usual = _frequencies(model)
    if background:
        known = _frequencies(background)
        usual = np.where(background.knows(model.words), known[background.ids(model.words)], own.min())
    usable = ~_among_commonest(usual, GLUE)
    before, after = _neighbours(model, own, usable)
    scores = own * np.log(own.clip(1e-30) / usual.clip(1e-30))
    # With no background to differ from, favour uncommon words that come in pairs, which are mostly names.
    if scores.max() < 1e-7:
        scores = own.copy()
        scores[[*before, *after]] += 1
    wanted = ~_among_commonest(usual, FAMILIAR) & (scores > 0)
    for word in np.argsort(-scores, kind="stable").tolist():
        if wanted[word]:
            phrase = [word]
            for _ in range(2):
                if phrase[0] in before and before[phrase[0]] not in phrase:
                    phrase.insert(0, before[phrase[0]])
                elif phrase[-1] in after and after[phrase[-1]] not in phrase:
                    phrase.append(after[phrase[-1]])
            wanted[phrase] = False
            yield [model.words[part] for part in phrase]


def _neighbours(
    model: Model, frequencies: Doubles, usable: np.ndarray
) -> tuple[dict[int, int], dict[int, int]]:
    """Returns two maps: from a word to the word that usually precedes it, and to the one that usually follows it."""
    if model.order == 1:
        return {}, {}
    level = model.levels[1]
    left, right, following = level.keys >> 32, level.keys & WORD, shares.plain(level.probabilities)
    pairs = usable[left] & usable[right]
    backward = pairs & (frequencies[left] * following > BOUND * frequencies[right])
    forward = pairs & (following > BOUND)
    return (
        dict(zip(right[backward].tolist(), left[backward].tolist(), strict=True)),
        dict(zip(left[forward].tolist(), right[forward].tolist(), strict=True)),
    )
