"""Tuning a night's recipes on its newest text, with the components of the night before."""

from collections import defaultdict
from functools import cache, cached_property, lru_cache, partial

import numpy as np

from nightgram import lm
from nightgram.core.arrays import Floats, Indices
from nightgram.core.progress import track
from nightgram.corpus.collection import END
from nightgram.errors import InputError
from nightgram.lm.marginals import log_ratios
from nightgram.night.components import Components
from nightgram.night.night import Night
from nightgram.night.plan import Record
from nightgram.releases.component_names import Kind
from nightgram.releases.recipe import GENERAL, UNIGRAMS, Recipe, Topic
from nightgram.tuning.evidence import Evidence
from nightgram.tuning.tuning import LINEAGE, Candidate, Memory, Trial, Tuner, marginal_shares

OPENING = 4  # sentences from which a document's topic is told
LEAST_GAIN = 0.005  # less is what fitting the shared coefficients gives by chance
OPEN_RATIOS = 8  # a parent's are needed again by each of its subtopics
SEEN_SHARE = 0.98  # unseen text never has so many of its longest contexts in the corpus


class Tuned(Record):
    recipes: dict[str, Recipe]
    topics: dict[str, Topic]
    tokens: int
    """How many the general recipe was tuned on."""
    memory: dict[str, Memory]


def tuned(night: Night) -> Tuned:
    if not night.storage.exists(night.plan.outputs["recipes"]):
        _Tuning(night).run().write(night.storage, night.plan.outputs["recipes"])
    return Tuned.read(night.storage, night.plan.outputs["recipes"])


class _Tuning:
    def __init__(self, night: Night) -> None:
        self.night, self.components = night, Components(night)
        self.documents = np.array(night.plan.tuning, np.int64)
        self.shifted = Components(night.shifted if night.shifted and len(self.documents) else night)
        self.standing = [name for name, each in self.components.standing.items() if not each.weight]
        settings = night.settings.tuning
        if not self.components.own_engine:
            settings = settings.model_copy(update={"history": False, "marginals": False})
        earlier = tuned(night.last).memory if night.last else {}
        order, em = night.settings.model.order, self.components.engine.em
        self.tuner = Tuner(list(night.packages), self.standing, order, settings, earlier, em)
        self._word_ids = cache(lambda model: self.corpus.ids(model.words))
        self._log_ratios = lru_cache(OPEN_RATIOS)(self._ratios)

    def run(self) -> Tuned:
        news = self._trial(self.night.collection.text(self.documents), self.shifted)
        trial = self._own_trial() or news
        general = self.tuner.general(trial)
        recipes, topics = {GENERAL: self._with_fixed(general, None)}, {}
        for level, candidates in self._candidates(news, general).items():
            for topic, recipe in self.tuner.topics(level, candidates).items():
                node, gain = self.night.tree.nodes[topic], self.tuner.gain(topic)
                fallback = gain is not None and gain < LEAST_GAIN
                recipes[topic] = self._with_fixed(general if fallback else recipe, topic)
                topics[topic] = Topic(
                    keywords=node.keywords,
                    documents=len(node.keys),
                    words=int(
                        np.count_nonzero(self.night.collection.text(self.night.members[topic]).ids != END)
                    ),
                    parent=node.parent,
                    gain=gain,
                    fallback=fallback,
                )
        return Tuned(
            recipes=recipes, topics=dict(sorted(topics.items())), tokens=trial.size, memory=self.tuner.memory
        )

    def _with_fixed(self, recipe: Recipe, topic: str | None) -> Recipe:
        fixed = self.components.fixed_weights(topic)
        weights = {name: weight * (1 - sum(fixed.values())) for name, weight in recipe.weights.items()}
        return recipe.model_copy(update={"weights": weights | fixed})

    def _evidence(self, components: Components, name: str, text: lm.Text) -> Evidence:
        model = components.model(name)
        return Evidence(model, text, components.engine.score(model, components.file(name), text))

    def _trial(self, text: lm.Text, components: Components) -> Trial:
        """The packages and the standing components, on the tokens that one of them knows."""
        if not len(text.ids):
            return Trial({}, 0)
        packages = [name for name in self.night.packages if name in components.night.packages]
        evidence = {name: self._evidence(components, name, text) for name in track(packages, "Scoring")}
        evidence |= {name: self._evidence(self.components, name, text) for name in self.standing}
        known = np.flatnonzero(
            sum((each.probabilities for each in evidence.values()), np.zeros(len(text.ids)))
        )
        return Trial({name: (each, known) for name, each in evidence.items()}, len(known))

    def _own_trial(self) -> Trial | None:
        if not (text := self.night.own_tuning_text):
            return None
        trial = self._trial(text, self.components)
        inner = np.flatnonzero(np.min([np.roll(text.ids, step) != END for step in range(1, 6)], axis=0))
        for name, (evidence, _) in trial.evidence.items():
            if (
                len(inner) > 100
                and evidence.model.order > 2
                and np.mean(evidence.contexts[-1][inner] >= 0) > SEEN_SHARE
            ):
                files = ", ".join(self.night.settings.tuning.text)
                raise InputError(
                    f"{files}: the component {name} is trained on this tuning text. Tune on unseen text."
                )
        return trial

    def _candidates(self, news: Trial, general: Recipe) -> dict[str, dict[str, Candidate]]:
        """Tonight's topics by level, each with the tuning text that a host would have taken for it."""
        night, collection = self.night, self.night.collection
        known = next(iter(news.evidence.values()))[1] if news.size else self.documents[:0]
        likelihoods = (
            self.tuner.likelihoods(news, general.weights, general.history) if news.size else np.empty(0)
        )
        text, tokens = collection.text(self.documents), self._tokens_by_topic(known)
        is_known = np.bincount(known, minlength=len(text.ids)) > 0
        own: dict[str, Evidence] = {}
        for topic in track([topic for topic in tokens if self._is_shifted(topic)], "Scoring topics"):
            # Whole sentences, so that contexts stay what they are.
            own[topic] = self._evidence(
                self.shifted, Kind.TOPIC.name_for(topic), lm.Text(text.words, text.ids[tokens[topic]])
            )
        levels: dict[str, dict[str, Candidate]] = defaultdict(dict)
        for topic, documents in night.members.items():
            lineage = night.tree.lineage(topic)[: len(LINEAGE)]
            places = tokens[topic][is_known[tokens[topic]]] if topic in own else known[:0]
            evidence = (
                {name: (each, places) for name, (each, _) in news.evidence.items()} if len(places) else {}
            )
            for role, name in zip(LINEAGE, lineage, strict=False):
                if name in own and len(places):
                    evidence[role] = own[name], tokens[name].searchsorted(places)
            trial = Trial(evidence, len(places))
            scaled = lineage[:2] if self.components.with_marginals else []
            levels["subtopics" if len(lineage) > 1 else "top topics"][topic] = Candidate(
                [Kind.TOPIC.name_for(name) for name in lineage],
                {Kind.UNIGRAMS.name_for(name): self.components.unigram_tokens(name) for name in scaled},
                collection.size(documents),
                trial,
                likelihoods[known.searchsorted(places)],
                partial(self._scaling, trial, [name for name in scaled if name in own]),
            )
        return levels

    def _tokens_by_topic(self, known: Indices) -> dict[str, Indices]:
        """Of each document, the sentences after those that tell its topic. A new topic takes its own members."""
        collection, tree, before = self.night.collection, self.night.tree, self.shifted.night
        new = {
            topic: set(self.night.members[topic]) for topic in tree.nodes if topic not in before.tree.nodes
        }
        pieces: dict[str, list[Indices]] = defaultdict(list)
        start = 0
        for document in self.documents if len(known) else ():
            ids = collection.tokens(document)
            opening = collection.opening(
                document, max(1, min(OPENING, int(np.count_nonzero(ids == END)) // 2))
            )
            told = before.identifier.identify(collection.spell(ids[:opening])) if before.identifier else {}
            topics = {*told, *(topic for topic, members in new.items() if document in members)} & set(
                tree.nodes
            )
            for topic in sorted(tree.with_ancestors(topics)):
                if opening < len(ids):
                    pieces[topic].append(np.arange(start + opening, start + len(ids)))
            start += len(ids)
        return {topic: np.concatenate(each) for topic, each in pieces.items()}

    def _is_shifted(self, topic: str) -> bool:
        """Whether the topic has a component that has not seen the tuning text. A new one gets it here."""
        if Kind.TOPIC.name_for(topic) not in self.shifted.slices:
            documents = self.shifted.night.among_training(self.night.tree.nodes[topic].keys)
            if not len(documents):
                return False
            self.shifted.slices |= self.shifted.of_topic(topic, documents)
            if self.shifted.with_marginals:
                self.shifted.slices.setdefault(UNIGRAMS, self.shifted.corpus_unigrams)
        return True

    def _ratios(self, topic: str) -> Floats:
        model = self.shifted.model(Kind.UNIGRAMS.name_for(topic))
        return log_ratios(model, self.shifted.unigram_tokens(topic), self.corpus)

    @cached_property
    def corpus(self) -> lm.Model:
        return self.shifted.model(UNIGRAMS)

    def _scaling(self, trial: Trial, topics: list[str], weights: Floats, exponents: Floats) -> Floats:
        logs = np.zeros(len(self.corpus.words), np.float32)
        for topic, share in zip(topics, marginal_shares(len(topics)), strict=True):
            logs += share * self._log_ratios(topic)
        factors = 10 ** (logs[:, None] * exponents)
        masses, words = np.zeros((trial.size, len(exponents))), np.zeros(trial.size, np.int32)
        for role, (evidence, tokens) in trial.evidence.items():
            ids, own = self._word_ids(evidence.model), weights[self.tuner.roles.index(role)]
            words = np.maximum(words, ids[evidence.ids[tokens]])
            if own.any():
                masses += own[:, None] * evidence.scaled_mass(tokens, factors.take(ids, axis=0))
        return factors[words] / masses
