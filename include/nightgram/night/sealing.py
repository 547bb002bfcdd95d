"""Decides which of the archive's documents a rebuild seals, and which it leaves out to tune and to judge."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from nightgram.config.settings import Settings
from nightgram.core.arrays import Indices, Mask
from nightgram.corpus.collection import UNDATED, Collection
from nightgram.corpus.view import View, read_shard
from nightgram.night.budget import most_unsealed_tokens
from nightgram.night.plan import Draft
from nightgram.night.seal import SealedText
from nightgram.night.trusted import choose_trusted
from nightgram.storage import Storage
from nightgram.tuning import holdout, speech, time
from nightgram.tuning.holdout import Catalogue


@dataclass(frozen=True)
class Archive:
    """What a rebuild needs to know of every document, without its text."""

    storage: Storage
    view: View
    catalogue: Catalogue
    labels: list[str]
    """Each document's first label."""
    words: Indices
    conversational: Indices
    """The number of tokens in each document's conversational sentences."""
    starts: Indices
    """The number of each shard's first document."""

    @classmethod
    def read(cls, storage: Storage, view: View, language: str) -> Self:
        catalogues, labels, words, conversational, distinct = [], [], [], [], dict[str, str]()
        for shard in view.shards:
            own = read_shard(storage, view, shard)
            catalogues.append(Catalogue.of(own))
            labels += [distinct.setdefault(each[0], each[0]) if each else "" for each in own.labels]
            words.append(own.sizes - own.sentences)
            conversational.append(speech.conversation(own, language).sizes)
        counts, starts = map(np.concatenate, (words, conversational)), np.cumsum([0, *map(len, words)])
        return cls(storage, view, Catalogue.of(*catalogues), labels, next(counts), next(counts), starts)

    def take(self, documents: Indices) -> Collection:
        """Reads these documents, whose numbers must rise."""
        rows = np.split(documents, documents.searchsorted(self.starts[1:]))
        return Collection.join(
            [
                read_shard(self.storage, self.view, shard).take(own - start)
                for shard, own, start in zip(self.view.shards, rows, self.starts, strict=False)
                if len(own)
            ]
        )


def divide(archive: Archive, draft: Draft, recipe: str) -> tuple[SealedText, Indices, Collection]:
    """Returns the record of what is sealed, the numbers of the sealed documents, and the trusted text."""
    catalogue, settings = archive.catalogue, draft.settings
    sources = speech.current_sources(catalogue, int(catalogue.days.max()))
    is_show = speech.are_shows(catalogue, sources)
    trusted, held_out, newest = _left_out(archive, draft, is_show)
    unsealed = np.union1d(held_out, newest)
    sealed = np.setdiff1d(np.flatnonzero(~np.isin(catalogue.keys, trusted.keys)), unsealed)
    last_day, skipped = int(catalogue.days[sealed].max()), time.base_package(settings.time)[1]
    base_before = max(last_day + 1 - skipped, UNDATED + 1)
    spoken, shows = sealed[catalogue.speech[sealed]], sealed[is_show[sealed]]
    written = np.setdiff1d(sealed, spoken)
    in_base = written if len(written) else sealed
    conversation = replace(catalogue, sizes=archive.conversational)
    chatty = conversation.newest(sealed, speech.CONVERSATION_TOKENS[-1])
    sizes = {speech.SHOWS: catalogue.size(shows), speech.TALKS: catalogue.size(np.setdiff1d(spoken, shows))}
    if conversation.size(chatty) >= speech.CONVERSATION_TOKENS[0]:
        sizes[speech.CONVERSATION] = conversation.size(chatty)
    text = SealedText(
        date=draft.date,
        recipe=recipe,
        shards=len(archive.view.shards),
        tokens=int(catalogue.sizes.sum()),
        held_out=catalogue.keys[held_out].tolist(),
        newest=catalogue.keys[newest].tolist(),
        trusted=trusted.keys.tolist(),
        incomplete_shards=np.unique(archive.starts.searchsorted(unsealed, "right") - 1).tolist(),
        last_day=last_day,
        base_before=base_before,
        documents=len(sealed),
        words=int(archive.words[sealed].sum()),
        base_tokens=catalogue.size(in_base[catalogue.days[in_base] < base_before]),
        base_has_speech=not len(written),
        speech={name: tokens for name, tokens in sizes.items() if tokens},
        show_sources=sources.tolist(),
        last_show=int(catalogue.days[shows].max(initial=UNDATED)),
        conversation_from=int(catalogue.days[chatty].min()),
    )
    return text, sealed, trusted


def _left_out(archive: Archive, draft: Draft, is_show: Mask) -> tuple[Collection, Indices, Indices]:
    """Returns the trusted text, the gate's other documents, and the newest articles and shows, which tune."""
    catalogue, settings, gate = archive.catalogue, draft.settings, draft.settings.gate
    everything, articles = np.arange(len(is_show)), holdout.articles(catalogue, is_show)
    trusted, held_out = Collection.join([]), everything[:0]
    if len(everything) * gate.share >= 1:
        trusted = _trusted(archive, np.flatnonzero(articles), draft.carried.get("trusted"), settings)
        articles = articles & ~np.isin(catalogue.keys, trusted.keys)
        held_out = holdout.for_gate(catalogue, articles, gate.share, gate.days)
    if len(trusted) + len(held_out) == len(everything):  # too few to spare any
        trusted, held_out, articles = (
            Collection.join([]),
            everything[:0],
            holdout.articles(catalogue, is_show),
        )
    newest = holdout.for_tuning(catalogue, np.setdiff1d(np.flatnonzero(articles), held_out))
    if catalogue.size(newest) > most_unsealed_tokens(settings) / 2:
        newest = holdout.sample(catalogue, newest)
    shows = catalogue.newest(np.flatnonzero(is_show), speech.JUDGED_TOKENS)
    if len(trusted) + len(held_out) + len(newest) + len(shows) == len(everything):  # a seal cannot be empty
        shows = shows[1:]
    return trusted, held_out, np.union1d(newest, shows)


def _trusted(archive: Archive, among: Indices, key: str | None, settings: Settings) -> Collection:
    earlier = Collection.load(archive.storage.local(key)) if key else Collection.join([])
    staying, joining = choose_trusted(archive.catalogue, among, earlier, settings)
    return Collection.join([staying, archive.take(joining)])
