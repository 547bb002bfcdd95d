"""Scoring an image as a host would: with the real `kenlm` module."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import kenlm
import numpy as np

from nightgram.core.arrays import Floats, Mask
from nightgram.errors import GateError
from nightgram.night.figures import Comparison

MASS_TOLERANCE = 0.01


@dataclass(frozen=True)
class Scores:
    words: list[str]
    logs: Floats
    known: Mask

    def perplexity(self, among: Mask) -> float | None:
        return round(float(10 ** -self.logs[among].mean()), 2) if among.any() else None


def compare(new: Scores, old: Scores | None) -> Comparison:
    common = new.known & old.known if old else new.known
    return Comparison(
        tokens=int(common.sum()),
        perplexity=new.perplexity(common),
        oov_rate=float(1 - new.known.mean()),
        perplexity_before=old.perplexity(common) if old else None,
        oov_rate_before=float(1 - old.known.mean()) if old else None,
    )


class Judge:
    def __init__(self, binary: Path, name: str) -> None:
        config = kenlm.Config()
        config.show_progress = False
        self.name = name
        try:
            self.model = kenlm.Model(str(binary), config)
        except OSError as error:
            raise GateError(f"kenlm cannot load {name}: {error}") from None

    def score(self, sentences: Sequence[Sequence[str]]) -> Scores:
        scores = [each for words in sentences for each in self.model.full_scores(" ".join(words))]
        words = [word for each in sentences for word in (*each, "</s>")]
        return Scores(
            words, np.array([log for log, _, _ in scores]), ~np.array([oov for _, _, oov in scores])
        )

    def check(self, vocabulary: Sequence[str]) -> None:
        """It knows its vocabulary, and gives it a probability of one at the start of a sentence."""
        if missing := [word for word in vocabulary if word not in self.model]:
            raise GateError(
                f"{self.name} lacks {len(missing):,} words of its vocabulary, such as {missing[0]!r}."
            )
        start, after = kenlm.State(), kenlm.State()
        self.model.BeginSentenceWrite(start)
        mass = sum(10 ** self.model.BaseScore(start, word, after) for word in (*vocabulary, "</s>", "<unk>"))
        if not abs(mass - 1) < MASS_TOLERANCE:
            raise GateError(
                f"{self.name} is not a language model: its first words' probabilities sum to {mass:g}."
            )


def worsening(new: Scores, old: Scores) -> float:
    """The fraction by which perplexity rises, on every token that either model knows.

    A model shares its probability of `<unk>` among the words that only the other knows. Over the common tokens
    alone, a model could look better by knowing fewer words.
    """
    either = new.known | old.known

    def mean_log(own: Scores) -> float:
        lacking = either & ~own.known
        words = {own.words[token] for token in np.flatnonzero(lacking)}
        return float((own.logs - lacking * np.log10(max(1, len(words))))[either].mean())

    return 10 ** (mean_log(old) - mean_log(new)) - 1
