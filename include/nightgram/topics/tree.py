"""A night's topics and their documents, as stored."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from nightgram.core.arrays import load_arrays, save_arrays

FORMAT = 1
Keys = NDArray[np.uint64]


def lineage(topic: str, parents: Mapping[str, str]) -> list[str]:
    """The topic, its parent, and so on up."""
    line = [topic]
    while line[-1] in parents and parents[line[-1]] not in line:
        line.append(parents[line[-1]])
    return line


@dataclass(frozen=True)
class Node:
    keys: Keys
    """The keys of the topic's documents, including those of its descendants."""
    parent: str | None
    keywords: list[str]
    active: int | None
    """The last day on which the topic had news, if clustering found it. None for a label's topic."""


@dataclass(frozen=True)
class Tree:
    nodes: dict[str, Node] = field(default_factory=dict)
    keys: Keys = field(default_factory=lambda: np.empty(0, np.uint64))
    """The documents that the last rebuild sorted. Those that were assigned since are only in the nodes."""

    @cached_property
    def parents(self) -> dict[str, str]:
        return {name: node.parent for name, node in self.nodes.items() if node.parent}

    def lineage(self, topic: str) -> list[str]:
        return lineage(topic, self.parents)

    def with_ancestors(self, topics: Iterable[str]) -> set[str]:
        return {each for topic in topics for each in self.lineage(topic)}

    def added_since(self, sealed: "Tree") -> dict[str, Keys]:
        """Returns each topic's documents that were assigned after the rebuild which made `sealed`."""
        return {
            name: node.keys[len(sealed.nodes[name].keys) if name in sealed.nodes else 0 :]
            for name, node in self.nodes.items()
        }

    def save(self, path: Path) -> None:
        nodes = self.nodes.values()
        rows = [[name, node.parent, node.keywords, node.active] for name, node in self.nodes.items()]
        members = np.concatenate([self.keys[:0], *(node.keys for node in nodes)])
        ends = np.cumsum([len(node.keys) for node in nodes], dtype=np.int64)
        save_arrays(path, "topic tree", FORMAT, {"nodes": rows}, keys=self.keys, members=members, ends=ends)

    @classmethod
    def load(cls, path: Path) -> Self:
        header, arrays = load_arrays(path, "topic tree", FORMAT)
        members = np.split(arrays["members"], arrays["ends"])
        nodes = {
            name: Node(keys, *rest) for (name, *rest), keys in zip(header["nodes"], members, strict=False)
        }
        return cls(nodes, arrays["keys"])
