"""The whole corpus in memory, sifted as one batch."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from nightgram.config.corpus import CorpusSettings
from nightgram.corpus.earlier import Earlier
from nightgram.corpus.ledger import NONE, REASONS
from nightgram.corpus.sifting import sift


@dataclass(frozen=True)
class Snapshot:
    documents: pa.Table
    """`key`, `id`, `source`, `url`, `title`, `day`, `labels` and `spoken`; by time, the undated first."""
    dropped: pa.Table
    """`key`, `source`, `day`, `reason` and `original`: the key of the copy that stays, if there is one."""


def take_snapshot(cleaned: pa.Table, settings: CorpusSettings, truecase: bool) -> Snapshot:
    sifted = sift(cleaned, settings, Earlier())
    kept, lost = np.flatnonzero(sifted.reasons == 0), np.flatnonzero(sifted.reasons)
    table, originals = sifted.texts.table, sifted.originals[lost]
    documents = table.select(["key", "id", "source", "url", "title", "day", "labels"]).take(kept)
    dropped = table.select(["key", "source", "day"]).take(lost)
    dropped = dropped.append_column("reason", pa.array(REASONS).take(sifted.reasons[lost]))
    dropped = dropped.append_column(
        "original", table["key"].take(pa.array(originals, mask=originals == NONE))
    )
    return Snapshot(documents.append_column("spoken", sifted.spoken(Earlier(), truecase)[0]), dropped)
