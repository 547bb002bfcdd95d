"""A planned night, and what its steps have written so far. Nothing here makes or writes anything."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from nightgram.config.settings import Settings
from nightgram.core.arrays import Indices
from nightgram.corpus.collection import Collection
from nightgram.corpus.view import View
from nightgram.night.brought import Brought
from nightgram.night.plan import Plan, Vocabulary
from nightgram.night.seal import Seal, StoredView
from nightgram.night.window import SUBSETS, Window
from nightgram.storage import Storage
from nightgram.topics.identifier import Identifier
from nightgram.topics.tree import Tree
from nightgram.tuning.holdout import Catalogue
from nightgram.workspace import Workspace


@dataclass(frozen=True)
class Night:
    workspace: Workspace
    storage: Storage
    """Where the night's working files are: in the workspace, or in a backtest's scratch folder."""
    plan: Plan

    @classmethod
    def open(cls, workspace: Workspace, name: str, storage: Storage | None = None) -> Self:
        storage = storage or workspace.storage
        return cls(workspace, storage, Plan.read(storage, name))

    @property
    def settings(self) -> Settings:
        return self.plan.settings

    @cached_property
    def brought(self) -> Brought:
        return Brought(self.workspace, self.settings)

    @cached_property
    def seal(self) -> Seal:
        return Seal(self.storage, self.plan.seal)

    @cached_property
    def view(self) -> View:
        return StoredView.read(self.storage, self.plan.text.view).view

    @cached_property
    def collection(self) -> Collection:
        return Collection.load(self.storage.local(self.plan.text.collection))

    @cached_property
    def window(self) -> Window:
        plan = self.plan
        subsets = {name: np.array(getattr(plan, name), np.int64) for name in SUBSETS}
        return Window(self.collection, self.seal.text, plan.date, self.settings, **subsets)

    @cached_property
    def tree(self) -> Tree:
        return Tree.load(self.storage.local(self.plan.outputs["topics"]))

    @cached_property
    def identifier(self) -> Identifier | None:
        return (
            Identifier.load(self.storage.local(self.plan.outputs["identifier"])) if self.tree.nodes else None
        )

    @cached_property
    def members(self) -> dict[str, Indices]:
        """Each topic's recent documents."""
        return {
            topic: self.collection.find(keys) for topic, keys in self.tree.added_since(self.seal.tree).items()
        }

    @cached_property
    def vocabulary(self) -> list[str]:
        return Vocabulary.read(self.storage, self.plan.outputs["vocabulary"]).words

    def topics_told(self, document: int) -> list[str]:
        """The topics that a host would take for a document, and their ancestors."""
        words = self.collection.spell(self.collection.tokens(document))
        return sorted(self.tree.with_ancestors(self.identifier.identify(words) if self.identifier else {}))

    def newest_text(self, topics: list[str], tokens: int) -> Collection:
        """Returns the newest training documents of these topics, up to `tokens`. An empty list means any topic."""
        sample, recent = self.seal.sample, self.window.recent
        sealed = np.arange(len(sample))
        if topics:
            keys = np.concatenate([self.tree.nodes[topic].keys for topic in topics])
            sealed, recent = (
                np.flatnonzero(np.isin(sample.keys, keys)),
                recent[np.isin(self.collection.keys[recent], keys)],
            )
        chosen = Catalogue.of(sample, self.collection).newest(
            np.concatenate([sealed, len(sample) + recent]), tokens
        )
        is_sealed = chosen < len(sample)
        return Collection.join(
            [sample.take(chosen[is_sealed]), self.collection.take(chosen[~is_sealed] - len(sample))]
        )
