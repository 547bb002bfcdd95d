"""Finds the written text of documents that a night knows by their keys."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from nightgram.core.arrays import Keys
from nightgram.corpus import parts
from nightgram.corpus.view import day_name
from nightgram.storage import Storage


def written_texts(storage: Storage, keys: Keys, days: NDArray[np.int32]) -> Iterator[tuple[int, int, str]]:
    """Yields the key, the day and the latest text of each document that the corpus still has.

    Only those days are read. Documents come by day and then by key, so that compacting the corpus changes nothing.
    """
    for day in np.unique(days).tolist():
        wanted = keys[days == day]
        latest: dict[int, tuple[int, str]] = {}
        for table in parts.read_day(storage, day_name(day), ["key", "fetched", "added", "text"]):
            rows = table.filter(np.isin(table["key"].to_numpy(), wanted))
            found = zip(parts.arrival(rows).tolist(), rows["text"].to_pylist(), strict=True)
            for key, version in zip(rows["key"].to_pylist(), found, strict=True):
                latest[key] = max(version, latest.get(key, version))
        yield from ((key, day, latest[key][1]) for key in sorted(latest))
