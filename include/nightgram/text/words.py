"""Says one sentence: most tokens from a cache, and the few that depend on their neighbours by rule."""

import re
from collections.abc import Callable

import regex

from nightgram.text.cache import TokenCache
from nightgram.text.grammar import Grammar
from nightgram.text.shortlist import LOOKAHEAD, ZEROS

HAN = r"\p{Han}\p{Hiragana}\p{Katakana}"
LETTERS = r"[\p{L}0-9][\p{L}\p{M}0-9]*+"
WORD = regex.compile(rf"{LETTERS}(?:'{LETTERS})*+")
CHARACTER_OR_WORD = regex.compile(rf"(?V1)(?=[\p{{L}}〇])[{HAN}]|(?:[[\p{{L}}0-9]--[{HAN}]]\p{{M}}*+)++")
# A rule may start wherever letters, digits and signs meet.
ATOM = regex.compile(rf"(?V1)[{HAN}]++|[[\p{{L}}\p{{M}}]--[{HAN}]]++|[0-9]++|\S")
DIGITS = re.compile("[0-9]+")
CLITIC = regex.compile(r"['’]s\b")
PUNCTUATION = "\"'“”‘’„‚«»()[],;:!?*"
NEEDS_RULES = "\0"


class Wording:
    """Turns a written sentence into spoken words.

    Every piece of output ends in a space or is empty, so pieces can simply be concatenated.
    """

    def __init__(self, grammar: Grammar, recase: Callable[[str], str]) -> None:
        language = grammar.language
        self._rules, self._shortlist, self._recase = grammar.rules, grammar.shortlist, recase
        self._figures = grammar.reader("figures")
        self._has_sign = grammar.compile("{signs}").search
        self._is_watched = grammar.compile(language.watch).fullmatch
        self._abbreviations = language.tables.get("abbreviations", {})
        self._word = CHARACTER_OR_WORD if language.by_character else WORD
        self._alone = TokenCache(self._say_alone)
        self._plain = TokenCache(self._say_plainly)
        self._words = TokenCache(self._bare_words)
        self._may_start_rule = TokenCache(self._starts_rule)

    def say(self, sentence: str) -> str:
        tokens = sentence.split()
        said = list(map(self._alone.__getitem__, tokens))
        spoken = "".join(said)
        if NEEDS_RULES in spoken:
            self._apply_rules(tokens, said)
            spoken = "".join(said)
        return spoken[:-1]

    def _say_alone(self, token: str) -> str:
        core = token.strip(PUNCTUATION + ".")
        if core.isalpha() and core.isascii() and core not in self._abbreviations:
            if core != token and f"{core}." not in self._abbreviations:
                return self._alone[core]
            if core == token:
                return NEEDS_RULES if self._is_watched(core) else self._recase(core) + " "
        return NEEDS_RULES if self._has_sign(token) or self._is_watched(core) else self._say_plainly(token)

    def _say_plainly(self, token: str) -> str:
        """Says a token that no rule reads: it expands an abbreviation, and otherwise gives the token's words."""
        core = token.strip(PUNCTUATION)
        expansion = self._abbreviations.get(core) or self._abbreviations.get(core.rstrip("."))
        return self._bare_words(expansion if isinstance(expansion, str) else token)

    def _bare_words(self, text: str) -> str:
        # Digits that no rule has read.
        text = DIGITS.sub(lambda digits: f" {self._figures(digits[0])} ", text)
        words = self._word.findall(text.replace("’", "'"))
        return self._recase(" ".join(words)) + " " if words else ""

    def _starts_rule(self, token: str) -> bool:
        starts = [0] if token.isalpha() else [atom.start() for atom in ATOM.finditer(token)]
        return any(self._shortlist[f"{token[start : start + LOOKAHEAD]} "[:LOOKAHEAD]] for start in starts)

    def _apply_rules(self, tokens: list[str], said: list[str]) -> None:
        """Rewrites `said` at each token that needs rules. A rule may start one token earlier."""
        sentence = " ".join(tokens)
        index = start = 0  # the first token that is not settled, and its place in the sentence
        said.append(NEEDS_RULES)
        while (watched := said.index(NEEDS_RULES, index)) < len(tokens):
            first = watched - (watched > index and self._may_start_rule[tokens[watched - 1]])
            start += len("".join(tokens[index:first])) + first - index
            index = first
            while index <= watched:
                spoken, end = self._read_token(sentence, start, start + len(tokens[index]))
                covered = sentence.count(" ", start, end) + 1
                said[index : index + covered] = [spoken] + [""] * (covered - 1)
                index, start = index + covered, end + 1
        said.pop()

    def _read_token(self, sentence: str, position: int, end: int) -> tuple[str, int]:
        """Says the token at `position`, and any later tokens that a rule covers.

        Returns the words and where those tokens end.
        """
        pieces, unread = [], position
        while position < end:
            ahead = sentence[position : min(end + 3, position + LOOKAHEAD)].translate(ZEROS)
            for number in self._shortlist[ahead]:
                rule = self._rules[number]
                # `False` keeps the interpreter lock: releasing it costs more than so short a match.
                if (match := rule.pattern.match(sentence, position, None, False)) and (
                    reached := match.end()
                ) > position:
                    spoken = rule.say_again(match)
                    if reached < end and (clitic := CLITIC.match(sentence, reached)):
                        spoken, reached = spoken.rstrip() + clitic[0], clitic.end()
                    if unread < position:
                        pieces.append(self._plain[sentence[unread:position]])
                    pieces.append(self._words[spoken])
                    position = unread = reached
                    if reached > end:
                        end = sentence.find(" ", reached) % (len(sentence) + 1)
                    break
            else:
                atom = ATOM.match(sentence, position) if position + 1 < end else None
                position = atom.end() if atom else end
        if unread < end:
            pieces.append(self._plain[sentence[unread:end]])
        return "".join(pieces), end
