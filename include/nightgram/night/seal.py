"""A seal is what a rebuild leaves: the counts, topics and vocabulary of the archive up to some day.

Ordinary nights read it and never change it. `rebuild.py` writes it, and this module only reads.
"""

import datetime
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from pydantic import BaseModel, Field

from nightgram.core.arrays import Keys
from nightgram.corpus.collection import Collection
from nightgram.corpus.view import View
from nightgram.lm.counts import SUFFIX
from nightgram.night.plan import Vocabulary
from nightgram.night.records import Record
from nightgram.storage import Storage
from nightgram.topics.identifier import Identifier
from nightgram.topics.tree import Tree
from nightgram.tuning.frequencies import Frequencies

TEXT, VIEW, SAMPLE, FREQUENCIES = "text.json", "view.json", "sample.npz", "frequencies.npz"
VOCABULARY, BASE, TOPICS = "vocabulary.json", "base.json", "topics.json"
TREE, IDENTIFIER, TRUSTED, NAMES = "topics.npz", "identifier.npz", "trusted.npz", "names.npz"


class StoredView(Record):
    view: View


class SealedText(Record):
    """The record of which documents are sealed: all in the view's first `shards`, except those `left_out`."""

    date: datetime.date
    recipe: str
    """The fingerprint of the settings that the seal depends on."""
    shards: int
    tokens: int
    """The number of tokens in the sealed shards."""
    held_out: list[int]
    newest: list[int]
    """The keys of the documents that were left out for the gate, and for tuning."""
    trusted: list[int] = Field(default_factory=list)
    incomplete_shards: list[int]
    """The numbers of the shards that hold a document of `held_out` or `newest`."""
    last_day: int
    """The newest sealed day, as an ordinal."""
    base_before: int
    """The base package has the sealed documents from before this day."""
    documents: int
    words: int
    base_tokens: int
    base_has_speech: bool = False
    """Whether the base package holds the transcripts too. It does only if no article is sealed."""
    speech: dict[str, int] = Field(default_factory=dict)
    """The number of tokens in each speech component that has a sealed part."""
    show_sources: list[int] = Field(default_factory=list)
    last_show: int = 0
    """The day of the newest sealed show."""
    conversation_from: int = 0
    """The first day whose conversational sentences are sealed."""

    @property
    def left_out(self) -> Keys:
        return np.array([*self.held_out, *self.newest, *self.trusted], np.uint64)


class SealedBase(Record):
    ngrams: int = 0
    is_cut: bool = False
    """Whether rare n-grams were dropped, to fit the image's size or because of `model.min_counts`."""


class TextSize(BaseModel):
    tokens: int = 0
    words: int = 0
    bag: float = 0
    """The sum of the text's damped word counts."""


class SealedTopics(Record):
    sample: TextSize = TextSize()
    """The size of the whole sample that was sorted into topics."""
    sizes: dict[str, TextSize] = Field(default_factory=dict)


@dataclass(frozen=True)
class Seal:
    storage: Storage
    folder: str

    def key(self, name: str) -> str:
        return f"{self.folder}/{name}"

    def has(self, name: str) -> bool:
        return self.storage.exists(self.key(name))

    def counts_key(self, component: str) -> str:
        return self.key(f"counts/{component}{SUFFIX}")

    @cached_property
    def text(self) -> SealedText:
        return SealedText.read(self.storage, self.key(TEXT))

    @cached_property
    def view(self) -> View:
        return StoredView.read(self.storage, self.key(VIEW)).view

    @cached_property
    def sample(self) -> Collection:
        """The sealed documents that topics are made from."""
        return Collection.load(self.storage.local(self.key(SAMPLE)))

    @cached_property
    def trusted(self) -> Collection:
        return Collection.load(self.storage.local(self.key(TRUSTED)))

    @cached_property
    def frequencies(self) -> Frequencies:
        """The document frequency of each word in the base package's sealed text."""
        return Frequencies.load(self.storage.local(self.key(FREQUENCIES)))

    @cached_property
    def vocabulary(self) -> list[str]:
        return Vocabulary.read(self.storage, self.key(VOCABULARY)).words

    @cached_property
    def base(self) -> SealedBase:
        return SealedBase.read(self.storage, self.key(BASE))

    @cached_property
    def topics(self) -> SealedTopics:
        return SealedTopics.read(self.storage, self.key(TOPICS))

    @cached_property
    def tree(self) -> Tree:
        return Tree.load(self.storage.local(self.key(TREE)))

    @cached_property
    def identifier(self) -> Identifier:
        return Identifier.load(self.storage.local(self.key(IDENTIFIER)))
