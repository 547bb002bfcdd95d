"""The base model that the `roster` command adapts, and the text that the command learns from."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np

from nightgram import lm
from nightgram.corpus.collection import Collection
from nightgram.corpus.view import extend, read_shard
from nightgram.errors import InputError
from nightgram.night.night import Night
from nightgram.night.plan import last_passed
from nightgram.releases.choice import resolve
from nightgram.releases.manifest import Manifest
from nightgram.releases.recipe import GENERAL
from nightgram.rosters.person import Person
from nightgram.rosters.sample import MOST_TOKENS, Sample
from nightgram.storage.folder import Folder
from nightgram.tuning.holdout import Catalogue
from nightgram.workspace import Workspace


@dataclass(frozen=True)
class Base:
    model: lm.Model
    topics: Sequence[str] = ()
    release: Manifest | None = None

    def among(self, people: Sequence[Person]) -> list[Person]:
        """Returns the people who belong in this image. A topic's image leaves out the people of other topics."""
        if not self.release or not self.topics:
            return list(people)
        known, lineage = self.release.topics, list(self.topics)
        for topic in lineage:  # the list grows as parents are added, up to the root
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
    """Returns the training text of the base's night and topics, or else a sample of the workspace's corpus."""
    day, storage = base.release.date if base.release else date.max, workspace.storage
    plan = last_passed(storage, date.fromordinal(day.toordinal() + 1)) if base.release else None
    if plan and (night := Night.open(workspace, plan)).plan.seal:
        topics = [topic for topic in base.topics if topic in night.tree.nodes]
        return Sample.of_corpus(storage, night.newest_text(topics, MOST_TOKENS))
    with tempfile.TemporaryDirectory(prefix="nightgram-") as folder:
        scratch, newest = Folder(Path(folder)), Collection.join([])
        view = extend(workspace.corpus, scratch, "shards", None, day)
        for shard in view.shards:
            newest = Collection.join([newest, read_shard(scratch, view, shard)])
            newest = newest.take(Catalogue.of(newest).newest(np.arange(len(newest)), MOST_TOKENS))
        return Sample.of_corpus(storage, newest)


def case_of(base: Base) -> str:
    """The letter case of a model's words, as `text.case` names it."""
    words = [word for word in base.model.words if word[0].isalpha() and word.lower() != word.upper()]
    for case, is_so in (("lower", str.islower), ("upper", str.isupper)):
        if sum(map(is_so, words)) >= 0.98 * len(words):
            return case
    return "true"
