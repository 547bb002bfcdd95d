"""The topic tree that documents' labels make."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import pairwise

import numpy as np

from nightgram.config.topics import TopicSettings
from nightgram.core.arrays import Indices
from nightgram.core.names import slug
from nightgram.releases.recipe import GENERAL
from nightgram.topics.classifiers import train_identifier
from nightgram.topics.features import Bags, centres, fit
from nightgram.topics.tree import lineage

DEEPEST = 6
STRANGER = 10  # an outlier fits its topic worse than all but this percentage of the labelled members
STRANGERS_SHARE = 0.2  # when this share of all documents are outliers, they get topics of their own


def label_tree(
    labels: Sequence[Sequence[str]], settings: TopicSettings, least: int
) -> tuple[dict[str, Indices], dict[str, str]]:
    """Returns each topic's rows, including its descendants', and each topic's parent. A topic needs `least` rows."""
    parents = {_name(child): _name(parent) for child, parent in settings.parents.items()}

    @cache
    def topic_of(label: str) -> str:
        steps = [step for step in map(slug, re.split("[/>]", label)) if step][:DEEPEST]
        names = [_name(" ".join(steps[: depth + 1])) for depth in range(len(steps))]
        for parent, child in pairwise(names):
            if child not in lineage(parent, parents):
                parents.setdefault(child, parent)
        return names[-1] if names else ""

    own = [{topic_of(label) for label in each} - {""} for each in labels]
    rows = defaultdict(list)
    for row, topics in enumerate(own):
        for topic in {each for label in topics for each in lineage(label, parents)}:
            rows[topic].append(row)
    members = {topic: np.array(rows[topic]) for topic in sorted(rows) if len(rows[topic]) >= least}
    return members, {topic: parents[topic] for topic in members if topic in parents}


def _name(label: str) -> str:
    name = slug(label)
    return f"{name}-topic" if name == GENERAL else name


def direct_members(
    members: Mapping[str, Indices], parents: Mapping[str, str], least: int
) -> dict[str, Indices]:
    """Returns each topic's rows that are in none of its children, for the topics with at least `least` such rows."""
    direct = dict(members)
    for child, parent in parents.items():
        direct[parent] = np.setdiff1d(direct[parent], members[child])
    return {topic: rows for topic, rows in direct.items() if len(rows) >= least}


def label_the_rest(
    bags: Bags, members: dict[str, Indices], parents: Mapping[str, str], settings: TopicSettings
) -> Indices:
    """Classifies unlabelled rows and adds them to `members`. Returns the rows that need new topics.

    A classifier knows no "none of these": with one labelled sports feed, it would call everything sport.
    """
    rest = np.setdiff1d(np.arange(bags.counts.shape[0]), np.concatenate(list(members.values())))
    direct = direct_members(members, parents, settings.min_documents)
    if not len(rest) or not direct:
        return rest
    identifier = train_identifier(bags, direct, settings)
    claims = defaultdict(list)
    for row in rest:
        entries = slice(*bags.counts.indptr[row : row + 2])
        words = bags.counts.indices[entries].astype(np.int64)
        for topic in identifier.identify_counts(words, bags.counts.data[entries], settings.label_threshold):
            claims[topic].append(row)
    strangers = rest
    for topic, rows in claims.items():
        fits = bags.vectors[rows] @ centres(bags.vectors, [direct[topic]])[0]
        least = np.percentile(fit(bags.vectors[direct[topic]]), STRANGER)
        strangers = np.setdiff1d(strangers, np.array(rows)[fits >= least])
    if len(strangers) < STRANGERS_SHARE * bags.counts.shape[0]:
        strangers = rest[:0]
    for topic, rows in claims.items():
        for each in lineage(topic, parents):
            members[each] = np.union1d(members[each], np.setdiff1d(rows, strangers))
    return strangers
