"""What the `roster` command adapts, and the text that it learns from."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from nightgram import lm
from nightgram.corpus.collection import Collection
from nightgram.errors import InputError
from nightgram.night.night import Night
from nightgram.night.plan import last_passed
from nightgram.releases.choice import resolve
from nightgram.releases.manifest import Manifest
from nightgram.releases.recipe import GENERAL
from nightgram.rosters.person import Person
from nightgram.rosters.sample import Sample
from nightgram.workspace import Workspace


@dataclass(frozen=True)
class Base:
    model: lm.Model
    topics: Sequence[str] = ()
    release: Manifest | None = None

    def among(self, people: Sequence[Person]) -> list[Person]:
        """A topic's image leaves out the people of the release's other topics."""
        if not self.release or not self.topics:
            return list(people)
        known, lineage = self.release.topics, list(self.topics)
        for topic in lineage:  # which grows, up to the root
            if (parent := known[topic].parent) in known and parent not in lineage:
                lineage.append(parent)
        return [
            person
            for person in people
            if known.keys().isdisjoint(person.topics) or set(lineage).intersection(person.topics)
        ]


def current_image(workspace: Workspace, label: str) -> Base:
    store = workspace.store
    if not (release := store.current()):
        raise InputError(f"{store.storage.location} holds no release. Run a night first, or give --base.")
    name, recipe = resolve(release, label)
    topics = [topic for topic in name.split("+") if topic != GENERAL and topic in release.topics]
    return Base(store.image(release, recipe), topics, release)


def workspace_sample(workspace: Workspace, base: Base) -> Sample:
    """The training text of the base's night and topics. Failing that, whatever the corpus holds."""
    day = base.release.date if base.release else date.max
    if base.release and (plan := last_passed(workspace.storage, date.fromordinal(day.toordinal() + 1))):
        night = Night.open(workspace, plan)
        own = [night.members[topic] for topic in base.topics if topic in night.members]
        documents = np.unique(np.concatenate(own)) if own else night.training
        return Sample.of_corpus(workspace.storage, night.collection, documents)
    table = workspace.corpus.snapshot(day).documents
    if not len(table):
        return Sample([], [], [])
    return Sample.of_corpus(workspace.storage, Collection.from_table(table), np.arange(len(table)))


def case_of(base: Base) -> str:
    """The letter case of a model's words, as `text.case` names it."""
    words = [word for word in base.model.words if word[0].isalpha() and word.lower() != word.upper()]
    for case, is_so in (("lower", str.islower), ("upper", str.isupper)):
        if sum(map(is_so, words)) >= 0.98 * len(words):
            return case
    return "true"
