"""Applies the operator's own `text.replacements`."""

import regex

from nightgram.errors import SettingsError
from nightgram.text.encoding import mend
from nightgram.text.settings import Replacement
from nightgram.text.words import HAN

MOST_SECONDS = 5
SECONDS_PER_CHARACTER = 1e-6
INSIDE_WORD = rf"(?<=[\w--[{HAN}]])[\w--[{HAN}]]"


class Replacer:
    def __init__(self, rule: Replacement) -> None:
        self._written = rule.written
        if rule.regex:
            self._pattern, self._spoken = regex.compile(rule.written, regex.MULTILINE), rule.spoken
        else:
            words = r"[^\S\n]+".join(map(regex.escape, mend(rule.written).split())) or "(?!)"
            words = regex.sub("['’]", "['’]", words)
            self._pattern = regex.compile(rf"(?V1)(?!{INSIDE_WORD}){words}(?!{INSIDE_WORD})")
            self._spoken = rule.spoken.replace("\\", r"\\")

    def __call__(self, text: str) -> str:
        seconds = MOST_SECONDS + SECONDS_PER_CHARACTER * len(text)
        try:
            return self._pattern.sub(self._spoken, text, timeout=seconds)
        except TimeoutError:
            raise SettingsError(
                f"text.replacements: {self._written!r} took over {seconds:.0f} s on one text. Simplify it."
            ) from None
