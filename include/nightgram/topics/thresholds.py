"""Rules that choose a text's topics from the scores of all topics (Lehečka 2019, 5.4.3)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from nightgram.config.topics import parse_threshold
from nightgram.core.arrays import Floats, Indices


@dataclass(frozen=True)
class Threshold:
    rule: str
    value: float = 0

    @classmethod
    def parse(cls, text: str) -> Self:
        return cls(*parse_threshold(text))

    def choose(self, scores: Floats) -> Indices:
        """The chosen topics' numbers, best first."""
        ranking = np.argsort(-scores, kind="stable")
        ranked = scores[ranking]
        if self.rule == "fixedcut":
            return ranking[ranked > self.value]
        if self.rule == "rcut":
            return ranking[: int(self.value)]
        if len(ranked) < 2:
            return ranking
        if self.rule == "mcut":
            return ranking[: np.argmax(ranked[:-1] - ranked[1:]) + 1]
        # An SVM's best score may be negative, where the ratio would prefer the worse ones.
        return ranking[: max(1, np.count_nonzero(ranked > self.value * abs(ranked[0])))]
