"""Decides whether a document is prose in the workspace's language (Gregušová 2021, section 4.3)."""

import re
from functools import cache
from importlib.resources import files
from typing import Any

import regex

from nightgram.errors import SettingsError
from nightgram.text.language import load
from nightgram.text.settings import DEFAULTS, TextSettings

PIECES, PIECE_LENGTH = 6, 500
FEWEST_WORDS_TO_JUDGE = 8
FEWEST_DIGITS_TO_JUDGE = 30
SURE = 0.7
HAN = r"\p{Han}\p{Hiragana}\p{Katakana}\p{Thai}"
WORD = regex.compile(rf"(?V1)[{HAN}]{{1,2}}|[\p{{L}}--[{HAN}]][[\p{{L}}\p{{M}}]--[{HAN}]]*")
DIGITS = re.compile(r"\d+")
CONTROLS = re.compile(r"[\x00-\x08\x0e-\x1a]+")
JUNK = re.compile(r"[\x00-\x08\x0e-\x1f\x7f-\x9f\ufffd\ue000-\uf8ff]+|(?<![^\s,\"'])[A-Za-z0-9+/=]{60,}")
ADDRESS = re.compile(r"https?://\S+")


class Filter:
    def __init__(self, language: str, settings: TextSettings = DEFAULTS) -> None:
        rules = load(language, settings.language_folder)
        self._settings = settings
        self._labels = {f"__label__{code}" for code in (rules.code, *rules.also_identified_as)}
        try:
            self._in_script = regex.compile(rules.script).match
        except regex.error as error:
            raise SettingsError(f"{rules.origin}: script is no pattern: {error}.") from None

    def reason(self, text: str) -> str | None:
        """Why the document is dropped: "empty", "binary", "digits", "alphabet" or "language"; or None."""
        settings = self._settings
        pieces = _spread(text.strip())
        sample = " ".join(pieces)
        sample = ADDRESS.sub(" ", sample)
        if _length_of(JUNK, sample) > max(2, settings.max_junk_share * len(sample)):
            return "binary"
        words = WORD.findall(sample)
        letters, digits = sum(map(len, words)), _length_of(DIGITS, sample)
        if not letters:
            return "digits" if digits else "empty"
        if digits >= FEWEST_DIGITS_TO_JUDGE and digits > settings.max_digit_share * (letters + digits):
            return "digits"
        # A short text may be mostly a foreign name, so one word in the script is enough for it.
        native = len(list(filter(self._in_script, words)))
        if native < settings.min_alphabet_share * (len(words) if len(words) >= FEWEST_WORDS_TO_JUDGE else 1):
            return "alphabet"
        if settings.min_language_score and self._is_foreign(pieces):
            return "language"
        return None

    def _is_foreign(self, pieces: list[str]) -> bool:
        """Judges running text only: a list of names has no language, and a guess on it is noise."""
        ours = judged = 0
        for piece in pieces:
            words = WORD.findall(ADDRESS.sub(" ", piece))
            small = sum(not word[0].isupper() for word in words)
            if len(words) < FEWEST_WORDS_TO_JUDGE or (small < 0.35 * len(words) and not piece.isupper()):
                continue
            model, known = _identifier()
            if not self._labels & known:
                return False
            text = " ".join((piece.lower() if piece.isupper() else piece).split())
            [(score, label)] = model.f.predict(
                text.encode(errors="replace").decode() + "\n", 1, 0.0, "replace"
            )
            if label in self._labels:
                ours += len(words)
                judged += len(words)
            elif score >= SURE or len(words) >= 5 * FEWEST_WORDS_TO_JUDGE:
                judged += len(words)
        return ours < self._settings.min_language_score * judged


def is_binary(text: str) -> bool:
    """Whether these are the bytes of something other than text."""
    sample = "".join(_spread(text))
    return _length_of(CONTROLS, sample) > max(8, 0.04 * len(sample))


def _length_of(pattern: re.Pattern[str], text: str) -> int:
    return sum(map(len, pattern.findall(text)))


def _spread(text: str) -> list[str]:
    """Evenly spaced pieces, so that a book costs no more to judge than an article."""
    count = min(PIECES, len(text) // PIECE_LENGTH)
    if count <= 1:
        return [text]
    step = len(text) // count
    return [text[start : start + PIECE_LENGTH] for start in range(0, count * step, step)]


@cache
def _identifier() -> tuple[Any, set[str]]:
    import fasttext

    model = fasttext.load_model(str(files("nightgram_data") / "lid.176.ftz"))
    return model, set(model.get_labels())
