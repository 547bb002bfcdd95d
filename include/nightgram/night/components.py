"""A night's components: what each is trained on, and its file."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from nightgram import lm
from nightgram.config.tuning import Standing
from nightgram.core.arrays import Floats, Indices
from nightgram.corpus.collection import END, FIRST_WORD
from nightgram.errors import InputError
from nightgram.lm import discounts
from nightgram.lm.marginals import unigram_model
from nightgram.lm.model import SPECIALS
from nightgram.night.engines import engine_for
from nightgram.night.night import Night
from nightgram.night.plan import fingerprint
from nightgram.night.rosters import Rosters
from nightgram.releases.component_names import Kind
from nightgram.releases.recipe import UNIGRAMS
from nightgram.topics.identifier import damped
from nightgram.tuning import standing

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@contextmanager
def _naming(component: str) -> Iterator[None]:
    """Makes the engine's warnings say which text they are about."""
    thread = threading.get_ident()

    def name(record: logging.LogRecord) -> bool:
        if record.thread == thread:
            record.msg, record.args = f"{component}: {record.getMessage()}", ()
        return True

    discounts.log.addFilter(name)
    try:
        yield
    finally:
        discounts.log.removeFilter(name)


@dataclass(frozen=True)
class Slice:
    documents: Indices
    kind: Kind
    every_word: bool = False
    """One component holds the whole vocabulary. The others hold their own words, so they cost what their text does."""


class Components:
    def __init__(self, night: Night) -> None:
        self.night, self.settings = night, night.settings
        self.engine = engine_for(self.settings.model)
        self.own_engine = self.settings.model.engine == "nightgram"
        self.standing = {Kind.STANDING.name_for(each.name): each for each in self.settings.components}
        self.rosters = Rosters(night)

    @cached_property
    def slices(self) -> dict[str, Slice]:
        packages = enumerate(self.night.packages.items())
        slices = {
            name: Slice(documents, Kind.PACKAGE, every_word=not rank) for rank, (name, documents) in packages
        }
        for topic, documents in self.night.members.items():
            slices |= self.of_topic(topic, documents)
        if self.night.members and self.with_marginals:
            slices[UNIGRAMS] = self.corpus_unigrams
        return slices

    @property
    def corpus_unigrams(self) -> Slice:
        return Slice(self.night.training, Kind.UNIGRAMS, every_word=True)

    @property
    def with_marginals(self) -> bool:
        return self.settings.tuning.marginals and self.own_engine

    def of_topic(self, topic: str, documents: Indices) -> dict[str, Slice]:
        slices = {Kind.TOPIC.name_for(topic): Slice(documents, Kind.TOPIC)}
        return slices | (
            {Kind.UNIGRAMS.name_for(topic): Slice(documents, Kind.UNIGRAMS)} if self.with_marginals else {}
        )

    def names(self) -> list[str]:
        return [*self.slices, *self.standing, *self.rosters.groups]

    def fixed_weights(self, topic: str | None) -> dict[str, float]:
        """The components that the operator has given a share of the topic's image, or of the general one."""
        fixed = {name: each.weight for name, each in self.standing.items() if each.weight}
        return fixed | self.rosters.weights(topic)

    def key(self, name: str) -> str:
        """Of the file that the engine works with."""
        inputs: tuple[object, ...]
        if each := self.standing.get(name):
            inputs = self.night.plan.files[each.path], self.settings.text, self.settings.vocabulary.banned
        elif Kind.of(name) is Kind.ROSTER:
            inputs = self.rosters.fingerprint(name), Kind.ROSTER.value, self._vocabulary_fingerprint
        else:
            part = self.slices[name]
            inputs = (
                part.documents.data,
                (part.kind.name.lower(), part.every_word),
                self._vocabulary_fingerprint,
            )
        return self.night.plan.key_for("component", self.engine.suffix, self.settings.model, *inputs)

    def file(self, name: str) -> Path:
        return self.night.once(self.key(name), partial(self._make, name))

    def published_key(self, name: str) -> str:
        return self.key(name).removesuffix(self.engine.suffix) + ".ngm"

    def published(self, name: str) -> Path:
        """Hosts mix from our own format, whatever trained the component."""
        file = self.file(name)
        return self.night.once(self.published_key(name), lambda out: lm.save(lm.load(file), out))

    def model(self, name: str) -> lm.Model:
        return lm.load(self.published(name))

    @cached_property
    def _words(self) -> list[str]:
        return [*SPECIALS, *self.night.vocabulary]

    @cached_property
    def _spelt(self) -> NDArray[np.object_]:
        return np.array(self._words, object)

    @cached_property
    def _vocabulary_fingerprint(self) -> str:
        return fingerprint(self.night.vocabulary)

    @cached_property
    def _word_ids(self) -> Indices:
        """The vocabulary's id for each of the collection's words."""
        ids = lm.Model(self._words, []).ids(self.night.collection.words).astype(np.int64)
        ids[:FIRST_WORD] = range(FIRST_WORD)
        return ids

    @cached_property
    def _bags(self) -> "csr_array":
        bags = self.night.collection.counts(np.arange(len(self.night.collection)))
        bags.data = damped(bags.data)
        return bags

    @cached_property
    def _bag_sizes(self) -> Floats:
        return self._bags.astype(np.float64).sum(axis=1)

    def unigram_tokens(self, topic: str) -> float:
        """The sum of its unigram component's counts."""
        return round(float(self._bag_sizes[self.slices[Kind.UNIGRAMS.name_for(topic)].documents].sum()), 1)

    def _word_counts(self, documents: Indices) -> Floats:
        """For each word of the vocabulary. A document's repeats count less, as they do in telling its topic."""
        bags = self._bags[documents]
        return np.bincount(self._word_ids[bags.indices], bags.data, len(self._words)).astype(np.float64)

    def _make(self, name: str, out: Path) -> None:
        with _naming(name):
            if each := self.standing.get(name):
                self._standing(each, out)
            elif Kind.of(name) is Kind.ROSTER:
                self.rosters.train(name, out)
            else:
                self._train(self.slices[name], out)

    def _train(self, part: Slice, out: Path) -> None:
        if part.kind == Kind.UNIGRAMS:
            counts = self._word_counts(part.documents)
            used = np.flatnonzero((counts > 0) | (np.arange(len(counts)) <= END) | part.every_word)
            lm.save(unigram_model(self._spelt[used].tolist(), counts[used]), out)
            return
        text, vocabulary = self.night.collection.text(part.documents), self.night.vocabulary
        if not part.every_word:
            ids = np.sort(self._word_ids[np.flatnonzero(np.bincount(text.ids))])
            vocabulary = self._spelt[ids[ids >= FIRST_WORD]].tolist()
        model = self.settings.model
        self.engine.train(
            text, vocabulary, model.topic_min_counts if part.kind == Kind.TOPIC else model.min_counts, out
        )

    def _standing(self, component: Standing, out: Path) -> None:
        path = self.night.workspace.file(component.path)
        if not standing.is_model(component.path):
            text = standing.spoken_text([path], self.night.speaker)
            words = set(text.words).difference(SPECIALS, self.night.banned(text.words))
            self.engine.train(text, sorted(words), self.settings.model.topic_min_counts, out)
            return
        model = lm.load(path)
        news = self.night.ranking[:100]
        other_case = [word.swapcase() for word in news]
        if model.knows(other_case).sum() > 2 * model.knows(news).sum() + len(news) // 4:
            raise InputError(
                f"{path}: its words are in another letter case than the workspace's. Change text.case, or the model."
            )
        lm.save(standing.without_words(model, self.night.banned(model.words)), out)
