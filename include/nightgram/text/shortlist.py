"""Narrows many patterns down to the few that could match at a place, given the next few characters.

Trying every rule at every number would take five times as long as all the rest of speaking.
"""

import re
from collections.abc import Sequence

import regex

LOOKAHEAD = 12
MOST_REMEMBERED = 200_000
ZEROS = str.maketrans("123456789", "0" * 9)
SYNTAX = re.compile(
    r"""(?x)
    (?P<kept> \(\?!\[(?:\\p\{\w+\}|\\w|0-9|[^\]\\0-9])+\]\) | \\[pPN]\{[^}]*\} | \\x.. | \\u.... | \{[0-9,]+\}
        | \(\?P=\w+\) | \(\?P?<\w+> )
    | (?P<dropped> \(\?<[=!] | \(\?! ) | (?P<atomic> \(\?> ) | (?P<anchor> \\[bB] | [\^$] )
    | (?P<set> \[\^?\]?(?:\\.|[^\]\\])*\] ) | (?P<digit> [0-9] ) | \\. | [\s\S]"""
)


def loosen(pattern: str) -> str:
    """Returns a looser pattern, which matches wherever `pattern` does.

    It ignores what precedes the match, and accepts 0 for any digit.
    """
    pieces, depth, dropped_at = [], 0, None
    for token in SYNTAX.finditer(pattern):
        text = token[0]
        if text[0] == "(" and text[-1] != ")":
            depth += 1
            if token["dropped"] and dropped_at is None:
                dropped_at = depth
                pieces.append("(?:)")
        if dropped_at is None:
            if token["digit"] or (token["set"] and text[1] != "^" and re.search("[0-9]", text)):
                text = f"(?:0|{text})"
            pieces.append("(?:" if token["atomic"] else "" if token["anchor"] else text)
        if token[0] == ")":
            dropped_at = None if dropped_at == depth else dropped_at
            depth -= 1
    return "".join(pieces)


class Shortlist(dict[str, tuple[int, ...]]):
    """Maps the start of a text, with its digits as zeros, to the numbers of the patterns that may match."""

    def __init__(self, patterns: Sequence[str]) -> None:
        self._could_match = [regex.compile(loosen(pattern)).match for pattern in patterns]

    def __missing__(self, start: str) -> tuple[int, ...]:
        if len(self) > MOST_REMEMBERED:
            self.clear()
        size = len(start)
        earlier = (
            self[start[: size - 1 if size < 5 else size - 2]] if size > 1 else range(len(self._could_match))
        )
        self[start] = found = tuple([i for i in earlier if self._could_match[i](start, partial=True)])
        return found
