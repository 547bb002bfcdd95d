"""Statistical true-casing (Karnadi 2014, section 3.1.1.7)."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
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
        for place, word, pair in _doubtful(sentence, tokens):
            usual = self.forms.get(pair)
            tokens[place] = usual.partition(" ")[0] if usual else self.forms.get(word, tokens[place])
        return " ".join(tokens)


def entries_needed(sentences: Iterable[str]) -> set[str]:
    """The keys that `Truecaser.apply` looks up in its `forms` for these sentences."""
    doubtful = (each for sentence in sentences for each in _doubtful(sentence, sentence.split()))
    return {entry for _, word, pair in doubtful for entry in (word, pair) if entry}


def _doubtful(sentence: str, tokens: list[str]) -> Iterator[tuple[int, str, str]]:
    """The place of each word to recase, with the lower-cased word and the pair that it may begin."""
    for place in range(len(tokens) if _is_headline(tokens) else min(1, len(tokens))):
        word, ahead = tokens[place], tokens[place + 1 : place + 2]
        if word.isupper() and len(word) > 1 and not sentence.isupper():
            continue  # "US" and "WHO" owe their capitals to no position
        yield place, word.lower(), f"{word} {ahead[0]}".lower() if ahead and ahead[0][0].isupper() else ""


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
