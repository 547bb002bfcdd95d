"""What a release records about its night. These are the manifest's `figures`."""

import datetime
from collections import Counter
from typing import Any, Literal

from pydantic import BaseModel

FLOODED = "flooded the night with"  # this starts the flag of a source that sent a flood


class Comparison(BaseModel):
    """The perplexities of two models on one text, over the tokens that both know."""

    tokens: int
    perplexity: float | None
    oov_rate: float
    perplexity_before: float | None = None
    oov_rate_before: float | None = None


class SourceFigures(BaseModel):
    crawled: Counter[str] = Counter()
    """The number of tonight's pages that were `kept`, and the number dropped for each drop reason."""
    corpus: Counter[str] = Counter()
    """The number of the source's stored documents that are `kept`, and the number of copies of each kind."""
    added: Counter[str] = Counter()
    """How much the counts in `corpus` have grown since the last night."""
    error: str | None = None
    flags: list[str] = []


class Words(BaseModel):
    size: int
    gained: int
    lost: int
    new: list[str]
    """The commonest of the words that the vocabulary gained."""


class Rise(BaseModel):
    """The fraction by which one model's perplexity exceeds another's, on the same documents or passages."""

    pieces: int
    tokens: int
    mean: float
    least: float
    """The lower end of the one-sided 95% confidence interval."""


class Stale(Comparison):
    """The previous release on tonight's new text, beside the oldest release that the store keeps."""

    release: int
    date: datetime.date


class Verdict(BaseModel):
    release: int | None = None
    """The release whose general image the candidates were compared with."""
    images: dict[str, Comparison] = {}
    flat: Comparison | None = None
    """The general image compared with the flat model, which is the component of all the text."""
    forward: Comparison | None = None
    """The previous release's perplexity on tonight's new text."""
    stale: Stale | None = None
    judged_on: Literal["speech", "news"] | None = None
    """The kind of text behind `rise`. None means that the release is unjudged: it was compared with no other."""
    rise: Rise | None = None
    drift: Rise | None = None
    """The rise on the trusted text, since the reference."""
    accepted: bool = False
    """Whether the operator accepted a night that would have failed."""
    fallbacks: dict[str, str] = {}
    """Why each topic that failed has the general image."""


class SealFigures(BaseModel):
    """Figures of the rebuild whose sealed counts the release uses."""

    date: datetime.date
    words: int
    ngrams: int
    cut: bool
    """Whether rare n-grams were dropped from the base."""
    overdue: bool
    """Whether a newer rebuild was due and did not finish."""


class Figures(BaseModel):
    documents: int
    held_out: int
    words: int
    tuning_tokens: int
    tuned_on_speech: bool = False
    sources: dict[str, SourceFigures]
    vocabulary: Words
    gate: Verdict
    exports: dict[str, Any] = {}
    seal: SealFigures | None = None
