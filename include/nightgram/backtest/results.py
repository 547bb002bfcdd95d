"""A backtest's figures, with bootstrap intervals over documents."""

import datetime
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import BaseModel

FORMAT = 1
RESAMPLES = 1000
NO_TOPIC = "(none)"


@dataclass(frozen=True)
class Scored:
    """The scores of one document.

    Each log is a sum of log10 probabilities over the tokens that the flat model knows.
    """

    key: int
    day: datetime.date
    topic: str
    words: int
    unknown: int
    tokens: int
    flat: float
    general: float
    rest_tokens: int
    """The number of tokens after the opening sentences from which the topic was identified."""
    rest_flat: float
    rest_topic: float
    unknown_frozen: int = 0
    unknown_nightly: int = 0
    """The number of unknown words when tonight's vocabulary is cut to the size of the frozen one."""


class Measure(BaseModel):
    tokens: int
    flat: float
    adapted: float
    """`flat` and `adapted` are the two models' perplexities."""
    gain: float
    interval: tuple[float, float]
    """The 95% interval of the gain."""


class Group(BaseModel):
    documents: int
    oov_rate: float
    oov_interval: tuple[float, float]
    time: Measure | None
    topic: Measure | None


class Frozen(BaseModel):
    date: datetime.date
    size: int
    oov_rate: float
    oov_rate_nightly: float
    gain: float
    interval: tuple[float, float]


class Result(BaseModel):
    """The backtest's figures for one choice of settings."""

    changes: list[str]
    gain: dict[str, float]
    overall: Group
    days: dict[datetime.date, Group]
    topics: dict[str, Group]
    frozen: Frozen | None = None
    against_first: Measure | None = None
    """A comparison of these settings' topic images with the first settings', which stand as `flat`.

    It is None unless both scored the same tokens.
    """

    @property
    def label(self) -> str:
        return " ".join(self.changes) or "current settings"


class Backtest(BaseModel):
    first: datetime.date
    last: datetime.date
    results: list[Result]

    def as_json(self) -> dict[str, Any]:
        """Returns the report as JSON, with the first result at the top level and the others under `compared`."""
        first, *others = (result.model_dump(mode="json") for result in self.results)
        return {"format": FORMAT, "from": str(self.first), "to": str(self.last), **first, "compared": others}


def summarise(
    changes: Sequence[str],
    documents: Sequence[Scored],
    first: Sequence[Scored] | None,
    frozen: tuple[datetime.date, int] | None,
) -> Result:
    overall = _group(documents)
    result = Result(
        changes=list(changes),
        gain={
            name: each.gain if each else 0.0
            for name, each in (("time", overall.time), ("topic", overall.topic))
        },
        overall=overall,
        days=_groups(documents, lambda each: each.day),
        topics=dict(
            sorted(_groups(documents, lambda each: each.topic).items(), key=lambda pair: -pair[1].documents)
        ),
    )
    if first and [(each.key, each.rest_tokens) for each in first] == [
        (each.key, each.rest_tokens) for each in documents
    ]:
        pairs = zip(first, documents, strict=True)
        result.against_first = _measure(
            [(own.rest_tokens, theirs.rest_topic, own.rest_topic) for theirs, own in pairs]
        )
    if frozen:
        words, old, new = np.array(
            [(each.words, each.unknown_frozen, each.unknown_nightly) for each in documents]
        ).T
        gain, interval = _ratio(old - new, old)
        rates = {"oov_rate": old.sum() / words.sum(), "oov_rate_nightly": new.sum() / words.sum()}
        result.frozen = Frozen(date=frozen[0], size=frozen[1], gain=gain, interval=interval, **rates)
    return result


def _groups(documents: Sequence[Scored], by: Callable[[Scored], Any]) -> dict[Any, Group]:
    groups = defaultdict(list)
    for document in documents:
        groups[by(document)].append(document)
    return {name: _group(members) for name, members in sorted(groups.items())}


def _group(documents: Sequence[Scored]) -> Group:
    rate, interval = _ratio(*np.array([(each.unknown, each.words) for each in documents]).T)
    return Group(
        documents=len(documents),
        oov_rate=rate,
        oov_interval=interval,
        time=_measure([(each.tokens, each.flat, each.general) for each in documents]),
        topic=_measure([(each.rest_tokens, each.rest_flat, each.rest_topic) for each in documents]),
    )


def _measure(rows: Sequence[tuple[int, float, float]]) -> Measure | None:
    if not (rows := [row for row in rows if row[0]]):
        return None
    tokens, flat, adapted = np.array(rows).T
    lead, (low, high) = _ratio(adapted - flat, tokens)
    return Measure(
        tokens=int(tokens.sum()),
        flat=10 ** (-flat.sum() / tokens.sum()),
        adapted=10 ** (-adapted.sum() / tokens.sum()),
        gain=1 - 10**-lead,
        interval=(1 - 10**-low, 1 - 10**-high),
    )


def _ratio(above: np.ndarray, below: np.ndarray) -> tuple[float, tuple[float, float]]:
    """Returns the ratio of two sums over documents, and its 95% bootstrap interval."""
    random = np.random.default_rng(0)
    draws = (random.integers(len(above), size=len(above)) for _ in range(RESAMPLES))
    low, high = np.percentile(
        [above[drawn].sum() / max(below[drawn].sum(), 1) for drawn in draws], [2.5, 97.5]
    )
    return float(above.sum() / max(below.sum(), 1)), (float(low), float(high))
