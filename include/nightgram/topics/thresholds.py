"""From a score for each topic to the topics that a text has (Lehečka 2019, 5.4.3)."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from nightgram.arrays import Floats, Indices

FORMS = 'expected "rcut:K" (K from 1), "relcut:P" (P from 0 to 1), "fixedcut:T" or "mcut"'


@dataclass(frozen=True)
class Threshold:
    rule: str
    value: float = 0

    @classmethod
    def parse(cls, text: str) -> Self:
        rule, colon, number = text.strip().lower().partition(":")
        try:
            value = float(number)
        except ValueError:
            value = math.nan
        valid = {
            "mcut": not colon,
            "rcut": value >= 1 and value.is_integer(),
            "relcut": 0 <= value <= 1,
            "fixedcut": math.isfinite(value),
        }
        if not valid.get(rule):
            raise ValueError(FORMS)
        return cls(rule, value if colon else 0)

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
