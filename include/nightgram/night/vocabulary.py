"""Choosing the vocabulary. A rebuild fixes most of it, and each night fills the rest from its recent text."""

import numpy as np

from nightgram.core.arrays import Indices
from nightgram.errors import InputError
from nightgram.night.brought import Brought
from nightgram.night.night import Night
from nightgram.night.plan import Vocabulary
from nightgram.night.window import Window
from nightgram.tuning import time
from nightgram.tuning.frequencies import Frequencies, holders
from nightgram.tuning.vocabulary import rank_words, select

RESERVE = 0.05  # the share of `vocabulary.size` that a rebuild leaves free for the words of later news


def ranking(window: Window, frequencies: Frequencies, brought: Brought) -> list[str]:
    """The training text's words, likeliest first."""
    base, own = (time.base_package(window.settings.time)[0], frequencies), brought.tuning_text
    tonight, shifted = (window.packages(each) | window.transcripts(each) for each in (False, not own))
    return rank_words(window.collection, tonight, shifted, own or window.tuning, base)


def sealed_vocabulary(
    window: Window, frequencies: Frequencies, brought: Brought, last: list[str]
) -> list[str]:
    """Returns the seal's vocabulary. A word that occurs only in unsealed text is left for the night to add."""
    settings, ranked = window.settings.vocabulary, ranking(window, frequencies, brought)
    size = settings.size if settings.method == "add" else settings.size - int(RESERVE * settings.size)
    settings = settings.model_copy(update={"size": size, "added": 0})
    words = select(ranked, settings, last, brought.pinned, brought.banned([*ranked, *last, *brought.pinned]))
    sealed = _words_of(window, np.setdiff1d(window.training, window.unsealed))
    return sorted(set(words).intersection([*frequencies.words, *sealed, *last, *brought.pinned]))


def choose_vocabulary(night: Night) -> None:
    """Reads the seal's vocabulary and the window. Writes tonight's vocabulary."""
    storage, plan, window, settings = night.storage, night.plan, night.window, night.settings.vocabulary
    if storage.exists(plan.outputs["vocabulary"]):
        return
    key = plan.carried.get("vocabulary") if settings.method == "add" else None
    last, sealed = Vocabulary.read(storage, key).words if key else [], set(night.seal.vocabulary)
    candidates = _words_of(window, window.recent) - sealed
    ranked = sorted(candidates)
    if last or len(sealed) + len(candidates) > settings.size:
        ranked = [
            word for word in ranking(window, night.seal.frequencies, night.brought) if word in candidates
        ]
    if not (words := select(ranked, settings, last, sealed, night.brought.banned([*ranked, *last]))):
        raise InputError("vocabulary.banned leaves no word of the text.")
    Vocabulary(words=words).write(storage, plan.outputs["vocabulary"])


def _words_of(window: Window, documents: Indices) -> set[str]:
    return set(window.collection.spell(np.flatnonzero(holders(window.collection, documents))))
