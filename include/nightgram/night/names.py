"""A release's names: those of the sealed text, and those of the recent text and the rosters."""

import numpy as np
from numpy.typing import NDArray

from nightgram.core.arrays import Keys
from nightgram.corpus.view import read_shard
from nightgram.corpus.written import written_texts
from nightgram.hotwords.table import NameTable
from nightgram.night.brought import Brought
from nightgram.night.night import Night
from nightgram.night.records import write_once
from nightgram.night.rosters import Rosters
from nightgram.night.seal import NAMES, Seal
from nightgram.releases.manifest import names_path
from nightgram.storage import Storage
from nightgram.topics.tree import Tree

MOST_TOKENS = 100_000_000  # a rebuild takes its names from so much of the newest text


def seal_names(brought: Brought, seal: Seal, tree: Tree) -> None:
    """Reads the newest sealed documents as they were written. Writes their names."""
    if seal.has(NAMES):
        return
    shards = (read_shard(seal.storage, seal.view, shard) for shard in seal.view.shards)
    columns = zip(*((shard.keys, shard.days, shard.sizes) for shard in shards), strict=True)
    keys, days, sizes = map(np.concatenate, columns)
    newest = np.argsort(-days, kind="stable")
    newest = newest[np.cumsum(sizes[newest]) <= MOST_TOKENS]
    chosen = newest[~np.isin(keys[newest], np.array([*seal.text.held_out, *seal.text.newest], np.uint64))]
    table = _names_in(brought.workspace.storage, keys[chosen], days[chosen], tree)
    write_once(seal.storage, seal.key(NAMES), _allowed(table, brought).save)


def gather_names(night: Night) -> None:
    """Reads the unsealed documents as they were written, and the rosters. Writes their names."""
    if night.storage.exists(_recent_key(night)):
        return
    collection, window = night.collection, night.window
    chosen = window.unsealed[~window.is_trusted[window.unsealed]]
    found = _names_in(night.workspace.storage, collection.keys[chosen], collection.days[chosen], night.tree)
    table = NameTable.join([found, Rosters(night).written_names()])
    write_once(night.storage, _recent_key(night), _allowed(table, night.brought).save)


def name_tables(night: Night) -> dict[str, str]:
    """The storage key of each of the night's tables, by its path in the release."""
    keys = {names_path("sealed"): night.seal.key(NAMES), names_path("recent"): _recent_key(night)}
    return {path: key for path, key in keys.items() if night.storage.exists(key)}


def _recent_key(night: Night) -> str:
    return night.plan.key_for("names", ".npz", night.plan.key)


def _allowed(table: NameTable, brought: Brought) -> NameTable:
    return table.without(brought.banned) if brought.settings.vocabulary.banned else table


def _names_in(storage: Storage, keys: Keys, days: NDArray[np.int32], tree: Tree) -> NameTable:
    from nightgram.hotwords.finding import Written, find_names

    topics = dict.fromkeys(keys.tolist(), "")
    for topic in sorted(tree.nodes, key=lambda topic: len(tree.lineage(topic))):  # the narrowest is kept
        topics.update((key, topic) for key in tree.nodes[topic].keys.tolist() if key in topics)
    return find_names(
        Written(text, day, topics[key]) for key, day, text in written_texts(storage, keys, days)
    )
