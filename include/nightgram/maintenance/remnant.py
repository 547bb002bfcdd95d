"""What a night leaves for the next one once some of its documents are forgotten.

The night's shards, seal and models are removed, so the next night rebuilds. Its topics, vocabulary and tuned
weights stay, without the words that only those documents had, so that hosts keep the topic names that they
pull.
"""

import logging
from collections.abc import Container
from dataclasses import replace

import numpy as np

from nightgram import lm
from nightgram.core.fingerprints import Fingerprint
from nightgram.core.names import slug
from nightgram.core.progress import track
from nightgram.corpus import parts
from nightgram.corpus.tally import Tally
from nightgram.errors import NightgramError
from nightgram.night.night import Night
from nightgram.night.plan import FOLDER, OUTPUTS, Passed, Plan, Text, Vocabulary
from nightgram.night.recipes import Tuned
from nightgram.night.records import fingerprint, write_once
from nightgram.night.tidying import remove
from nightgram.storage import Missing
from nightgram.topics.tree import Keys, Node, Tree
from nightgram.workspace import Workspace

log = logging.getLogger(__name__)


def leave_remnants(workspace: Workspace, documents: Keys, sources: Container[str], erasure: int) -> None:
    """Rewrites what each passed night leaves for the next, and removes all other working files.

    A night that is under way therefore stops at its next step.
    """
    storage, kept = workspace.storage, set()
    passed = [key for key in storage.keys(FOLDER) if key.endswith("/passed.json")]
    words = _remaining_words(workspace, documents) if passed else set()
    for key in passed if words else ():
        try:
            night = Night.open(workspace, Passed.read(storage, key).plan)
            kept |= _leave(night, key, documents, words, sources, erasure)
        except NightgramError as error:
            log.warning("The next night cannot carry on from %s: %s", storage.where(key), error)
    remove(storage, set(storage.keys(FOLDER)) - kept)


def _remaining_words(workspace: Workspace, documents: Keys) -> set[str]:
    """The words of the corpus without these documents, in lower case."""
    storage, cleaning, words = workspace.storage, workspace.corpus.cleaning, set[str]()
    for part in track(parts.list_parts(storage), "Reading the words that stay"):
        try:
            table = parts.read(storage, part.cleaned(cleaning), ["key", "spoken"])
        except (
            Missing
        ):  # the part is not cleaned yet, or has been merged; at worst a word is dropped too soon
            continue
        spoken = table["spoken"].filter(~np.isin(table["key"].to_numpy(), documents)).drop_null()
        words.update(lm.Text.from_lines(spoken.to_pylist()).words[3:])
    return {word.lower() for word in words}


def _leave(
    night: Night, passed: str, documents: Keys, words: set[str], sources: Container[str], erasure: int
) -> set[str]:
    storage, old, name = night.storage, night.plan, fingerprint(night.plan.key, erasure)
    tree = _pruned(night.tree, documents, words)
    lost = {f"topic {name}" for name in night.tree.nodes if name not in tree.nodes}
    tuned = Tuned.of(night)
    memory = {name: each for name, each in tuned.memory.items() if name not in lost}
    prepared = [name for name in tuned.prepared if name in tree.nodes]
    fates = {source: each for source, each in old.text.tally.fates.items() if source not in sources}
    plan = Plan(
        date=old.date,
        folder=old.folder,
        settings=old.settings,
        text=Text(tally=Tally(fates=fates)),
        files=old.files,
        fingerprint=Fingerprint.of(name, erasure),
        key=f"{old.folder}/plan-{name}.json",
        outputs={step: f"{old.folder}/{step}-{name}{suffix}" for step, suffix in OUTPUTS.items()},
    )
    write_once(storage, plan.outputs["topics"], tree.save)
    Vocabulary(words=[word for word in night.vocabulary if word.lower() in words]).write(
        storage, plan.outputs["vocabulary"]
    )
    Tuned(recipes={}, topics={}, tokens=0, memory=memory, on_speech=tuned.on_speech, prepared=prepared).write(
        storage, plan.outputs["recipes"]
    )
    plan.write(storage, plan.key)
    Passed(plan=plan.key).write(storage, passed)
    return {passed, plan.key, *plan.outputs.values()}


def _pruned(tree: Tree, forgotten: Keys, words: set[str]) -> Tree:
    """The tree without the topics that are left empty, or are named for a word that has gone."""
    spelt = {"topic", *map(slug, words)}
    nodes: dict[str, Node] = {}
    for name in sorted(tree.nodes, key=lambda name: len(tree.lineage(name))):
        node = tree.nodes[name]
        keys = node.keys[~np.isin(node.keys, forgotten)]
        own = set(name.split("-")).difference((node.parent or "").split("-"))
        sayable = node.active is None or all(part in spelt or part.isdigit() for part in own)
        if len(keys) and sayable and (node.parent is None or node.parent in nodes):
            nodes[name] = replace(
                node, keys=keys, keywords=[word for word in node.keywords if word.lower() in words]
            )
    return Tree(dict(sorted(nodes.items())), tree.keys[~np.isin(tree.keys, forgotten)])
