"""Turns written text into spoken sentences."""

import hashlib
import logging
from collections.abc import Callable
from functools import partial

import regex

from nightgram.errors import SettingsError
from nightgram.text import characters
from nightgram.text.encoding import mend
from nightgram.text.grammar import Grammar
from nightgram.text.language import Language, load
from nightgram.text.sentences import Splitter, split_without_rules
from nightgram.text.settings import Replacement, TextSettings

RULES_VERSION = 1
"""Raise it when a change to the code, not to a language's folder, alters what is spoken."""

HAN = r"\p{Han}\p{Hiragana}\p{Katakana}"
LETTERS = r"[\p{L}0-9][\p{L}\p{M}0-9]*+"
WORD = regex.compile(rf"{LETTERS}(?:'{LETTERS})*+")
CHARACTER_OR_WORD = regex.compile(rf"(?V1)(?=[\p{{L}}〇])[{HAN}ー]|(?:[[\p{{L}}0-9]--[{HAN}]]\p{{M}}*+)++")
# A rule may start wherever letters, digits and signs meet.
ATOM = regex.compile(rf"(?V1)[{HAN}]++|[[\p{{L}}\p{{M}}]--[{HAN}]]++|[0-9]++|\S")
CLITIC = regex.compile(r"['’]s\b")
NEEDS_RULES = "\0"
LONGEST_CACHED_TOKEN = 40
MOST_CACHED_TOKENS = 500_000
REPLACEMENT_SECONDS = 5
CASES: dict[str, Callable[[str], str]] = {"lower": str.lower, "upper": str.upper, "true": str}
DEFAULTS = TextSettings()
log = logging.getLogger(__name__)


class _TokenCache(dict[str, str]):
    """A dictionary, not `lru_cache`: a hit is the inner loop, and this way it costs half as much."""

    def __init__(self, compute: Callable[[str], str]) -> None:
        self._compute = compute

    def __missing__(self, token: str) -> str:
        value = self._compute(token)
        if len(token) <= LONGEST_CACHED_TOKEN:
            if len(self) >= MOST_CACHED_TOKENS:
                self.clear()
            self[token] = value
        return value


class Speaker:
    """Says text as a newsreader would. Keep one for many documents: it remembers every token."""

    def __init__(self, language: str, settings: TextSettings = DEFAULTS) -> None:
        rules = load(language, settings.language_folder)
        grammar = _grammar(rules)
        spoken_settings = settings.model_dump_json(exclude={"language_folder"})
        identity = f"{RULES_VERSION} {rules.code} {rules.digest} {spoken_settings}"
        self.fingerprint = hashlib.sha256(identity.encode()).hexdigest()[:16]
        self._rules = grammar.rules
        self._splitter = (
            Splitter(grammar, rules.sentences)
            if rules.sentences
            else partial(split_without_rules, rules.code)
        )
        self._watched = grammar.compile(f"{{signs}}|{rules.watch}").search
        self._replacements = [(rule, _pattern(rule)) for rule in settings.replacements]
        self._abbreviations = rules.tables.get("abbreviations", {})
        self._word = CHARACTER_OR_WORD if rules.by_character else WORD
        self._recase = CASES[settings.case]
        self._words = _TokenCache(self._bare_words).__getitem__
        self._alone = _TokenCache(self._say_alone).__getitem__

    def sentences(self, text: str) -> list[str]:
        """The written sentences of a text that has one paragraph a line."""
        return self._split(characters.strip_markup(mend(text)))

    def speak(self, text: str) -> list[str]:
        """The spoken sentences of a text that has one paragraph a line."""
        text = characters.fold(self._replace(characters.strip_markup(mend(text))))
        return [spoken for spoken in map(self._say, self._split(text)) if spoken]

    def _split(self, text: str) -> list[str]:
        sentences = (sentence.strip() for line in text.split("\n") for sentence in self._splitter(line))
        return list(filter(None, sentences))

    def _replace(self, text: str) -> str:
        for rule, pattern in self._replacements:
            spoken = rule.spoken if rule.regex else rule.spoken.replace("\\", r"\\")
            try:
                text = pattern.sub(spoken, text, timeout=REPLACEMENT_SECONDS)
            except TimeoutError:
                raise SettingsError(
                    f"text.replacements: {rule.written!r} took over {REPLACEMENT_SECONDS} s on one text. "
                    "Simplify the pattern."
                ) from None
        return text

    def _say(self, sentence: str) -> str:
        tokens = sentence.split()
        said = list(map(self._alone, tokens))
        if NEEDS_RULES in said:
            self._apply_rules(tokens, said)
        return " ".join(filter(None, said))

    def _say_alone(self, token: str) -> str:
        return NEEDS_RULES if self._watched(token) else self._plain(token)

    def _plain(self, token: str) -> str:
        """A token that no rule reads: an abbreviation, or just its words."""
        core = token.strip("\"'“”‘’„‚«»()[],;:!?*")
        expansion = self._abbreviations.get(core) or self._abbreviations.get(core.rstrip("."))
        return self._words(expansion if isinstance(expansion, str) else token)

    def _bare_words(self, text: str) -> str:
        return self._recase(" ".join(self._word.findall(text.replace("’", "'"))))

    def _apply_rules(self, tokens: list[str], said: list[str]) -> None:
        """Fills in `said` around each watched token. A rule may start one token before it."""
        sentence = " ".join(tokens)
        match_at, count = self._rules.pattern.match, len(tokens)
        index = start = 0  # the first token that is not settled, and where it starts
        said.append(NEEDS_RULES)
        while (watched := said.index(NEEDS_RULES, index)) < count:
            first = max(index, watched - 1)
            start += sum(map(len, tokens[index:first])) + first - index
            index = first
            while index <= watched:
                position = plain_from = start
                end, pieces, last = start + len(tokens[index]), [], index
                while position < end:
                    match = match_at(sentence, position)
                    if match and match.end() > position:
                        if plain_from < position:
                            pieces.append(self._plain(sentence[plain_from:position]))
                        spoken, position = self._rules.say(match), match.end()
                        if clitic := CLITIC.match(sentence, position):
                            spoken, position = spoken.rstrip() + clitic[0], clitic.end()
                        pieces.append(self._words(spoken))
                        plain_from = position
                        while position > end:
                            last += 1
                            end += 1 + len(tokens[last])
                            said[last] = ""
                    else:
                        atom = ATOM.match(sentence, position)
                        position = atom.end() if atom else end
                if pieces or index == watched:
                    if plain_from < end:
                        pieces.append(self._plain(sentence[plain_from:end]))
                    said[index] = " ".join(filter(None, pieces))
                index, start = last + 1, end + 1
        said.pop()


def _pattern(rule: Replacement) -> regex.Pattern[str]:
    if rule.regex:
        return regex.compile(rule.written, regex.MULTILINE)
    edge = rf"[\w--[{HAN}]]"
    inside_word = rf"(?<={edge}){edge}"
    words = r"[^\S\n]+".join(map(regex.escape, mend(rule.written).replace("’", "'").split())) or "(?!)"
    return regex.compile(
        rf"(?V1)(?!{inside_word}){words.replace(chr(39), '[’' + chr(39) + ']')}(?!{inside_word})"
    )


_GRAMMARS: dict[tuple[str, str], Grammar] = {}


def _grammar(language: Language) -> Grammar:
    """Compiled once in a process, which is also when a language says what it lacks."""
    key = language.code, language.digest
    if key not in _GRAMMARS:
        _GRAMMARS[key] = grammar = Grammar(language)
        if lacking := grammar.lacking():
            log.warning(
                "The language %r has no rules for %s. See docs/text.md for how to add them.",
                language.code,
                ", ".join(lacking),
            )
    return _GRAMMARS[key]
