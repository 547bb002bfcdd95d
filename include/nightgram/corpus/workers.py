"""Cleaning documents on every core."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice

import pyarrow as pa

from nightgram.core.pool import Pool
from nightgram.corpus.cleaning import Cleaner
from nightgram.errors import ProgramError
from nightgram.text.settings import TextSettings

FEWEST_BATCHES = 5
"""Fewer batches than this are cleaned in this process, which is quicker than starting workers."""
BATCHES_AHEAD = 2  # for each worker


def clean_all(
    batches: Iterable[pa.Table], cleaner: Cleaner, language: str, settings: TextSettings
) -> Iterator[tuple[pa.Table, pa.Table]]:
    """Yields each written batch with its cleaned one, in order."""
    batches = iter(batches)
    first = list(islice(batches, FEWEST_BATCHES))
    with Pool("The cleaner", Cleaner, language, settings) as pool:
        if len(first) < FEWEST_BATCHES or pool.size == 1:
            yield from ((batch, cleaner.clean(batch)) for batch in chain(first, batches))
            return

        def attempt(batch: pa.Table) -> tuple[pa.Table, pa.Table | None]:
            try:
                return batch, pool.call("clean", batch)
            except ProgramError:
                return batch, None

        for batch, cleaned in pool.map(attempt, chain(first, batches), BATCHES_AHEAD):
            # Doing a failed worker's batch here either succeeds or raises the real error.
            yield batch, cleaner.clean(batch) if cleaned is None else cleaned
