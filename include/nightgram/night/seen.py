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
from nightgram.tuning.copies import are_copies
from nightgram.tuning.speech import EXCERPT_BIT
from nightgram.workspace import Workspace

Use = Literal["trained", "held out", "waiting"]


def fit_to_judge(night: Night) -> Indices:
    """Returns the held-out documents that are within their source's share, and copy nothing trained on tonight."""
    window, collection = night.window, night.collection
    documents = np.setdiff1d(window.held_out, window.surplus)
    return documents[~are_copies(collection, documents, collection, window.training)]


def unseen_by(night: Night, released: date, documents: Indices) -> Indices:
    """Returns those of `documents` of which the release of that date was trained on neither the text nor a copy."""
    then = _passed(night.workspace, released) if len(documents) else None
    # Without that night's files, it is not known whether older text was trusted then.
    return unseen_in(night, then, documents) if then else documents[~night.window.is_trusted[documents]]


def unseen_in(night: Night, then: Night, documents: Indices) -> Indices:
    """Returns those of `documents` of which an earlier night was trained on neither the text nor a copy."""
    keys, held_out = night.collection.keys[documents], _held_out(then)
    if (unsure := ~np.isin(keys, held_out)).any():
        days = night.collection.days[documents[unsure]]
        seen = _keys(then, int(days.min()), int(days.max()))
        documents = documents[~(unsure & np.isin(keys | EXCERPT_BIT, seen | EXCERPT_BIT))]
    training = np.flatnonzero(~np.isin(then.collection.keys, held_out))
    return documents[~are_copies(night.collection, documents, then.collection, training)]


def seen_by(workspace: Workspace, release: Manifest) -> Callable[[int], Use] | None:
    """A function that tells from a document's key what the release's night did with it. None if that is unknown."""
    with suppress(StorageError):
        if (night := _passed(workspace, release.date)) and night.plan.fingerprint == release.fingerprint:
            seen, held_out = (
                set(_keys(night, 0, date.max.toordinal()).tolist()),
                set(_held_out(night).tolist()),
            )
            return lambda key: "held out" if key in held_out else "trained" if key in seen else "waiting"
    return None


def _passed(workspace: Workspace, day: date) -> Night | None:
    """Opens the night of that date, if it passed its gate. Returns None if its files or its text have been removed."""
    storage = workspace.storage
    if not storage.exists(passed_key(day)):
        return None
    night = Night.open(workspace, Passed.read(storage, passed_key(day)).plan)
    return night if night.plan.text.collection else None


def _held_out(night: Night) -> Keys:
    keys, gate = night.collection.keys, night.settings.gate
    if night.plan.seal:
        return keys[night.plan.held_out]
    # A plan of format 1 does not list them, and its window is the whole corpus.
    everything = np.ones(len(keys), np.bool_)
    held_out = holdout.for_gate(holdout.Catalogue.of(night.collection), everything, gate.share, gate.days)
    return keys[held_out if len(keys) * gate.share >= 1 else []]


def _keys(night: Night, first_day: int, last_day: int) -> Keys:
    """Returns the keys of the night's documents, covering at least these days."""
    shards = night.view.shards if night.plan.seal else []
    seen = (
        read_shard(night.storage, night.view, shard, with_replaced=True).keys
        for shard in shards
        if shard.first_day <= last_day and shard.last_day >= first_day
    )
    return np.concatenate([night.collection.keys, *seen])
