"""Statistical true-casing (Karnadi 2014, section 3.1.1.7)."""

from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Self

SHORTEST_HEADLINE = 4


class Truecaser:
    """Gives a word whose capital may come from its position the case that it has in mid-sentence."""

    def __init__(self, forms: Mapping[str, str]) -> None:
        self.forms = forms
        """The usual spelling of each lower-cased word or word pair."""

    @classmethod
    def learn(cls, sentences: Iterable[str]) -> Self:
        """Learns from spoken sentences that still have their written case."""
        words: Counter[str] = Counter()
        names: Counter[str] = Counter()
        for sentence in sentences:
            tokens = sentence.split()
            if not _is_headline(tokens):
                words.update(tokens[1:])
                pairs = pairwise(tokens[1:])
                names.update(f"{a} {b}" for a, b in pairs if b[0].isupper())
        forms = _usual(words)
        # "new" is usually in lower case, but not before "York". Only pairs that overrule the single word are
        # kept.
        for key, pair in _usual(names).items():
            first = pair.partition(" ")[0]
            if names[pair] > 1 and first != forms[first.lower()]:
                forms[key] = pair
        return cls(forms)

    def apply(self, sentence: str) -> str:
        """Recases the first word, or every word of a headline. An unseen word stays as written."""
        tokens = sentence.split()
        for i in range(len(tokens) if _is_headline(tokens) else min(1, len(tokens))):
            word = tokens[i]
            if word.isupper() and len(word) > 1 and not sentence.isupper():
                continue  # "US" and "WHO" have capitals wherever they stand
            ahead = tokens[i + 1 : i + 2]
            pair = self.forms.get(f"{word} {ahead[0]}".lower()) if ahead and ahead[0][0].isupper() else None
            tokens[i] = pair.partition(" ")[0] if pair else self.forms.get(word.lower(), word)
        return " ".join(tokens)


def _usual(counts: Counter[str]) -> dict[str, str]:
    """Maps each lower-cased entry to its most frequent spelling.

    A tie goes to the one with fewer capitals.
    """
    return {form.lower(): form for form in sorted(counts, key=lambda form: (counts[form], form))}


def _is_headline(tokens: list[str]) -> bool:
    """Whether the tokens are in Title Case: most have a capital, and no long word lacks one."""
    if any(len(token) > 4 and token.islower() for token in tokens):
        return False
    capitals = sum(token[0].isupper() for token in tokens)
    return capitals >= SHORTEST_HEADLINE and capitals >= 0.7 * len(tokens)
