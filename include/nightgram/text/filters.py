"""Decides whether a document is prose in the workspace's language (Gregušová 2021, section 4.3)."""

import re
import unicodedata
from collections import Counter
from functools import cache
from importlib.resources import files
from typing import Any

import regex

from nightgram.errors import SettingsError
from nightgram.text.cache import TokenCache
from nightgram.text.language import load
from nightgram.text.settings import DEFAULTS, TextSettings

PIECES, PIECE_LENGTH = 6, 500
FEWEST_LETTERS_TO_JUDGE = 40
FEWEST_DIGITS_TO_JUDGE = 30
FEWEST_WORDS_TO_JUDGE = 8
LONG_PIECE_WORDS = 40
SURE = 0.7
LETTERS_PER_HANZI = 3
KANA = regex.compile(r"[\p{Hiragana}\p{Katakana}]")
HANZI_PAIR = re.compile("[\u3040-\u30ff\u4e00-\u9fff]{2}")
CONTROLS = re.compile(r"[\x00-\x08\x0e-\x1a]")
ADDRESS = re.compile(r"https?://\S+")
ENCODED = re.compile(r"[A-Za-z0-9+/=]{60,}")


class Filter:
    def __init__(self, language: str, settings: TextSettings = DEFAULTS) -> None:
        rules = load(language, settings.language_folder)
        self._settings = settings
        self._labels = {f"__label__{code}" for code in (rules.code, *rules.also_identified_as)}
        self._kinds = TokenCache(self._kind)
        try:
            self._in_script = regex.compile(rules.script).match
        except regex.error as error:
            raise SettingsError(f"{rules.origin}: script is no pattern: {error}.") from None

    def reason(self, text: str) -> str | None:
        """Why the document is dropped: "empty", "binary", "digits", "alphabet" or "language"; or None."""
        settings = self._settings
        pieces = [ADDRESS.sub(" ", piece) for piece in _spread(text.strip())]
        sample = " ".join(pieces)
        found: Counter[str] = Counter()
        for character, count in Counter(sample).items():
            kind, weight = self._kinds[character]
            found[kind] += weight * count
        encoded = sum(len(word) for word in sample.split() if len(word) >= 60 and ENCODED.search(word))
        if found["junk"] + encoded > max(2, settings.max_junk_share * len(sample)):
            return "binary"
        letters, digits = found["native"] + found["foreign"], found["digit"]
        if not letters:
            return "digits" if digits else "empty"
        if digits >= FEWEST_DIGITS_TO_JUDGE and digits > settings.max_digit_share * (letters + digits):
            return "digits"
        # A short text may be mostly a foreign name, so one letter in the script is enough for it.
        if found["native"] < settings.min_alphabet_share * (
            letters if letters >= FEWEST_LETTERS_TO_JUDGE else 1
        ):
            return "alphabet"
        if settings.min_language_share and self._is_foreign(pieces):
            return "language"
        return None

    def _kind(self, character: str) -> tuple[str, int]:
        """Returns a character's kind, such as "native" or "digit", and how many characters it counts for."""
        category = unicodedata.category(character)
        if category[0] in "LM":
            weight = LETTERS_PER_HANZI if unicodedata.east_asian_width(character) == "W" else 1
            return "native" if self._in_script(character) else "foreign", weight
        if character == "\ufffd" or (category in ("Cc", "Co", "Cs") and not character.isspace()):
            return "junk", 1
        return "digit" if category == "Nd" else "other", 1

    def _is_foreign(self, pieces: list[str]) -> bool:
        """Whether too few of the pieces are in the workspace's language.

        Only running text is judged, since a list of names has no language.
        """
        least = self._settings.min_language_share
        ours = judged = 0
        for piece in pieces:
            if piece.isupper():
                piece = piece.lower()
            words = piece.split()
            hanzi_words = len(HANZI_PAIR.findall(piece))
            small = hanzi_words + sum(word[0].isalpha() and not word[0].isupper() for word in words)
            count = hanzi_words + len(words)
            if count < FEWEST_WORDS_TO_JUDGE or small < 0.35 * count:
                continue
            model, known = _identifier()
            if not self._labels & known:
                return False
            line = " ".join(words).encode(errors="replace").decode() + "\n"
            [(score, label)] = model.f.predict(line, 1, 0.0, "replace")
            if label == "__label__ja" and not KANA.search(piece):
                label = "__label__zh"  # the model takes short texts in traditional characters for Japanese
            ours += label in self._labels
            judged += label in self._labels or score >= SURE or count >= LONG_PIECE_WORDS
            if ours >= least * len(pieces):
                return False
        return ours < least * judged


def is_binary(text: str) -> bool:
    """Whether these are the bytes of something other than text."""
    sample = "".join(_spread(text))
    return len(CONTROLS.findall(sample)) > max(8, 0.04 * len(sample))


def _spread(text: str) -> list[str]:
    """Returns a few evenly spaced pieces of the text, so that a book costs no more to judge than an article."""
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
