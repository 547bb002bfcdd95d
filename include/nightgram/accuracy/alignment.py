"""Aligning what was recognised with what was said."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from nightgram.accuracy.search import EMPTY_GAP, GAP, NEVER, OPTIONAL_GAP, Network, cheapest_path
from nightgram.errors import InputError

LONGEST = 250_000  # words or characters aligned as one
Kind = Literal["correct", "substitution", "deletion", "insertion"]


class ScoredWord(NamedTuple):
    text: str
    """The word's text; empty for the null word, which NIST writes as `@`."""
    optional: bool = False
    """Whether the word may be left unmatched without an error."""
    proper: bool = False
    """Whether the word is a proper noun."""


class Choice(NamedTuple):
    """An alternation: several readings, of which any one is right."""

    readings: "list[list[Token]]"


Token = ScoredWord | Choice
NOTHING = ScoredWord("")


class Pair(NamedTuple):
    kind: Kind
    reference: str | None
    hypothesis: str | None
    proper: bool = False
    """Whether the reference's word, or the inserted word, is a proper noun."""


Alignment = list[Pair]


def align(
    reference: Sequence[str | Token], hypothesis: Sequence[str | Token], case_sensitive: bool = False
) -> Alignment:
    """The alignment that sclite makes. It costs 4 to substitute a word, and 3 to delete or insert one."""
    if isinstance(reference, str) or isinstance(hypothesis, str):
        raise TypeError("align takes sequences of words: split the text first")
    numbers = {"": 0}
    said, heard = (_Arcs(tokens, numbers, case_sensitive) for tokens in (reference, hypothesis))
    pairs = []
    for a, b in cheapest_path(said.network(-1), heard.network(-2)):
        left, right = said.words[a], heard.words[b]
        if left.text and right.text:
            kind: Kind = "correct" if said.numbers[a] == heard.numbers[b] else "substitution"
            pairs.append(Pair(kind, left.text, right.text, left.proper))
        elif left.text:
            pairs.append(Pair("correct" if left.optional else "deletion", left.text, None, left.proper))
        elif right.text:
            pairs.append(Pair("correct" if right.optional else "insertion", None, right.text, right.proper))
    return pairs


class _Arcs:
    def __init__(self, tokens: Sequence[str | Token], numbers: dict[str, int], case_sensitive: bool) -> None:
        self.words, self.sure = [NOTHING], [False]
        self.before: list[list[int]] = [[]]
        self._add([NOTHING], self._add(tokens, [0], sure=True), sure=False)
        if len(self.words) - 2 > LONGEST:
            raise InputError(
                f"an utterance has over {LONGEST:,} words, the limit. Cut both transcripts into named utterances."
            )
        spellings = (word.text if case_sensitive else word.text.lower() for word in self.words)
        self.numbers = [numbers.setdefault(spelling, len(numbers)) for spelling in spellings]

    def _add(self, tokens: Sequence[str | Token], ends: list[int], sure: bool) -> list[int]:
        """Appends arcs for the tokens after the arcs `ends`, and returns the new final arcs."""
        for token in tokens:
            if isinstance(token, Choice):
                ends = [end for each in token.readings for end in self._add(each or [NOTHING], ends, False)]
            else:
                word = ScoredWord(token) if isinstance(token, str) else token
                self.before.append(ends)
                ends = [len(self.words)]
                self.words.append(word)
                self.sure.append(sure and bool(word.text) and not word.optional)
        return ends

    def network(self, empty: int) -> Network:
        """Returns the arcs as a network.

        `empty` is this side's own id for the null word, which matches nothing.
        """
        gaps = [(OPTIONAL_GAP if word.optional else GAP) if word.text else EMPTY_GAP for word in self.words]
        numbers = [number or empty for number in self.numbers]
        numbers[-1], gaps[-1] = 0, NEVER  # the two final arcs must match each other
        return Network.of(numbers, self.before, gaps, self.sure)
