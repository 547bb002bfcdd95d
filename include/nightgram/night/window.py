"""A night's window: the only text that an ordinary night reads.

The window holds the unsealed documents, and the sealed ones of the days that a time package reaches back to.
"""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Self

import numpy as np

from nightgram.config.settings import Settings
from nightgram.core.arrays import Indices, Mask
from nightgram.corpus.collection import UNDATED, Collection
from nightgram.corpus.view import View, read_shard
from nightgram.night.budget import most_unsealed_tokens
from nightgram.night.seal import SealedText
from nightgram.storage import Storage
from nightgram.tuning import holdout, time
from nightgram.tuning.holdout import Catalogue

Packages = dict[str, Indices]


@dataclass(frozen=True)
class Window:
    """The documents that a night reads. The subsets are arrays of document numbers, which `Plan` describes."""

    collection: Collection
    sealed: SealedText
    night: date
    settings: Settings
    unsealed: Indices
    held_out: Indices
    newest: Indices

    @classmethod
    def read(cls, storage: Storage, view: View, sealed: SealedText, night: date, settings: Settings) -> Self:
        """Takes the documents from the view's shards, and chooses those for the gate and for tuning."""
        collection, is_unsealed = _documents(storage, view, sealed, night, settings)
        catalogue, left_out = (
            Catalogue.of(collection),
            np.array([*sealed.held_out, *sealed.newest], np.uint64),
        )
        # The seal has counted an earlier version of each revised document, so none is unseen text.
        revised = np.concatenate([left_out[:0], *map(view.replaced, view.shards[: sealed.shards])])
        unseen = is_unsealed & ~np.isin(collection.keys, np.setdiff1d(revised, left_out))
        held_out = np.empty(0, np.int64)
        if (sealed.documents + is_unsealed.sum()) * settings.gate.share >= 1 and len(collection):
            spared = unseen & ~np.isin(collection.keys, np.array(sealed.newest, np.uint64))
            held_out = holdout.for_gate(catalogue, spared, settings.gate.share, settings.gate.days)
        candidates = np.setdiff1d(np.flatnonzero(unseen), held_out)
        newest = _newest(catalogue, candidates, sealed)
        return cls(collection, sealed, night, settings, np.flatnonzero(is_unsealed), held_out, newest)

    @cached_property
    def training(self) -> Indices:
        return np.setdiff1d(np.arange(len(self.collection)), self.held_out)

    @cached_property
    def recent(self) -> Indices:
        """The training documents that the seal has not counted."""
        return np.setdiff1d(self.unsealed, self.held_out)

    @cached_property
    def tuning(self) -> Indices:
        return holdout.sample(Catalogue.of(self.collection), self.newest)

    @cached_property
    def in_base(self) -> Mask:
        """Which documents the sealed part of the base package has counted."""
        counted = self.collection.days < self.sealed.base_before
        counted[self.unsealed] = False
        return counted

    def packages(self, shifted: bool = False) -> Packages:
        """Each time package's documents, leaving out those in its sealed part.

        Shifted packages are as they were before the newest documents came.
        """
        days, documents, night = self.collection.days, self.training, self.night
        if shifted:
            documents, night = np.setdiff1d(documents, self.newest), holdout.day_of(days[self.newest], night)
        if not self.sealed.base_tokens:
            return time.packages(days, documents, night, self.settings.time)
        packages = time.packages(days, documents, night, self.settings.time, older=True)
        (base, own), *others = packages.items()
        if len(own) == self.sealed.documents + np.isin(own, self.unsealed).sum():  # the archive is all here
            packages = {name: each for name, each in others if not np.array_equal(each, own)}
        return {base: own[~self.in_base[own]]} | {
            name: each for name, each in packages.items() if name != base
        }


def _documents(
    storage: Storage, view: View, sealed: SealedText, night: date, settings: Settings
) -> tuple[Collection, Mask]:
    """Returns the window's documents, and a mask of the unsealed ones.

    The sealed and the unsealed documents are each limited to the newest `most_unsealed_tokens` tokens.
    """
    left_out = np.array([*sealed.held_out, *sealed.newest], np.uint64)
    days, most = _wanted_days(view, sealed, night, settings), most_unsealed_tokens(settings)
    shards, wanted, fresh = [], [], []
    for number, shard in enumerate(view.shards):
        has_days = ((days >= shard.first_day) & (days <= shard.last_day)).any()
        if number >= sealed.shards or has_days or number in sealed.incomplete_shards:
            shards.append(own := read_shard(storage, view, shard, with_replaced=True))  # so nothing is copied
            is_current = ~np.isin(own.keys, view.replaced(shard))
            fresh.append(is_current & (np.isin(own.keys, left_out) | (number >= sealed.shards)))
            wanted.append(is_current & np.isin(own.days, days))
    if not shards:
        return Collection.join([]), np.empty(0, np.bool_)
    catalogue, is_fresh = Catalogue.of(*shards), np.concatenate(fresh)
    chosen = is_fresh & np.isin(catalogue.keys, left_out)
    for kind in (is_fresh, np.concatenate(wanted) & ~is_fresh):
        chosen[catalogue.newest(np.flatnonzero(kind), most)] = True
    masks = np.split(chosen, np.cumsum([len(shard) for shard in shards]))
    collection = Collection.join(
        [shard.take(np.flatnonzero(mask)) for shard, mask in zip(shards, masks, strict=False)]
    )
    return collection, np.isin(collection.keys, catalogue.keys[is_fresh])


def _wanted_days(view: View, sealed: SealedText, night: date, settings: Settings) -> Indices:
    """The sealed days that tonight's packages, or the shifted ones, may hold."""
    last = sealed.last_day
    days = np.arange(last + 1 - time.reach(settings.time), last + 1)
    if time.has_weekday(settings.time):
        newest, weeks = (
            max(shard.last_day for shard in view.shards),
            np.arange(last + 1 - time.WEEKDAY_DAYS, last + 1),
        )
        is_weekday = ((night.toordinal() - weeks) % 7 == 0) | ((newest - weeks) % 7 == 0)
        days = np.union1d(days, weeks[is_weekday & (weeks > newest - time.WEEKDAY_DAYS - 7)])
    return days[days > UNDATED]


def _newest(catalogue: Catalogue, candidates: Indices, sealed: SealedText) -> Indices:
    """Returns the documents of the newest days since the seal, or else the newest ones that the seal left out.

    Old text that arrived late does not count as new.
    """
    news = holdout.newest_days(catalogue, candidates[catalogue.days[candidates] >= sealed.last_day])
    if len(news):
        return news
    return candidates[np.isin(catalogue.keys[candidates], np.array(sealed.newest, np.uint64))]
