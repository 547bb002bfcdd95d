"""What a release records about its night. These are the manifest's `figures`."""

import datetime
from collections import Counter
from typing import Any

from pydantic import BaseModel


class Comparison(BaseModel):
    """Two models on one text. Perplexities are over the tokens that both know."""

    tokens: int
    perplexity: float | None
    oov_rate: float
    perplexity_before: float | None = None
    oov_rate_before: float | None = None


class SourceFigures(BaseModel):
    crawled: Counter[str] = Counter()
    """Tonight's pages: how many were `kept`, and how many were dropped under each other name."""
    corpus: Counter[str] = Counter()
    """All its stored documents: how many are `kept`, and how many are copies of each kind."""
    added: Counter[str] = Counter()
    """How much those counts have grown since the last night."""
    error: str | None = None
    flags: list[str] = []


class Words(BaseModel):
    size: int
    gained: int
    lost: int
    new: list[str]
    """The commonest of those gained."""


class Verdict(BaseModel):
    release: int | None = None
    """The release whose general image the candidates were compared with."""
    images: dict[str, Comparison] = {}
    flat: Comparison | None = None
    """The general image beside the component of all the text."""
    forward: Comparison | None = None
    """That release's perplexity on tonight's new text."""


class SealFigures(BaseModel):
    """The rebuild that the release stands on."""

    date: datetime.date
    words: int
    ngrams: int
    cut: bool
    """Rare n-grams were dropped from the base."""
    overdue: bool
    """A newer rebuild was due, and did not finish."""


class Figures(BaseModel):
    documents: int
    held_out: int
    words: int
    tuning_tokens: int
    sources: dict[str, SourceFigures]
    vocabulary: Words
    gate: Verdict
    exports: dict[str, Any] = {}
    seal: SealFigures | None = None
