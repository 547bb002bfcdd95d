"""Finds where sentences end."""

import re

import regex

from nightgram.text.cache import TokenCache
from nightgram.text.grammar import Grammar
from nightgram.text.language import SentenceRules

# Closing marks at the end of a line belong to the sentence before them.
NEXT_WORD = r"""(?!["'”’“»)）」』]{1,4}$)(?=[^\S\n]*+(?:["'“‘„‚«»(\[¿¡*•–—-]{1,4} ?)?(?<next>[^\s,;:]\S?))"""
OPENING_MARKS = "\"'“‘„‚«»([*"
LONGEST_ABBREVIATION = 40
# sentencex slows down on a very long line, so it gets one in pieces.
PIECE = re.compile(r".{1,5000}(?:[.!?] |$)|.{1,5000} |.{1,5000}", re.MULTILINE)


class Splitter:
    """Splits by a language's own rules. A line end always ends a sentence."""

    def __init__(self, grammar: Grammar, rules: SentenceRules) -> None:
        self._stops = grammar.compile(f"{grammar.language.expand(rules.stop)}{NEXT_WORD}").finditer
        self._never_at = grammar.compile(rules.never_at).match
        self._never_after = grammar.compile(rules.never_after).fullmatch
        self._seldom_after = grammar.compile(rules.seldom_after).fullmatch
        self._opener = grammar.compile(rf"{grammar.language.expand(rules.openers)}(?![\w.-])").match
        self._may_be_abbreviation = TokenCache(
            lambda word: bool(self._never_after(word) or self._seldom_after(word))
        )

    def __call__(self, text: str) -> list[str]:
        pieces, start = [], 0
        for stop in self._stops(text, concurrent=False):
            if self._ends_sentence(text, stop, start):
                pieces.append(text[start : (start := stop.end())])
        pieces.append(text[start:])
        return "\n".join(pieces).split("\n")

    def _ends_sentence(self, text: str, stop: regex.Match[str], start: int) -> bool:
        at = stop.start()
        if self._never_at(text, at, None, False):
            return False
        marks, following = stop.group(0, "next")
        small = following[0].islower() and not following[1:].isupper()  # "iPhone" can open a sentence
        if marks[0] != "." or marks[:2] == "..":
            return not small or marks[0] in "。！？।॥"
        before = text[max(start, at - LONGEST_ABBREVIATION) : at]
        word = before.rpartition(" ")[2].rpartition("\n")[2].lstrip(OPENING_MARKS)
        if self._may_be_abbreviation[word]:
            if marks == "." and self._never_after(word):
                return False
            if marks[-1] in ".)":
                return bool(self._opener(text, stop.start("next")))
        # Where writers do not capitalise, a stop after a word too long for an abbreviation still counts.
        return not small or (marks == "." and len(word) > 4 and word.isalpha())


def split_without_rules(code: str, text: str) -> list[str]:
    import sentencex

    return [sentence for piece in PIECE.findall(text) for sentence in sentencex.segment(code, piece)]
