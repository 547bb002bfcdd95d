"""Builds a model in which a roster's people occur in the same contexts as the people of a text."""

import logging
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from nightgram import lm
from nightgram.config.rosters import Expansion
from nightgram.lm.model import SPECIALS
from nightgram.rosters.expansion import expand
from nightgram.rosters.forms import Inflector, Words
from nightgram.rosters.marking import mark
from nightgram.rosters.person import Person
from nightgram.rosters.sample import Sample

Banned = Callable[[list[str]], set[str]]
"""Picks the banned words from a list."""
FEW_MENTIONS = 20
# The names' least share of unigram probability, so that a form which the text lacks can be said.
LEAST_SHARE = 0.001
BLIND_SHARE = 0.03  # the same, if there are too few mentions to learn from; about names' share of news
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class RosterModel:
    model: lm.Model
    forms: int
    mentions: int
    """How many mentions of people the contexts were learnt from."""


@dataclass(frozen=True)
class Builder:
    inflector: Inflector
    settings: Expansion
    banned: Banned

    def build(
        self, people: Sequence[Person], sample: Sample, vocabulary: Collection[str], order: int
    ) -> RosterModel:
        """Builds a model of the people's names, and of the sample's words that are in `vocabulary`."""
        members = self.members(people)
        text, mentions = mark(sample, people, self.inflector)
        marks = text.words[len(sample.words) :]
        allowed = {*vocabulary, *marks}.difference(SPECIALS, self.banned(sample.words))
        used = [text.words[word] for word in np.flatnonzero(np.bincount(text.ids)).tolist()]
        model = lm.train(text, max(2, order), vocabulary=[word for word in used if word in allowed])
        return self._expanded(model, text, {name: [] for name in marks} | members, mentions)

    def adapt(self, base: lm.Model, people: Sequence[Person], sample: Sample) -> RosterModel:
        """Merges the roster's model into the base by counts.

        After a name that the base hardly knows, the roster's model alone predicts the next word.
        """
        if sample.spoken:
            own = self.build(people, sample, base.words, base.order)
        else:
            text = lm.Text.from_lines([])
            model = base if base.order > 1 else lm.Model(base.words, _with_empty_bigrams(base))
            own = self._expanded(model, text, self.members(people), 0)
        weight = self.settings.weight
        return replace(own, model=lm.merge_counts([base, own.model], [1 - weight, weight]))

    def members(self, people: Sequence[Person]) -> dict[str, list[Words]]:
        """Returns the names in each class.

        If a surname or a given name is banned, all its inflected forms are left out too.
        """
        say, classes = self.inflector.say, dict[str, set[Words]]()
        forms = {person: self.inflector.forms(person) for person in people}
        banned = self.banned(sorted({word for own in forms.values() for form in own for word in form.words}))
        for person, own in forms.items():
            for form in own:
                if banned.isdisjoint((*form.words, *say(person.name if form.full else person.surname))):
                    words = ("_".join(form.words),) if self.settings.multiwords else form.words
                    classes.setdefault(form.word_class, set()).add(words)
        return {name: sorted(classes[name]) for name in sorted(classes)}

    def _expanded(
        self, model: lm.Model, text: lm.Text, classes: dict[str, list[Words]], mentions: int
    ) -> RosterModel:
        if blind := mentions < FEW_MENTIONS:
            log.warning(
                "The text has %d mentions of people, too few to learn where names stand. "
                "The roster's names are made about equally likely everywhere.",
                mentions,
            )
        model = expand(model, text, classes, self.settings.max_ngrams, BLIND_SHARE if blind else LEAST_SHARE)
        return RosterModel(model, len({words for names in classes.values() for words in names}), mentions)


def _with_empty_bigrams(model: lm.Model) -> list[lm.Level]:
    """Adds an empty bigram level to a unigram model, to make room for names of two words."""
    unigrams, nothing = model.levels[0], np.empty(0, np.float32)
    return [
        replace(unigrams, backoffs=np.zeros(len(unigrams), np.float32)),
        lm.Level(unigrams.keys[:0], unigrams.suffixes[:0], nothing, nothing),
    ]
