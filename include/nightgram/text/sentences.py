"""Finds where sentences end."""

import re

import regex

from nightgram.text.grammar import Grammar
from nightgram.text.language import SentenceRules

NEXT_WORD = re.compile(r"\s*+(?:[\"'“‘„‚«»(\[¿¡*•–—-]{1,4}\s?)?(\S{1,40})")
OPENING_MARKS = "\"'“‘„‚«»([*"
LONGEST_ABBREVIATION = 40
# sentencex slows down on a very long line, so it gets one in pieces.
PIECE = re.compile(r".{1,5000}(?:[.!?] |$)|.{1,5000} |.{1,5000}")


class Splitter:
    """Splits by a language's own rules."""

    def __init__(self, grammar: Grammar, rules: SentenceRules) -> None:
        self._stops = grammar.compile(rules.stop).finditer
        self._never_at = grammar.compile(rules.never_at).match
        self._never_after = grammar.compile(rules.never_after).fullmatch
        self._seldom_after = grammar.compile(rules.seldom_after).fullmatch
        self._opener = grammar.compile(rf"(?:{rules.openers})(?![\w.-])").match

    def __call__(self, paragraph: str) -> list[str]:
        sentences, start = [], 0
        for stop in self._stops(paragraph):
            if self._ends_sentence(paragraph, stop, start):
                sentences.append(paragraph[start : stop.end()])
                start = stop.end()
        sentences.append(paragraph[start:])
        return sentences

    def _ends_sentence(self, paragraph: str, stop: regex.Match[str], start: int) -> bool:
        at, end = stop.span()
        ahead = NEXT_WORD.match(paragraph, end)
        if not ahead or self._never_at(paragraph, at):
            return False
        marks, following = stop[0], ahead[1]
        if marks[0] in "。！？।॥":
            return True
        if following[0] in ",;:":
            return False
        small = following[0].islower() and not following[1:2].isupper()  # "iPhone" can open a sentence
        if marks[0] != "." or marks[:2] == "..":
            return not small
        word = paragraph[max(start, at - LONGEST_ABBREVIATION) : at].rpartition(" ")[2].lstrip(OPENING_MARKS)
        if marks == "." and self._never_after(word):
            return False
        if marks[-1] in ".)" and self._seldom_after(word):
            return bool(self._opener(following))
        # Where writers do not capitalise, a stop after a word too long for an abbreviation still counts.
        return not small or (marks == "." and len(word) > 4 and word.isalpha())


def split_without_rules(code: str, paragraph: str) -> list[str]:
    import sentencex

    return [sentence for piece in PIECE.findall(paragraph) for sentence in sentencex.segment(code, piece)]
