"""What an acoustic model can say, and how it spells it."""

import importlib
import re
import unicodedata
from collections.abc import Callable, Iterable
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import Any

from nightgram.config.exports import FILES, ExportSettings
from nightgram.errors import InputError, ProgramError
from nightgram.exports import readers

Locate = Callable[[str], Path]
SPECIAL_TOKEN = re.compile(r"<.+>|\[.+\]|#\d+|!.+")
WORD_START = "▁"
# Replacements for Latin letters that Unicode does not decompose, and for the typographic apostrophe.
PLAIN = str.maketrans(
    dict(zip("øłđðıħ’", "olddih'", strict=True)) | {"ß": "ss", "æ": "ae", "œ": "oe", "þ": "th"}
)


def optional(module: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise ProgramError(f"This export needs {module}. Install nightgram's `export` extra.") from None


def fit(word: str, letters: Iterable[str]) -> str | None:
    """Spells the word with these letters, dropping accents that they lack.

    Returns None if that is not enough.
    """
    allowed = letters if isinstance(letters, frozenset) else frozenset(letters)
    if allowed.issuperset(word):
        return word
    fitted = "".join(letter if letter in allowed else _plain(letter, allowed) for letter in word)
    return fitted if fitted and allowed.issuperset(fitted) else None


def _plain(letter: str, allowed: frozenset[str]) -> str:
    parts = unicodedata.normalize("NFKD", letter)
    # Only the accents of Latin, Greek and Cyrillic go: in other scripts a mark is part of the spelling.
    bare = "".join(part for part in parts if part in allowed or not "\u0300" <= part <= "\u036f")
    return bare.lower().translate(PLAIN).upper() if bare.isupper() else bare.translate(PLAIN)


def _case_of(samples: Iterable[str]) -> str:
    lower = upper = 0
    for sample in samples:
        if not SPECIAL_TOKEN.fullmatch(sample):
            lower += sample != sample.upper()
            upper += sample != sample.lower()
    return "lower" if upper < lower / 100 else "upper" if lower < upper / 100 else "keep"


class Target:
    """The files that describe an acoustic model.

    Each export format reads what it needs, such as the letters for a CTC model or the words for Kaldi.
    """

    def __init__(self, settings: ExportSettings, locate: Locate) -> None:
        self.settings = settings
        self.paths = {name: locate(value) for name in FILES if (value := getattr(settings, name))}

    @cached_property
    def tokenizer(self) -> Any:
        if not (path := self.paths.get("tokenizer")):
            return None
        try:
            return optional("sentencepiece").SentencePieceProcessor(model_file=str(path))
        except (OSError, RuntimeError, ValueError):
            raise InputError(
                f"{path} cannot be read as a SentencePiece model, such as tokenizer.model."
            ) from None

    @cached_property
    def pieces(self) -> list[str]:
        return self.tokenizer.id_to_piece(list(range(len(self.tokenizer)))) if self.tokenizer else []

    @cached_property
    def tokens(self) -> list[str]:
        return readers.read_tokens(self.paths["tokens"]) if "tokens" in self.paths else []

    @cached_property
    def lexicon(self) -> readers.Pronunciations:
        return readers.read_lexicon(self.paths["lexicon"]) if "lexicon" in self.paths else {}

    @cached_property
    def symbols(self) -> dict[str, int]:
        return readers.read_symbols(self.paths["symbols"]) if "symbols" in self.paths else {}

    def letters(self, units: list[str]) -> frozenset[str]:
        """Returns the letters of the `alphabet` setting, or else those of these tokens.

        An empty set allows any letter.
        """
        # A first "-" or "_" is the CTC blank.
        units = [unit for index, unit in enumerate(units) if index or unit not in ("-", "_")]
        spelt = "".join(unit for unit in units if not SPECIAL_TOKEN.fullmatch(unit))
        alphabet = unicodedata.normalize("NFC", self.settings.alphabet)
        if alphabet and self.settings.case in ("lower", "upper"):
            alphabet = getattr(alphabet, self.settings.case)()
        return frozenset(alphabet or spelt) - {"|", " ", WORD_START}

    def speller(self, units: list[str], words: Iterable[str] = ()) -> Callable[[str], str | None]:
        """Returns a function that spells a word with these tokens' letters, in the letter case of `words`."""
        letters = self.letters(units)
        case: str = self.settings.case
        if case == "auto":
            case = _case_of(list(words) or letters)
        change = {"lower": str.lower, "upper": str.upper}.get(case, str)
        return lambda word: fit(change(word), letters) if letters else change(word)
