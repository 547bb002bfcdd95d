"""Selecting one vocabulary (Karnadi 2014, 2.5.1 and 3.2.1)."""

from collections.abc import Collection as Words
from collections.abc import Mapping
from itertools import islice

import numpy as np

from nightgram import lm
from nightgram.config.tuning import VocabularySettings
from nightgram.core.arrays import Floats, Indices
from nightgram.corpus.collection import FIRST_WORD, Collection
from nightgram.tuning.frequencies import Frequencies, holders

Packages = Mapping[str, Indices]


def rank_words(
    collection: Collection,
    tonight: Packages,
    shifted: Packages,
    tuning: Indices | lm.Text,
    base: tuple[str, Frequencies],
) -> list[str]:
    """Ranks all words, likeliest first, by the mixture of the packages that best predicts the tuning text.

    `shifted` are the packages without that text, which is some documents or the operator's own. `base` names
    the package that has older text besides its documents here, and gives the frequencies of that text.
    A package's frequency for a word is the share of its documents that hold it. That predicts tomorrow's words
    better than a count, which one article can run up.
    """
    name, older = base
    places = older.ids(collection.words).astype(np.int64)
    new = np.flatnonzero(places == 0)[1:]
    places[new] = len(older.words) + np.arange(len(new))
    words = [*older.words, *(collection.words[word] for word in new.tolist())]

    def held_by(documents: Indices) -> Floats:
        return np.bincount(places, holders(collection, documents), len(words)).astype(np.float64)

    def frequencies(packages: Packages) -> dict[str, Floats]:
        counts = {each: held_by(documents) for each, documents in packages.items()}
        if name in counts:
            counts[name][: len(older.words)] += older.counts
        return {each: values / max(values.sum(), 1) for each, values in counts.items()}

    if isinstance(tuning, lm.Text):
        numbers = {word: number for number, word in enumerate(words)}
        wanted = np.array([numbers.get(word, 0) for word in tuning.words])[tuning.ids]
    else:
        wanted = np.repeat(np.arange(len(words)), held_by(tuning).astype(np.int64))
    present, before = frequencies(tonight), frequencies(shifted)
    weights = dict.fromkeys(present, 1.0)
    if len(present) > 1 and before and len(wanted):
        tuned = dict(zip(before, lm.em(np.stack([each[wanted] for each in before.values()], 1)), strict=True))
        weights = {each: max(tuned.get(each, 0), 1e-6) for each in present}
    scores = sum((weights[each] * values for each, values in present.items()), np.zeros(len(words)))
    scores[:FIRST_WORD] = 0
    # among equally frequent strings, the shorter is likelier to be a word
    lengths = np.fromiter(map(len, words), np.int64)
    return [words[word] for word in np.lexsort((lengths, -scores))[: np.count_nonzero(scores)].tolist()]


def select(
    ranking: list[str], settings: VocabularySettings, last: Words[str], pinned: set[str], banned: set[str]
) -> list[str]:
    """The pinned words and the best of the others. `last` is the last release's vocabulary, if there is one."""
    adding = settings.method == "add" and len(last) > 0
    kept = (pinned | set(last) if adding else pinned) - banned
    room = settings.added if adding else max(0, settings.size - len(kept))
    return sorted(
        kept.union(islice((word for word in ranking if word not in kept and word not in banned), room))
    )
