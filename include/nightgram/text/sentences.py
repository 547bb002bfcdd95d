"""Finds where sentences end."""

import re

import sentencex

from nightgram.text.grammar import Grammar

CLOSERS = "\"'”’“‘»«›‹)\\]"
# A stop that needs white space after it, or one from a script that leaves none.
STOP = re.compile(
    rf"[.!?…।॥。！？|](?:(?<=[.!?…|])[.!?…]{{0,20}}[{CLOSERS}]{{0,4}}(?:\[\d{{1,3}}\]){{0,5}}(?=\s)"
    rf"|(?<=[।॥。！？])[。！？]{{0,20}}[”’」』）)]{{0,4}}(?:[\"'](?=\s|$))?"
    rf"|(?<=[!?])(?=[\u4e00-\u9fff])|(?<=[a-z]{{3}}[.!?])[”’]?(?=[“‘]?[A-Z][a-z]*[ ,’]))"
)
NEXT_WORD = re.compile(r"\s*([\"'“‘„‚«»(\[¿¡*•–—-]{0,4}\s?)(\S{1,40})")
OPENING_MARKS = "\"'“‘„‚«»([*"
CONTEXT = 40
LIBRARY_PIECE = re.compile(r".{1,20000}(?:[.!?] |$)|.{1,20000}")


class Splitter:
    def __init__(self, grammar: Grammar) -> None:
        self._code = grammar.language.code
        self._rules = rules = grammar.language.sentences
        if rules:
            self._never_after = grammar.compile(rules.never_after).fullmatch
            self._seldom_after = grammar.compile(rules.seldom_after).fullmatch
            self._opener = grammar.compile(f"(?:{rules.openers})(?![\\w.-])").match
            self._always_at = grammar.compile(rules.always_at).match
            self._never_at = grammar.compile(rules.never_at).match

    def split(self, paragraph: str) -> list[str]:
        if self._rules is None:
            pieces = [
                s for part in LIBRARY_PIECE.findall(paragraph) for s in sentencex.segment(self._code, part)
            ]
        else:
            pieces, start = [], 0
            for stop in STOP.finditer(paragraph):
                if self._ends_sentence(paragraph, stop, start):
                    pieces.append(paragraph[start : stop.end()])
                    start = stop.end()
            pieces.append(paragraph[start:])
        return [sentence for sentence in map(str.strip, pieces) if sentence]

    def _ends_sentence(self, paragraph: str, stop: re.Match[str], start: int) -> bool:
        at = stop.start()
        ahead = NEXT_WORD.match(paragraph, stop.end())
        if not ahead or self._never_at(paragraph, at):
            return False
        if self._always_at(paragraph, at):
            return True
        following = ahead[2]
        if following[0].islower() and not following[1:2].isupper():  # "iPhone" and "eBay" can open
            return False
        if stop[0][0] == "|" or following[0] in ",;:":
            return False
        if stop[0][0] != ".":
            return True
        word = paragraph[max(start, at - CONTEXT) : at].rpartition(" ")[2].lstrip(OPENING_MARKS)
        if stop[0] == "." and self._never_after(word):
            return False
        if stop[0][:2] != ".." and stop[0][-1] in ".)" and self._seldom_after(word):
            return bool(self._opener(following))
        return True
