"""Fixing a night's plan: its documents, and the earlier night that it tunes with."""

import hashlib
from datetime import date

import numpy as np

from nightgram.config.settings import Settings
from nightgram.core.arrays import Indices
from nightgram.core.fingerprints import Fingerprint
from nightgram.corpus.collection import UNDATED, Collection
from nightgram.corpus.tally import KEPT, Tally
from nightgram.exports import run as exports
from nightgram.night.night import Night
from nightgram.night.plan import FOLDER, Plan, Text, fingerprint
from nightgram.storage import Storage
from nightgram.tuning import holdout
from nightgram.workspace import Workspace

LONGEST_GAP = 3  # days; after more, last night's recent components say little about tonight's


def read_text(workspace: Workspace, storage: Storage, day: date) -> Text | None:
    """Takes the corpus as the night sees it into `storage`. None if it is empty."""
    corpus = workspace.corpus.fingerprint(day)
    stem = f"{FOLDER}/{day}/text-{fingerprint(corpus)}"
    if storage.exists(f"{stem}.json"):
        return Text.read(storage, f"{stem}.json")
    snapshot = workspace.corpus.snapshot(day)
    if not len(snapshot.documents):
        return None
    tally = Tally()
    for source in snapshot.documents["source"].to_pylist():
        tally.count(source, KEPT)
    for row in snapshot.dropped.select(["source", "reason"]).to_pylist():
        tally.count(row["source"], row["reason"])
    text = _stored(Collection.from_table(snapshot.documents), storage, f"{FOLDER}/{day}", tally)
    text.fingerprint = Fingerprint.of(text.fingerprint, corpus.erasure)
    text.write(storage, f"{stem}.json")
    return text


def _stored(collection: Collection, storage: Storage, folder: str, tally: Tally) -> Text:
    arrays = (each.data for each in (collection.ids, collection.starts, collection.keys, collection.days))
    content = fingerprint(collection.words, collection.labels, *arrays)
    key = f"{folder}/collection-{content}.npz"
    if not storage.exists(key):
        with storage.writing(key) as path:
            collection.save(path)
    return Text(collection=key, fingerprint=Fingerprint(content), tally=tally)


def draft(workspace: Workspace, day: date, text: Text) -> Plan:
    """A plan with no earlier night yet."""
    elsewhere = {"store", "crawl", "sources", "event", "retention"}  # they change no model
    settings = Settings(**{name: value for name, value in workspace.settings if name not in elsewhere})
    files = {}
    for name in settings.files:
        with workspace.file(name).open("rb") as file:
            files[name] = hashlib.file_digest(file, "sha256").hexdigest()
    inputs = fingerprint(
        text.fingerprint, settings, files, exports.fingerprint(settings.export, workspace.file)
    )
    stamped = Fingerprint.of(inputs, text.fingerprint.erasure)
    return Plan(
        date=day, folder=f"{FOLDER}/{day}", settings=settings, text=text, files=files, fingerprint=stamped
    )


def settle(workspace: Workspace, storage: Storage, plan: Plan, last: str | None) -> Night:
    """Finds text to tune on, and components that have not seen it: last night's, or else shifted ones."""
    if last and Plan.read(storage, last).fingerprint.holds_text_erased_from(plan.fingerprint):
        last = None  # it ran beside a `forget`, and still has the words
    plan = plan.model_copy(update={"last": last, "shifted": last})
    night = Night(workspace, storage, plan)
    collection, tuning = night.collection, _unseen_by_last(night)
    if not len(tuning):
        tuning = holdout.for_tuning(collection, night.training)
        if len(tuning):
            earlier = _stored(collection.without(tuning), storage, plan.folder, Tally())
            shifted = plan.model_copy(
                update={"date": holdout.day_of(collection, tuning, plan.date), "text": earlier}
            )
            plan = plan.model_copy(update={"shifted": shifted.fixed(storage).key})
    plan = plan.model_copy(update={"tuning": holdout.sample(collection, tuning).tolist()})
    return Night(workspace, storage, plan.fixed(storage))


def _unseen_by_last(night: Night) -> Indices:
    """Tonight's news, if the last night is like enough to this one to be tuned with."""
    last, collection, training = night.last, night.collection, night.training
    if last is None or (last.settings, last.plan.files) != (night.settings, night.plan.files):
        return training[:0]
    then, days = last.collection.days.max(), collection.days[training]
    fresh = training[
        ~np.isin(collection.keys[training], last.collection.keys) & (days >= then) & (days != UNDATED)
    ]
    alike = days.max() - then <= LONGEST_GAP and 2 * len(last.collection.ids) >= len(collection.ids)
    return fresh if alike and collection.size(fresh) >= holdout.LEAST_TUNING_TOKENS else training[:0]
