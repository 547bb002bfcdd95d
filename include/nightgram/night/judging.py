"""Comparing two models on a text, and checking an image's binary with the real `kenlm` module."""

from dataclasses import dataclass
from itertools import filterfalse
from pathlib import Path
from typing import Self

import numpy as np

from nightgram import lm
from nightgram.core.arrays import Floats, Mask
from nightgram.errors import GateError
from nightgram.lm.model import BEGIN, END, SPECIALS, UNKNOWN
from nightgram.lm.scoring import model_ids, score_ids
from nightgram.night.engines import lines_of
from nightgram.night.figures import Comparison

MASS_TOLERANCE = 0.02
SCORE_TOLERANCE = (
    0.1  # the mean difference in log10 probability; quantising to 8 bits gives about a tenth of it
)


@dataclass(frozen=True)
class Scores:
    """A model's log probability for each token of a text, and whether it knows the word."""

    logs: Floats
    known: Mask

    @classmethod
    def of(cls, model: lm.Model, text: lm.Text) -> Self:
        ids = model_ids(model, text)
        return cls(score_ids(model, ids).astype(np.float64), ids != UNKNOWN)

    @property
    def with_unknown(self) -> Floats:
        """The logs, with minus infinity for each unknown word."""
        return np.where(self.known, self.logs, -np.inf)

    def among(self, tokens: Mask) -> "Scores":
        return Scores(self.logs[tokens], self.known[tokens])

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


def check_binary(binary: Path, name: str, model: lm.Model, text: lm.Text) -> None:
    """Checks an image's binary with `kenlm`, and raises `GateError` if it is faulty.

    The binary must load, know the model's words and score the text as `model` does, whose probabilities after
    `<s>` must sum to one.
    """
    import kenlm

    config = kenlm.Config()
    config.show_progress = False
    try:
        loaded = kenlm.Model(str(binary), config)
    except OSError as error:
        raise GateError(f"kenlm cannot load {name}: {error}") from None
    vocabulary = model.words[len(SPECIALS) :]
    if missing := list(filterfalse(loaded.__contains__, vocabulary)):
        raise GateError(f"{name} lacks {len(missing):,} words of its vocabulary, such as {missing[0]!r}.")
    if not abs((mass := _mass_of_first_words(model)) - 1) < MASS_TOLERANCE:
        raise GateError(f"{name} is not a language model: its first words' probabilities sum to {mass:g}.")
    theirs = np.array([log for line in lines_of(text) for log, _, _ in loaded.full_scores(line)])
    ours = Scores.of(model, text)
    if ours.known.any() and not (gap := np.abs(theirs - ours.logs)[ours.known].mean()) < SCORE_TOLERANCE:
        raise GateError(f"kenlm scores {name} otherwise than its recipe does, by {gap:.2f} a word in log10.")


def _mass_of_first_words(model: lm.Model) -> float:
    sentences = np.full((len(model.words), 2), END, np.int32)
    sentences[:, 0] = np.arange(len(model.words))
    logs = score_ids(model, np.delete(sentences, BEGIN, 0).ravel())[::2]
    return float((10 ** logs.astype(np.float64)).sum())
