"""Giving topics to the documents that came after a rebuild. The rebuild's own assignments stay as they are."""

from collections import defaultdict
from dataclasses import replace
from functools import cached_property

import numpy as np
from threadpoolctl import threadpool_limits

from nightgram.config.topics import TopicSettings
from nightgram.core.arrays import Indices, Mask
from nightgram.corpus.collection import Collection
from nightgram.topics.clustering import Cluster, Clustering
from nightgram.topics.features import Bags
from nightgram.topics.identifier import Identifier
from nightgram.topics.labels import label_tree
from nightgram.topics.naming import Keywords, new_name
from nightgram.topics.tree import Keys, Node, Tree, lineage

EVERY_TOPIC = "rcut:1000000"


def assign_topics(
    collection: Collection,
    training: Indices,
    recent: Indices,
    bags: Bags,
    sealed: Tree,
    carried: tuple[Tree, Identifier],
    settings: TopicSettings,
) -> Tree:
    """Returns the sealed tree with the recent documents added, and a topic for each new label and new story.

    `recent` are the training documents that the rebuild did not have, and `bags` has a row for each training
    document. `carried` is last night's tree and identifier, so that a document is assigned only once.
    """
    with threadpool_limits(1):  # the order of additions, and so the result, would depend on the cores
        assigner = _Assigner(collection, training, recent, bags, sealed, settings)
        new = assigner.carry_on(carried[0])
        assigner.assign(new, carried[1])
        assigner.found_stories(new)
        return assigner.tree()


class _Assigner:
    """Adds recent documents to a sealed tree. Documents are numbered here by their rows in `bags`."""

    def __init__(
        self,
        collection: Collection,
        training: Indices,
        recent: Indices,
        bags: Bags,
        sealed: Tree,
        settings: TopicSettings,
    ) -> None:
        self.collection, self.training, self.bags = collection, training, bags
        self.sealed, self.settings = sealed, settings
        self.keys, self.days = collection.keys[training], collection.days[training]
        self.recent = training.searchsorted(recent)
        self.nodes = dict(sealed.nodes)
        self.parents = dict(sealed.parents)
        self.rows: dict[str, set[int]] = defaultdict(set)
        """Each topic's recent documents."""
        self._row_of = dict(zip(self.keys.tolist(), range(len(training)), strict=True))

    def carry_on(self, carried: Tree) -> Indices:
        """Takes over last night's assignments and new topics. Returns the recent documents that have no topic."""
        recent = set(self.recent.tolist())
        for name, added in carried.added_since(self.sealed).items():
            self.rows[name] = recent.intersection(self._rows(added).tolist())
            if name not in self.nodes:
                self._found(name, replace(carried.nodes[name], keys=added[:0]))
        return np.array(sorted(recent.difference(*self.rows.values())), np.int64)

    def assign(self, new: Indices, identifier: Identifier) -> None:
        """Assigns each new document to its labels' topics and the best subtopic of each.

        A document with no such label goes to the topics that the identifier finds for it.
        """
        labels = self._by_label()
        numbers = {topic: number for number, topic in enumerate(identifier.topics) if topic in self.nodes}
        subtopics = defaultdict(list)
        for topic in numbers:
            if self.nodes[topic].active is not None:
                above = (each for each in lineage(topic, self.parents) if self.nodes[each].active is None)
                subtopics[next(above, None)].append(topic)
        for row in new.tolist():
            words = self.collection.spell(self.collection.tokens(self.training[row]))
            own = labels[row].difference(self.parents.get(topic) for topic in labels[row])
            if not own:
                own = set(identifier.identify(words, threshold=self.settings.label_threshold)).intersection(
                    numbers
                )
            elif not subtopics.keys().isdisjoint(own) and (
                scores := identifier.identify(words, threshold=EVERY_TOPIC)
            ):
                own |= {max(subtopics[topic], key=scores.__getitem__) for topic in own if topic in subtopics}
            for topic in own:
                self._add(topic, {row})

    def _by_label(self) -> dict[int, set[str]]:
        """Adds the recent documents to their labels' topics, and returns each document's topics.

        A label that now has enough documents becomes a new topic.
        """
        labels = [self.collection.labels[each] for each in self.training[self.recent].tolist()]
        members, parents = label_tree(labels if self.settings.use_labels else [], self.settings, least=1)
        topics: dict[int, set[str]] = defaultdict(set)
        for name in sorted(members, key=lambda name: len(lineage(name, parents))):
            rows, parent = self.recent[members[name]], parents.get(name)
            if name not in self.nodes and len(rows) >= self.settings.min_documents:
                self._found(name, Node(self.keys[:0], parent, self._keywords_of(rows), None))
            if name in self.nodes:
                self._add(name, set(rows.tolist()))
                for row in rows.tolist():
                    topics[row].add(name)
        return topics

    def found_stories(self, new: Indices) -> None:
        """Looks for a new story in each set of sibling clusters.

        A story is a group of recent documents that resemble nothing older. It becomes a topic.
        """
        families, is_new = defaultdict(list), np.isin(np.arange(len(self.keys)), new)
        for name, node in self.nodes.items():
            if node.active is not None:
                families[node.parent].append(name)
        for parent, siblings in families.items():
            stories = sum(name not in self.sealed.nodes for name in siblings)
            has_news = any(is_new[list(self.rows[name])].any() for name in siblings)
            if has_news and stories < max(2, (len(siblings) - stories) // 2):
                self._found_story(parent, siblings, is_new)

    def _found_story(self, parent: str | None, siblings: list[str], is_new: Mask) -> None:
        groups = [np.union1d(self._rows(self.nodes[name].keys), list(self.rows[name])) for name in siblings]
        rows, today = np.unique(np.concatenate(groups)).astype(np.int64), int(self.days.max())
        if len(rows) < 2 * self.settings.min_documents:
            return
        clusters = [Cluster(rows.searchsorted(group), today) for group in groups if len(group)]
        clustering = Clustering(self.bags.of_rows(rows), self.days[rows], is_new[rows], today, self.settings)
        story = np.intersect1d(rows[clustering.story(clusters)], self.recent)
        if len(story) < self.settings.min_documents:
            return
        for name, members in self.rows.items():
            if not set(siblings).isdisjoint(lineage(name, self.parents)):
                members.difference_update(story.tolist())
        keywords = self._keywords_of(story, rows)
        name = new_name(keywords, parent, self.nodes)
        self._found(name, Node(self.keys[:0], parent, keywords, today))
        self._add(name, set(story.tolist()))

    def tree(self) -> Tree:
        """Returns the finished tree, in which each node lists its sealed documents before its recent ones."""
        nodes = {
            name: replace(node, keys=np.concatenate([node.keys, self.keys[sorted(self.rows[name])]]))
            for name, node in sorted(self.nodes.items())
        }
        return Tree({name: node for name, node in nodes.items() if len(node.keys)}, self.sealed.keys)

    def _rows(self, keys: Keys) -> Indices:
        return np.array([self._row_of[key] for key in keys.tolist() if key in self._row_of], np.int64)

    def _found(self, name: str, node: Node) -> None:
        self.nodes[name] = node
        if node.parent:
            self.parents[name] = node.parent

    def _add(self, topic: str, rows: set[int]) -> None:
        for name in lineage(topic, self.parents):
            self.rows[name] |= rows

    @cached_property
    def _keywords(self) -> Keywords:
        return Keywords(self.bags, self.collection, self.training)

    def _keywords_of(self, rows: Indices, around: Indices | None = None) -> list[str]:
        return self._keywords.of(rows, self._keywords.background(around))
