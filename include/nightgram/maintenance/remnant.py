"""What a night leaves for the next one once some of its documents are forgotten.

Its models go. Its topics, vocabulary and tuned weights stay, without the words that only those documents had,
so that hosts keep the topic names that they pull.
"""

import logging
from collections.abc import Container
from dataclasses import replace

import numpy as np

from nightgram.core.fingerprints import Fingerprint
from nightgram.core.names import slug
from nightgram.corpus.collection import FIRST_WORD, Collection
from nightgram.corpus.tally import Tally
from nightgram.errors import NightgramError
from nightgram.night.night import Night, Vocabulary
from nightgram.night.plan import FOLDER, Passed, Text, fingerprint
from nightgram.night.recipes import Tuned
from nightgram.night.tidying import remove
from nightgram.topics.tree import Keys, Node, Tree
from nightgram.workspace import Workspace

log = logging.getLogger(__name__)


def leave_remnants(workspace: Workspace, documents: Keys, sources: Container[str], erasure: int) -> None:
    """Removes all else of the working files, so a night that is under way stops at its next step."""
    storage, kept = workspace.storage, set()
    for key in storage.keys(FOLDER):
        if key.endswith("/passed.json"):
            try:
                night = Night.open(workspace, Passed.read(storage, key).plan)
                kept |= _leave(night, key, documents, sources, erasure)
            except NightgramError as error:
                log.warning("The next night cannot carry on from %s: %s", storage.where(key), error)
    remove(storage, set(storage.keys(FOLDER)) - kept)


def _leave(night: Night, passed: str, documents: Keys, sources: Container[str], erasure: int) -> set[str]:
    storage, old = night.storage, night.plan
    collection = _without(night.collection, documents)
    if not len(collection):
        return set()
    words, tuned = set(collection.words), Tuned.read(storage, old.outputs["recipes"])
    tree = _pruned(night.tree, collection.keys, words)
    lost = {f"topic {name}" for name in night.tree.nodes if name not in tree.nodes}
    memory = {name: each for name, each in tuned.memory.items() if name not in lost}
    vocabulary = [word for word in night.vocabulary if word in words]

    name = fingerprint(old.key, erasure)
    fates = {source: each for source, each in old.text.tally.fates.items() if source not in sources}
    text = Text(collection=f"{old.folder}/collection-{name}.npz", fingerprint=name, tally=Tally(fates=fates))
    changes = {
        "text": text,
        "fingerprint": Fingerprint.of(name, erasure),
        "files": old.files | {"": name},  # no night tunes with one whose files differ from its own
        "last": None,
        "shifted": None,
        "tuning": [],
    }
    plan = old.model_copy(update=changes).fixed(storage)
    night.once(text.collection, collection.save)
    night.once(plan.outputs["topics"], tree.save)
    Vocabulary(words=vocabulary).write(storage, plan.outputs["vocabulary"])
    Tuned(recipes={}, topics={}, tokens=0, memory=memory).write(storage, plan.outputs["recipes"])
    Passed(plan=plan.key).write(storage, passed)
    return {passed, plan.key, text.collection, *plan.outputs.values()}


def _without(collection: Collection, documents: Keys) -> Collection:
    rest = collection.without(np.flatnonzero(np.isin(collection.keys, documents)))
    used = np.bincount(rest.ids, minlength=len(rest.words)) > 0
    used[:FIRST_WORD] = True
    numbers = (np.cumsum(used) - 1).astype(np.int32)
    return replace(rest, words=[rest.words[word] for word in np.flatnonzero(used)], ids=numbers[rest.ids])


def _pruned(tree: Tree, documents: Keys, words: set[str]) -> Tree:
    """Without the topics that are left empty, or are named for a word that has gone."""
    spelt = {"topic", *map(slug, words)}
    nodes: dict[str, Node] = {}
    for name in sorted(tree.nodes, key=lambda name: len(tree.lineage(name))):
        node = tree.nodes[name]
        keys = node.keys[np.isin(node.keys, documents)]
        own = set(name.split("-")).difference((node.parent or "").split("-"))
        sayable = node.active is None or all(part in spelt or part.isdigit() for part in own)
        if len(keys) and sayable and (node.parent is None or node.parent in nodes):
            nodes[name] = replace(node, keys=keys, keywords=[word for word in node.keywords if word in words])
    return Tree(dict(sorted(nodes.items())), tree.keys[np.isin(tree.keys, documents)])
