"""Turns written text into spoken sentences (Karnadi 2014, section 3.1.1)."""

import hashlib
import logging
from collections.abc import Callable
from functools import partial

from nightgram.text import characters
from nightgram.text.encoding import mend
from nightgram.text.grammar import Grammar
from nightgram.text.language import Language, load
from nightgram.text.replacements import Replacer
from nightgram.text.sentences import Splitter, split_without_rules
from nightgram.text.settings import DEFAULTS, TextSettings
from nightgram.text.words import Wording

RULES_VERSION = 2
"""Raise this version when a change to the code, not to a language's folder, alters what is spoken."""

CASES: dict[str, Callable[[str], str]] = {"lower": str.lower, "upper": str.upper, "true": str}
log = logging.getLogger(__name__)
_grammars: dict[tuple[str, str], Grammar] = {}


class Speaker:
    """Says text as a newsreader would. Reuse one speaker for many documents, since it caches every token."""

    def __init__(self, language: str, settings: TextSettings = DEFAULTS) -> None:
        rules = load(language, settings.language_folder)
        grammar = _grammar(rules)
        chosen = settings.model_dump_json(exclude={"language_folder"})
        identity = f"{RULES_VERSION} {rules.code} {rules.digest} {chosen}"
        self.fingerprint = hashlib.sha256(identity.encode()).hexdigest()[:16]
        """A hash that changes with the language's rules, the settings and `RULES_VERSION`."""
        self._replacers = list(map(Replacer, settings.replacements))
        self._split = (
            Splitter(grammar, rules.sentences)
            if rules.sentences
            else partial(split_without_rules, rules.code)
        )
        self._say = Wording(grammar, CASES[settings.case]).say

    def sentences(self, text: str) -> list[str]:
        """The written sentences of a text that has one paragraph a line."""
        return list(filter(None, map(str.strip, self._split(characters.strip_markup(mend(text))))))

    def speak(self, text: str) -> list[str]:
        """The spoken sentences of a text that has one paragraph a line."""
        text = characters.strip_markup(mend(text))
        for replace in self._replacers:
            text = replace(text)
        return list(filter(None, map(self._say, self._split(characters.fold(text)))))


def _grammar(language: Language) -> Grammar:
    """Compiles a language's grammar once in each process, and warns then of any rules that it lacks."""
    key = language.code, language.digest
    if key not in _grammars:
        _grammars[key] = grammar = Grammar(language)
        if lacking := grammar.lacking():
            log.warning(
                "The language %r has no rules for: %s. docs/text.md says how to add them.",
                language.code,
                "; ".join(lacking),
            )
    return _grammars[key]
