"""Which documents an earlier night trained on, as far as its working files still tell."""

from collections.abc import Callable
from contextlib import suppress
from datetime import date
from typing import Literal

import numpy as np

from nightgram.core.arrays import Indices
from nightgram.corpus.view import read_shard
from nightgram.errors import StorageError
from nightgram.night.night import Night
from nightgram.night.plan import Passed, passed_key
from nightgram.releases.manifest import Manifest
from nightgram.topics.tree import Keys
from nightgram.tuning import holdout
from nightgram.workspace import Workspace

Use = Literal["trained", "held out", "waiting"]


def unseen_by(night: Night, released: date, documents: Indices) -> Indices:
    """Returns the subset of `documents` that the release of that date was not trained on."""
    if not len(documents) or not (then := _passed(night.workspace, released)):
        return documents
    days = night.collection.days[documents]
    seen, held_out = _keys(then, int(days.min()), int(days.max()))
    keys = night.collection.keys[documents]
    return documents[~np.isin(keys, seen) | np.isin(keys, held_out)]


def seen_by(workspace: Workspace, release: Manifest) -> Callable[[int], Use] | None:
    """A function that tells from a document's key what the release's night did with it. None if that is unknown."""
    with suppress(StorageError):
        if (night := _passed(workspace, release.date)) and night.plan.fingerprint == release.fingerprint:
            seen, held_out = (set(keys.tolist()) for keys in _keys(night, 0, date.max.toordinal()))
            return lambda key: "held out" if key in held_out else "trained" if key in seen else "waiting"
    return None


def _passed(workspace: Workspace, day: date) -> Night | None:
    """Opens the night of that date, if it passed its gate. Returns None if its files or its text have been removed."""
    storage = workspace.storage
    if not storage.exists(passed_key(day)):
        return None
    night = Night.open(workspace, Passed.read(storage, passed_key(day)).plan)
    return night if night.plan.text.collection else None


def _keys(night: Night, first_day: int, last_day: int) -> tuple[Keys, Keys]:
    """Returns the keys of the night's documents, covering at least these days, and the keys that it held out."""
    keys = night.collection.keys
    if not night.plan.seal:  # a plan of format 1, whose window is the whole corpus
        gate, everything = night.settings.gate, np.ones(len(keys), np.bool_)
        held_out = holdout.for_gate(holdout.Catalogue.of(night.collection), everything, gate.share, gate.days)
        return keys, keys[held_out if len(keys) * gate.share >= 1 else []]
    shards = (
        shard for shard in night.view.shards if shard.first_day <= last_day and shard.last_day >= first_day
    )
    seen = [read_shard(night.storage, night.view, shard, with_replaced=True).keys for shard in shards]
    return np.concatenate([keys, *seen]), keys[night.plan.held_out]
