"""Which documents are kept from training, to gate a release or to tune on."""

from datetime import date

import numpy as np

from nightgram.core.arrays import Indices, Mask
from nightgram.corpus.collection import UNDATED, Collection

LEAST_TUNING_TOKENS = 1000
MOST_TUNING_TOKENS = 250_000
UNDATED_TUNING_SHARE = 0.1


def for_gate(collection: Collection, share: float, days: int) -> Mask:
    """A share of the last days' documents, chosen by hash; of the undated ones if that gives none."""
    chosen = (collection.keys >> np.uint64(40)) < share * 2**24
    if len(collection) * share < 1 or chosen.all():  # too few documents to spare any
        return np.zeros(len(collection), np.bool_)
    undated = collection.days == UNDATED
    recent = chosen & ~undated & (collection.days > collection.days.max() - days)
    return recent if recent.any() else chosen & undated


def for_tuning(collection: Collection, training: Indices) -> Indices:
    """The newest day or days, for components to be trained without. Failing dates, a share chosen by hash."""
    days, total = collection.days[training], collection.size(training)
    for day in np.unique(days[days != UNDATED])[::-1]:
        newest = training[days >= day]
        if collection.size(newest) > total / 2:
            break
        if collection.size(newest) >= LEAST_TUNING_TOKENS:
            return newest
    count = min(max(1, round(len(training) * UNDATED_TUNING_SHARE)), len(training) - 1)
    return sample(collection, np.sort(_shuffled(collection, training)[:count]))


def sample(collection: Collection, documents: Indices) -> Indices:
    """As many of them as tuning needs."""
    shuffled = _shuffled(collection, documents)
    before = np.cumsum(collection.sizes[shuffled]) - collection.sizes[shuffled]
    return np.sort(shuffled[before < MOST_TUNING_TOKENS])


def _shuffled(collection: Collection, documents: Indices) -> Indices:
    """By the low bits of their hashes; the gate chooses by the high ones."""
    return documents[np.argsort(collection.keys[documents] & np.uint64(2**32 - 1), kind="stable")]


def day_of(collection: Collection, tuning: Indices, night: date) -> date:
    """The date of the night that would have served this tuning text."""
    newest = int(collection.days[tuning].max(initial=UNDATED))
    return night if newest == UNDATED else date.fromordinal(newest)
