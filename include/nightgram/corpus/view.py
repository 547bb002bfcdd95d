"""The corpus as a night sees it: a list of immutable shards, to which each night adds one.

`extend` reads only the parts that are new to the view, and looks them up in the ledgers of the earlier batches.
A view made from nothing is the same extension, repeated for each batch of the archive.
"""

from collections import Counter, defaultdict
from datetime import date

import numpy as np
from pydantic import BaseModel, field_validator

from nightgram.core.arrays import Keys
from nightgram.core.fingerprints import hash_of
from nightgram.core.versions import check_version
from nightgram.corpus import parts
from nightgram.corpus.batch import write_batch
from nightgram.corpus.collection import UNDATED, Collection
from nightgram.corpus.earlier import Earlier
from nightgram.corpus.forgotten import last_erasure
from nightgram.corpus.hashes import digest, identities
from nightgram.corpus.intake import batches
from nightgram.corpus.ledger import NONE, REASONS, REPLACED, Ledger, Records, Shard, ledger_key, shard_key
from nightgram.corpus.store import Corpus
from nightgram.corpus.tally import Tally
from nightgram.storage import Missing, Storage

__all__ = [
    "Shard",
    "View",
    "can_extend",
    "day_name",
    "expired_days",
    "expired_tokens",
    "extend",
    "ordinal",
    "read_shard",
]

FORMAT = 1


class Day(BaseModel):
    parts: list[str] = []
    """The names of the day's parts, when the view last read it."""
    tokens: int = 0


class View(BaseModel):
    format: int = FORMAT
    folder: str
    rules: str
    """The `Corpus.rules` that the view was made under."""
    erasure: int = 0
    """The number of the last `forget` that had removed text when the view was begun."""
    shards: list[Shard] = []
    """The shards, in the order in which they were added."""
    ledgers: list[str] = []
    """The name of each batch. One that kept any document has a shard of the same name."""
    tally: Tally = Tally()
    """The current version of every document, by source and drop reason."""
    days: dict[str, Day] = {}
    """What the view has read of each day, by the name of the day's folder in the corpus."""
    replacements: dict[str, list[int]] = {}
    """The keys of each shard's replaced documents, by the shard's name."""
    fingerprint: str = "0" * 16
    """Identifies the set of kept documents, in whichever shards: the sum of their keys' and versions' hashes."""

    @field_validator("format")
    @classmethod
    def _is_known(cls, found: int) -> int:
        check_version("A stored view of the corpus", found, FORMAT)
        return found

    @property
    def tokens(self) -> int:
        """The number of tokens in the view, without those of replaced documents."""
        return sum(day.tokens for day in self.days.values())

    def keys(self) -> set[str]:
        """The storage keys of all the files that the view needs."""
        shards = {shard_key(self.folder, shard.name) for shard in self.shards}
        return shards | {ledger_key(self.folder, name) for name in self.ledgers}

    def replaced(self, shard: Shard) -> Keys:
        """The shard's documents that a later version has replaced."""
        return np.array(self.replacements.get(shard.name, []), np.uint64)


def extend(corpus: Corpus, storage: Storage, folder: str, view: View | None, before: date) -> View:
    """Adds the undated documents, and those published before the date, that the view has not seen.

    The view is built from scratch if `view` is None, or if `can_extend` says no. The files go into `folder` of
    `storage`. Each is named for its inputs and is not made twice, so a call that was killed resumes.
    """
    if view is None or view.folder != folder or not can_extend(corpus, storage, view, before):
        view = View(folder=folder, rules=corpus.rules, erasure=last_erasure(corpus.storage))

    def attempt() -> View:
        try:
            return _extended(corpus, storage, view, before)
        except FileNotFoundError as error:  # a bucket's local copy may be evicted during a long call
            raise Missing(f"{error.filename} does not exist.") from None

    return parts.retrying(attempt)


def can_extend(corpus: Corpus, storage: Storage, view: View, before: date) -> bool:
    """Returns whether the view can be extended.

    It cannot if the rules have changed, text was forgotten since, it has a later day, or one of its files is
    gone.
    """
    return (
        view.rules == corpus.rules
        and view.erasure == last_erasure(corpus.storage)
        and all(day == parts.UNDATED or day < before.isoformat() for day in view.days)
        and view.keys() <= set(storage.keys(view.folder))
    )


def read_shard(storage: Storage, view: View, shard: Shard, with_replaced: bool = False) -> Collection:
    """Loads a shard. Its ids are mapped into memory, and are copied only to leave out replaced documents."""
    collection, replaced = (
        Collection.load(storage.local(shard_key(view.folder, shard.name))),
        view.replaced(shard),
    )
    if with_replaced or not len(replaced):
        return collection
    return collection.without(np.flatnonzero(np.isin(collection.keys, replaced)))


def expired_days(corpus: Corpus, view: View) -> list[str]:
    """The view's days that the corpus no longer has."""
    return sorted(view.days.keys() - {part.day for part in parts.list_parts(corpus.storage)})


def expired_tokens(corpus: Corpus, view: View) -> int:
    return sum(view.days[day].tokens for day in expired_days(corpus, view))


def ordinal(day: str) -> int:
    """A day of the corpus's folders, as `Collection.days` has it."""
    return UNDATED if day == parts.UNDATED else date.fromisoformat(day).toordinal()


def day_name(day: int) -> str:
    """A day of `Collection.days`, as the corpus's folders name it."""
    return parts.UNDATED if day == UNDATED else date.fromordinal(day).isoformat()


def _extended(corpus: Corpus, storage: Storage, old: View, before: date) -> View:
    listed, names = parts.list_parts(corpus.storage, before), defaultdict(list)
    for part in listed:
        names[part.day].append(part.name)
    if all(day in old.days and old.days[day].parts == own for day, own in names.items()):
        return old
    view = View.model_validate(old.model_dump())
    ledgers = [Ledger(storage, old.folder, name) for name in old.ledgers]
    for day, own in names.items():
        view.days.setdefault(day, Day()).parts = own
    view.days = dict(sorted(view.days.items()))
    unread = [
        part for part in listed if part.day not in old.days or part.name not in old.days[part.day].parts
    ]
    for batch in batches(corpus, unread, Earlier(ledgers), old.days):
        name = hash_of(view.rules, view.ledgers[-1:], batch.contents())
        if not _is_written(storage, view.folder, name):
            write_batch(corpus, batch.read(), Earlier(ledgers), storage, view.folder, name)
        ledger = Ledger(storage, view.folder, name)
        _enter(view, ledger, Earlier(ledgers))
        ledgers.append(ledger)
    return view


def _is_written(storage: Storage, folder: str, name: str) -> bool:
    if not storage.exists(ledger_key(folder, name)):
        return False
    return storage.exists(shard_key(folder, name)) or not Ledger(storage, folder, name).summary.shard


def _enter(view: View, ledger: Ledger, earlier: Earlier) -> None:
    """Adds a batch to the view, and takes out the earlier documents that it replaces."""
    view.ledgers.append(ledger.name)
    view.shards += filter(None, [ledger.summary.shard])
    retired, revisions = ledger.retired
    old, batches = earlier.documents(retired), earlier.ledger_of(retired)
    old["reason"][~earlier.standing(retired)] = REASONS.index(REPLACED)  # it had been revised already
    revised = old[revisions != NONE]
    revised["reason"] = REASONS.index(REPLACED)
    was_kept = old["reason"] == 0
    for batch, key in zip(batches[was_kept].tolist(), old["key"][was_kept].tolist(), strict=True):
        view.replacements.setdefault(view.ledgers[batch], []).append(key)
    involved = [ledger, *(earlier.ledgers[batch] for batch in set(batches.tolist()))]
    sources = {digest(source): source for each in involved for source in each.summary.sources}
    for records, sign in ((ledger.records, 1), (revised, 1), (old, -1)):
        _count(view, records, sources, sign)
    fates = {source: +view.tally.fates[source] for source in sorted(view.tally.fates)}
    view.tally = Tally(fates={source: counts for source, counts in fates.items() if counts})


def _count(view: View, records: Records, sources: dict[int, str], sign: int) -> None:
    fates = Counter(zip(records["source"].tolist(), records["reason"].tolist(), strict=True))
    for (source, reason), documents in fates.items():
        view.tally.count(sources[source], REASONS[reason], sign * documents)
    kept = records[records["reason"] == 0]
    days, places = np.unique(kept["day"], return_inverse=True)
    for day, tokens in zip(days.tolist(), np.bincount(places, kept["tokens"]).tolist(), strict=True):
        view.days[day_name(day)].tokens += sign * int(tokens)
    total = int(view.fingerprint, 16) + sign * int(identities(kept["key"], kept["version"]).sum())
    view.fingerprint = f"{total % 2**64:016x}"
