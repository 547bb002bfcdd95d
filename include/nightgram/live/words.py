"""The words and hypotheses that a recogniser gives."""

from collections.abc import Sequence
from dataclasses import dataclass, replace


@dataclass(frozen=True, slots=True)
class Word:
    text: str
    start: float
    """The start time. Like `end`, it is in seconds."""
    end: float
    posterior: float = 1.0

    def later(self, seconds: float) -> "Word":
        return replace(self, start=self.start + seconds, end=self.end + seconds)


@dataclass(frozen=True)
class Hypothesis:
    """The utterance so far. It replaces the hypothesis before it, unless that one was final."""

    words: Sequence[Word]
    """The best path."""
    final: bool = False
    lattice: Sequence[Word] = ()
    """All the competing words, each with its posterior."""

    def later(self, seconds: float) -> "Hypothesis":
        words, lattice = ([word.later(seconds) for word in each] for each in (self.words, self.lattice))
        return Hypothesis(words, self.final, lattice)


def spread(texts: Sequence[str], start: float, end: float) -> list[Word]:
    """Gives each of the words an equal share of the time."""
    step = (end - start) / max(len(texts), 1)
    return [Word(text, start + at * step, start + (at + 1) * step) for at, text in enumerate(texts)]


SILENCE = Hypothesis(())
