"""Language models that score one word at a time."""

import math
from collections.abc import Hashable
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from nightgram import lm
from nightgram.errors import InputError
from nightgram.lm.files import is_kenlm_binary
from nightgram.lm.formats.kenlm_query import check_binary
from nightgram.lm.model import BEGIN

LN_10 = math.log(10)
PUNCTUATION = '.,;:!?…"“”„«»()¿¡'


class Scorer:
    """A language model whose `step` returns a word's natural log probability after a state, and the next state."""

    start: Hashable

    def __init__(self) -> None:
        self.step = lru_cache(1 << 18)(self._step)
        self.spelling = lru_cache(None)(self._spelling)

    def _spelling(self, word: str) -> str | None:
        """Returns the word in the letter case that the model has, or None.

        Lattices are often in upper case, and Whisper's words have punctuation around them.
        """
        cases = (str, str.lower, str.upper, str.capitalize)
        spellings = (
            case(each) for each in (word, word.strip(PUNCTUATION).replace("’", "'")) for case in cases
        )
        return next(filter(self._knows, filter(None, spellings)), None)

    def _step(self, state: Hashable, word: str) -> tuple[float, Hashable]:
        score, following = self._score(state, self.spelling(word) or "<unk>")
        return score * LN_10, following

    def _knows(self, word: str) -> bool:
        raise NotImplementedError

    def _score(self, state: Any, word: str) -> tuple[float, Hashable]:
        raise NotImplementedError


class ModelScorer(Scorer):
    """A scorer for the engine's own models.

    A state holds the index of each suffix of the history that the model lists, shortest first.
    """

    def __init__(self, model: lm.Model) -> None:
        super().__init__()
        self._model = model
        self.start = (BEGIN,)[: model.order - 1]

    def _knows(self, word: str) -> bool:
        return bool(self._model.knows([word])[0])

    def _score(self, state: tuple[int, ...], word: str) -> tuple[float, Hashable]:
        levels, found = self._model.levels, self._model.ids([word]).tolist()
        for level, context in zip(levels[1:], state, strict=False):
            key = context << 32 | found[0]
            place = int(level.keys.searchsorted(key))
            if place == len(level) or level.keys[place] != key:
                break
            found.append(place)
        longest = len(found) - 1
        backoff = sum(float(levels[length].backoffs[state[length]]) for length in range(longest, len(state)))
        return float(levels[longest].probabilities[found[-1]]) + backoff, tuple(found[: len(levels) - 1])


class KenlmScorer(Scorer):
    def __init__(self, path: Path) -> None:
        import kenlm

        super().__init__()
        check_binary(path)
        config = kenlm.Config()
        config.show_progress = False
        try:
            self._model = kenlm.Model(str(path), config)
        except (OSError, UnicodeError):
            raise InputError(f"{path} is cut off or damaged: KenLM cannot load it.") from None
        self._state = kenlm.State
        self.start = kenlm.State()
        self._model.BeginSentenceWrite(self.start)

    def _knows(self, word: str) -> bool:
        return word in self._model

    def _score(self, state: Any, word: str) -> tuple[float, Hashable]:
        following = self._state()
        return self._model.BaseScore(state, word, following), following


def open_scorer(path: Path) -> Scorer:
    """Opens a scorer for a model in any format, or for an image's folder."""
    if path.is_dir():
        path /= "lm.binary" if find_spec("kenlm") or not (path / "lm.arpa").exists() else "lm.arpa"
    return KenlmScorer(path) if is_kenlm_binary(path) else ModelScorer(lm.load(path))
