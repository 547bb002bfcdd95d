"""A planned night's documents, topics and vocabulary. Each is made when first asked for, and only once."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Self

import numpy as np

from nightgram import lm
from nightgram.config.settings import Settings
from nightgram.core.arrays import Indices, Mask
from nightgram.corpus.collection import Collection
from nightgram.errors import InputError
from nightgram.night.plan import Plan, Record
from nightgram.storage import Storage
from nightgram.topics.identifier import Identifier
from nightgram.topics.tree import Keys, Tree
from nightgram.tuning import holdout, standing, vocabulary
from nightgram.tuning.time import packages
from nightgram.workspace import Workspace

if TYPE_CHECKING:
    from nightgram.text import Speaker


class Vocabulary(Record):
    words: list[str]


@dataclass(frozen=True)
class Night:
    workspace: Workspace
    storage: Storage
    """Where its working files are: in the workspace, or in a backtest's scratch folder."""
    plan: Plan

    @classmethod
    def open(cls, workspace: Workspace, name: str, storage: Storage | None = None) -> Self:
        storage = storage or workspace.storage
        return cls(workspace, storage, Plan.read(storage, name))

    @property
    def settings(self) -> Settings:
        return self.plan.settings

    @cached_property
    def last(self) -> "Night | None":
        return self.open(self.workspace, self.plan.last, self.storage) if self.plan.last else None

    @cached_property
    def shifted(self) -> "Night | None":
        name = self.plan.shifted
        return (
            self.last
            if name in (None, self.plan.last)
            else self.open(self.workspace, name or "", self.storage)
        )

    def once(self, key: str, make: Callable[[Path], object]) -> Path:
        if not self.storage.exists(key):
            with self.storage.writing(key) as path:
                make(path)
        return self.storage.local(key)

    @cached_property
    def collection(self) -> Collection:
        return Collection.load(self.storage.local(self.plan.text.collection))

    @cached_property
    def held_out(self) -> Mask:
        return holdout.for_gate(self.collection, self.settings.gate.share, self.settings.gate.days)

    @cached_property
    def training(self) -> Indices:
        return np.flatnonzero(~self.held_out)

    def among_training(self, keys: Keys) -> Indices:
        return self.training[np.isin(self.collection.keys[self.training], keys)]

    @cached_property
    def packages(self) -> dict[str, Indices]:
        return packages(self.collection.days, self.training, self.plan.date, self.settings.time)

    @cached_property
    def speaker(self) -> "Speaker":
        from nightgram.text import Speaker

        return Speaker(self.settings.language, self.settings.text)

    def banned(self, known: list[str]) -> set[str]:
        entries = self.settings.vocabulary.banned
        return standing.banned_words(entries, self.speaker, known) if entries else set()

    @cached_property
    def own_tuning_text(self) -> lm.Text | None:
        paths = [self.workspace.file(name) for name in self.settings.tuning.text]
        return standing.spoken_text(paths, self.speaker) if paths else None

    @cached_property
    def tree(self) -> Tree:
        if not self.settings.topics.enabled:
            return Tree()
        return Tree.load(self.once(self.plan.outputs["topics"], self._sort))

    def _sort(self, path: Path) -> None:
        from nightgram.topics.sorting import sort_into_topics

        earlier = self.shifted.tree if self.shifted else Tree()
        banned = self.banned(self.collection.words)
        tree, identifier = sort_into_topics(
            self.collection, self.training, banned, self.settings.topics, earlier
        )
        self.once(self.plan.outputs["identifier"], identifier.save)
        tree.save(path)

    @cached_property
    def identifier(self) -> Identifier | None:
        return (
            Identifier.load(self.storage.local(self.plan.outputs["identifier"])) if self.tree.nodes else None
        )

    @cached_property
    def members(self) -> dict[str, Indices]:
        """Each topic's documents."""
        order = np.argsort(self.collection.keys)
        keys = self.collection.keys[order]
        return {
            topic: np.sort(order[keys.searchsorted(node.keys)]) for topic, node in self.tree.nodes.items()
        }

    @cached_property
    def vocabulary(self) -> list[str]:
        if not self.storage.exists(self.plan.outputs["vocabulary"]):
            Vocabulary(words=self._select()).write(self.storage, self.plan.outputs["vocabulary"])
        return Vocabulary.read(self.storage, self.plan.outputs["vocabulary"]).words

    @cached_property
    def ranking(self) -> list[str]:
        """The training text's words, likeliest first."""
        return vocabulary.rank_words(
            self.collection, self.training, self.plan.date, self.settings.time, self.own_tuning_text
        )

    def _select(self) -> list[str]:
        settings = self.settings.vocabulary
        last = self.last.vocabulary if settings.method == "add" and self.last else []
        pinned = standing.spoken_words(settings.pinned, self.speaker) if settings.pinned else set()
        words = vocabulary.select(
            self.ranking, settings, last, pinned, self.banned([*self.ranking, *last, *pinned])
        )
        if not words:
            raise InputError("vocabulary.banned leaves no word of the text.")
        return words
