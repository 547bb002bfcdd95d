"""A night's components: what each is made from, and its files.

A component of the corpus is the sum of its sealed counts, if it has any, and the counts of its recent
documents. Standing and roster components are stored as whole models, as is everything that SRILM or KenLM
trains.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from nightgram import lm
from nightgram.core.arrays import Indices, Mask
from nightgram.core.progress import track
from nightgram.lm.counts import SUFFIX, NgramCounts, estimate_model, read_counts, write_counts
from nightgram.lm.model import SPECIALS
from nightgram.lm.scoring import model_ids
from nightgram.native import threads
from nightgram.night.budget import Budget
from nightgram.night.counting import PartCounter, min_counts_for, naming
from nightgram.night.engines import engine_for
from nightgram.night.night import Night
from nightgram.night.records import fingerprint, write_once
from nightgram.night.rosters import Rosters
from nightgram.night.seal import TextSize
from nightgram.night.sealed_text import sealed_pieces
from nightgram.night.standing import make_standing, standing_key
from nightgram.releases.component_names import Kind
from nightgram.releases.manifest import component_path, counts_path
from nightgram.releases.recipe import UNIGRAMS
from nightgram.tuning import speech
from nightgram.tuning.time import base_package


@dataclass(frozen=True)
class Slice:
    """The text of a component of the corpus."""

    documents: Indices
    """The component's documents in the window, without those that its sealed part has counted."""
    sealed: str | None = None
    """The name of the component's sealed part, if it has one."""
    topic: str | None = None
    every_word: bool = False
    """Whether the component lists the whole vocabulary, as one component of every mixture must."""


class Components:
    """Trains and loads a night's components.

    With `shifted`, they leave out the newest documents, so that those documents can tune the weights.
    """

    def __init__(self, night: Night, shifted: bool = False) -> None:
        self.night, self.settings, self.shifted = night, night.settings, shifted
        self.engine = engine_for(self.settings.model)
        self.own_engine = self.settings.model.engine == "nightgram"
        self.with_marginals = self.settings.tuning.marginals and self.own_engine
        self.standing = {Kind.STANDING.name_for(each.name): each for each in self.settings.components}
        self.rosters = Rosters(night)
        self.packages = night.window.packages(shifted)

    @cached_property
    def slices(self) -> dict[str, Slice]:
        night, sealed_topics = self.night, self.night.seal.topics.sizes
        base = base_package(self.settings.time)[0] if night.seal.text.base_tokens else None
        slices = {
            name: Slice(documents, name if name == base else None, every_word=not (rank or base))
            for rank, (name, documents) in enumerate(self.packages.items())
        }
        slices |= self.speech
        for topic, documents in night.members.items():
            own = self._before_the_shift(documents)
            for kind in (
                (Kind.TOPIC, Kind.UNIGRAMS)[: 1 + self.with_marginals]
                if topic in sealed_topics or len(own)
                else ()
            ):
                name = kind.name_for(topic)
                slices[name] = Slice(own, name if topic in sealed_topics else None, topic)
        if night.members and self.with_marginals:
            slices[UNIGRAMS] = Slice(self._before_the_shift(night.window.recent), UNIGRAMS)
        return slices

    @cached_property
    def speech(self) -> dict[str, Slice]:
        """The components of transcripts, and that of the articles' conversational sentences."""
        window, sealed = self.night.window, self.night.seal.text.speech
        parts = window.transcripts(self.shifted)
        if speech.CONVERSATION in sealed:
            recent = self._before_the_shift(window.recent)
            parts[speech.CONVERSATION] = recent[self._conversation.collection.sizes[recent] > 0]
        return {name: Slice(own, name if name in sealed else None) for name, own in parts.items()}

    @cached_property
    def _conversation(self) -> PartCounter:
        sentences = speech.conversation(self.night.collection, self.settings.language)
        return PartCounter(sentences, self.night.vocabulary, self.settings.model)

    def _counter_for(self, part: Slice) -> PartCounter:
        return self._conversation if part.sealed == speech.CONVERSATION else self._counter

    def pooled(self) -> Slice:
        """Returns the text of one model of the whole corpus, for a time scheme that has no such package."""
        window, base = self.night.window, base_package(self.settings.time)[0]
        sealed = base if self.night.seal.text.base_tokens else None
        return Slice(window.training[~window.in_base[window.training]], sealed, every_word=True)

    def _before_the_shift(self, documents: Indices) -> Indices:
        return documents[~self._is_newest[documents]] if self.shifted else documents

    @cached_property
    def _is_newest(self) -> Mask:
        return np.isin(np.arange(len(self.night.collection)), self.night.window.newest)

    def to_train(self) -> dict[str, int]:
        """Returns the components that need training tonight, each with its number of recent tokens."""
        sizes = {name: self.night.collection.size(part.documents) for name, part in self.slices.items()}
        own = {name: size for name, size in sizes.items() if size or not self.own_engine}
        return own | dict.fromkeys([*self.standing, *self.rosters.groups], 0)

    def topic_size(self, topic: str) -> TextSize:
        sealed = self.night.seal.topics.sizes.get(topic, TextSize())
        recent = self._counter.size(self.slices[Kind.TOPIC.name_for(topic)].documents)
        return TextSize(**{name: value + getattr(recent, name) for name, value in sealed})

    def fixed_weights(self, topic: str | None) -> dict[str, float]:
        """Returns the weights that the operator has fixed in a topic's image, or in the general image for None."""
        fixed = {name: each.weight for name, each in self.standing.items() if each.weight}
        return fixed | self.rosters.weights(topic)

    def files(self, name: str) -> dict[str, str]:
        """The storage key of each file that a release has for the component, by its path in the release."""
        if not self._is_counted(name):
            return {component_path(name): self._key(name, ".ngm")}
        part = self.slices[name]
        files = {counts_path(name, "sealed"): self.night.seal.counts_key(part.sealed)} if part.sealed else {}
        return files | ({counts_path(name, "recent"): self._key(name, SUFFIX)} if len(part.documents) else {})

    def engine_file(self, name: str) -> Path:
        """The file that SRILM scores and mixes. It is there once the component is trained."""
        return self.night.storage.local(self._key(name, self.engine.suffix))

    def model(self, name: str, text: lm.Text | None = None) -> lm.Model:
        """Returns a component's model. If `text` is given, n-grams that are not needed to score it may be left out."""
        storage = self.night.storage
        if not self._is_counted(name):
            return lm.load(storage.local(self._key(name, ".ngm")))
        part = self.slices[name]
        counts = [read_counts(storage.local(self.night.seal.counts_key(part.sealed)))] if part.sealed else []
        if len(part.documents):
            # Shifted counts are needed only once, and so are not stored.
            is_stored = not self.shifted and storage.exists(key := self._key(name, SUFFIX))
            counts.append(read_counts(storage.local(key)) if is_stored else self._recent_counts(name))
        return estimate_model(counts, text)

    def prepare(self, name: str) -> None:
        """Trains a component that is stored as a whole model, unless its file exists.

        Counted components need nothing.
        """
        if self._is_counted(name):
            return
        storage, key = self.night.storage, self._key(name, self.engine.suffix)
        with naming(name):
            write_once(storage, key, partial(self._train, name))
        write_once(storage, self._key(name, ".ngm"), lambda out: lm.save(lm.load(storage.local(key)), out))

    def write_counts(self, name: str) -> None:
        """Writes the recent part of a counted component, if it has one."""
        if self._is_counted(name) and len(self.slices[name].documents):
            write_once(
                self.night.storage,
                self._key(name, SUFFIX),
                lambda out: write_counts(self._recent_counts(name), out),
            )

    def _is_counted(self, name: str) -> bool:
        return self.own_engine and not Kind.of(name).is_operators

    def _key(self, name: str, suffix: str) -> str:
        if each := self.standing.get(name):
            return standing_key(self.night.plan, each) + suffix
        if Kind.of(name) is Kind.ROSTER:
            inputs: tuple[object, ...] = (self.rosters.fingerprint(name),)
        else:
            part = self.slices[name]
            inputs = part.documents.data, part.sealed, part.every_word
        return self.night.plan.key_for("component", suffix, Kind.of(name).value, self._shared_inputs, *inputs)

    @cached_property
    def _shared_inputs(self) -> str:
        return fingerprint(self.settings.model, self.night.plan.outputs["vocabulary"])

    @cached_property
    def _counter(self) -> PartCounter:
        return PartCounter(self.night.collection, self.night.vocabulary, self.settings.model)

    @cached_property
    def _most_ngrams(self) -> int | None:
        budget = Budget.of(self.settings, self.night.vocabulary)
        return budget.recent(self.night.seal.base, self.night.collection.size(self.night.window.recent))

    def _recent_counts(self, name: str) -> NgramCounts:
        part = self.slices[name]
        # A recent part may be tiny: the discounts come from its sum with the sealed part.
        with naming(None if part.sealed or self.shifted else name):
            return self._counter_for(part).counts(
                Kind.of(name), part.documents, self._most_ngrams, part.every_word
            )

    def _train(self, name: str, out: Path) -> None:
        if each := self.standing.get(name):
            make_standing(self.night, each, self.engine, out)
        elif Kind.of(name) is Kind.ROSTER:
            self.rosters.train(name, out)
        else:
            text, part = self._whole_text(self.slices[name]), self.slices[name]
            used = (
                np.arange(len(text.words))
                if part.every_word or (part.sealed and not part.topic)
                else np.unique(text.ids)
            )
            vocabulary = [text.words[word] for word in used.tolist() if word >= len(SPECIALS)]
            self.engine.train(text, vocabulary, min_counts_for(Kind.of(name), self.settings.model), out)

    def _whole_text(self, part: Slice) -> lm.Text:
        """A component's sealed and recent text. SRILM and KenLM cannot add to counts, so they train on all of it."""
        seal, known = self.night.seal, lm.Model([*SPECIALS, *self.night.vocabulary], [])
        pieces = (
            list(sealed_pieces(seal, part.sealed, known.words, self.settings.language))
            if part.sealed and not part.topic
            else []
        )
        texts = [self._counter_for(part).collection.text(part.documents)]
        if part.sealed and part.topic:
            texts.insert(0, seal.sample.text(seal.sample.find(seal.tree.nodes[part.topic].keys)))
        return lm.Text(known.words, np.concatenate([*pieces, *(model_ids(known, text) for text in texts)]))


def train(night: Night, names: Sequence[str]) -> None:
    """Reads the window, the tree, the vocabulary and the operator's files. Writes these components' files."""
    components = Components(night)
    for name in track(names, "Training"):  # one at a time, since a whole model may take much memory
        components.prepare(name)
    threads.each(components.write_counts, names)
