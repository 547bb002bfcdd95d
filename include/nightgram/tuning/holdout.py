"""Which documents are kept from training, to gate a release or to tune on."""

from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np
from numpy.typing import NDArray

from nightgram.core.arrays import Indices, Mask
from nightgram.corpus.collection import UNDATED, Collection

LEAST_TUNING_TOKENS = 1000
MOST_TUNING_TOKENS = 250_000
UNDATED_TUNING_SHARE = 0.1


@dataclass(frozen=True)
class Catalogue:
    """What a `Collection` knows of each document besides its text, so that a whole archive's fit in memory."""

    keys: NDArray[np.uint64]
    days: NDArray[np.int32]
    sizes: Indices
    sources: NDArray[np.uint64]
    speech: Mask

    @classmethod
    def of(cls, *collections: "Collection | Catalogue") -> Self:
        return cls(
            *(
                np.concatenate([getattr(each, name) for each in collections])
                for name in ("keys", "days", "sizes", "sources", "speech")
            )
        )

    def size(self, documents: Indices) -> int:
        return int(self.sizes[documents].sum())

    def leading(self, documents: Indices, tokens: int) -> Indices:
        """Returns the first of these documents until they reach `tokens`, sorted by number."""
        return np.sort(documents[np.cumsum(self.sizes[documents]) - self.sizes[documents] < tokens])

    def newest(self, documents: Indices, tokens: int) -> Indices:
        """Returns the newest of these documents until they reach `tokens`, sorted by number."""
        return self.leading(documents[np.argsort(self.days[documents], kind="stable")[::-1]], tokens)


def articles(catalogue: Catalogue, is_show: Mask) -> Mask:
    """Returns a mask of the documents that may be held out whole: the written ones, or if there are none, the talks."""
    return ~is_show if catalogue.speech.all() else ~catalogue.speech


def in_gate_share(catalogue: Catalogue, share: float) -> Mask:
    return (catalogue.keys >> np.uint64(40)) < share * 2**24


def for_gate(catalogue: Catalogue, among: Mask, share: float, days: int) -> Indices:
    """Chooses the gate's held-out documents by hash: a share of the last `days` days, or else of the undated text."""
    chosen = among & in_gate_share(catalogue, share)
    undated = catalogue.days == UNDATED
    recent = (
        chosen
        & ~undated
        & (catalogue.days > catalogue.days[among | ~catalogue.speech].max(initial=UNDATED) - days)
    )
    return sample(catalogue, np.flatnonzero(recent if recent.any() else chosen & undated))


def newest_days(catalogue: Catalogue, documents: Indices) -> Indices:
    """Returns the documents of the fewest newest days that give enough text to tune on, or none if there is too
    little.
    """
    days = catalogue.days[documents]
    for day in np.unique(days[days != UNDATED])[::-1]:
        if catalogue.size(newest := documents[days >= day]) >= LEAST_TUNING_TOKENS:
            return newest
    return documents[:0]


def for_tuning(catalogue: Catalogue, training: Indices) -> Indices:
    """Chooses the documents to tune on: the newest day or days, or a share by hash if the dates do not allow that."""
    newest = newest_days(catalogue, training)
    if 0 < catalogue.size(newest) <= catalogue.size(training) / 2:
        return newest
    count = min(max(1, round(len(training) * UNDATED_TUNING_SHARE)), len(training) - 1)
    return sample(catalogue, shuffled(catalogue, training)[:count])


def sample(catalogue: Catalogue, documents: Indices) -> Indices:
    """Samples these documents by hash, up to `MOST_TUNING_TOKENS`."""
    return catalogue.leading(shuffled(catalogue, documents), MOST_TUNING_TOKENS)


def shuffled(catalogue: Catalogue, documents: Indices) -> Indices:
    """Orders documents by the low bits of their hashes, since the gate chooses by the high ones."""
    return documents[np.argsort(catalogue.keys[documents] & np.uint64(2**32 - 1), kind="stable")]


def day_of(days: NDArray[np.int32], night: date) -> date:
    """Returns the date of the night whose models would have been in use on the newest of these days."""
    newest = int(days.max(initial=UNDATED))
    return night if newest == UNDATED else date.fromordinal(newest)
