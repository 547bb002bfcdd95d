"""Extends a rebuild's identifier with the words and topics that have appeared since, and with rosters' names."""

from collections.abc import Mapping, Set
from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array, csr_array

from nightgram.core.arrays import Floats, Indices
from nightgram.topics.classifiers import COUNTING, log_ratio
from nightgram.topics.features import Bags, sums
from nightgram.topics.identifier import Identifier

NAME_PERCENTILE = 99  # a roster's name gets this percentile of the identifier's weights
LEAST_NAME_IDF = 3  # a name that a twentieth of all documents hold, such as Will, tells no topic


def extend_identifier(
    sealed: Identifier,
    bags: Bags,
    members: Mapping[str, Indices],
    sealed_sizes: Mapping[str, float],
    sealed_total: float,
) -> Identifier:
    """Returns the identifier with a row for each new word and a column for each new topic.

    `members` has the recent rows of the topics to tell apart. The sizes are the sums of the damped word counts
    of each topic's sealed text, and of all of it. The sealed weights stay as they are, so the file changes
    little. An SVM or fastText identifier cannot be added to, and waits for the next rebuild.
    """
    members = {topic: rows for topic, rows in members.items() if len(rows)}
    if sealed.kind not in COUNTING or not members or not bags.words:
        return sealed
    topics = list(dict.fromkeys([*sealed.topics, *members]))
    numbers = {topic: number for number, topic in enumerate(topics)}
    known = {word: row for row, word in enumerate(sealed.words)}
    totals, background = sums(bags.damped, list(members.values())), bags.damped.sum(axis=0)
    rows = np.array([known.get(word, -1) for word in bags.words], np.int64)
    is_new = rows < 0
    added = np.flatnonzero(is_new & (totals.sum(axis=0) > 0))
    rows[added] = len(known) + np.arange(len(added))
    # A new word is in none of the sealed text. Any other is taken to be as common there as in the bags.
    background = background / (background.sum() + is_new * sealed_total)
    sizes = totals.sum(axis=1) + np.array([sealed_sizes.get(topic, 0) for topic in members])
    entries, columns = totals.tocoo(), np.array([numbers[topic] for topic in members])
    wanted = is_new[entries.col] | (columns[entries.row] >= len(sealed.topics))
    topic, word = entries.row[wanted], entries.col[wanted]
    weights = log_ratio(entries.data[wanted] / sizes[topic] / background[word]).astype(np.float32)
    shape = len(known) + len(added), len(topics)
    table = csr_array((sealed.weights, sealed.columns, np.pad(sealed.starts, (0, len(added)), "edge")), shape)
    table = table + coo_array((weights, (rows[word], columns[topic])), shape).tocsr()
    words = [*sealed.words, *(bags.words[word] for word in added.tolist())]
    extended = _with_table(sealed, table, words, np.concatenate([sealed.idf, bags.idf[added]]))
    return replace(extended, topics=topics, biases=np.zeros(len(topics), np.float32))


def teach_names(identifier: Identifier, names: Mapping[str, Set[str]]) -> Identifier:
    """Returns the identifier with each topic's words of names among the strongest signs of that topic."""
    names = {topic: names[topic] for topic in identifier.topics if names.get(topic)}
    if not names or not len(identifier.weights):
        return identifier
    added = sorted(set().union(*names.values()).difference(identifier.words))
    words, columns = (
        [*identifier.words, *added],
        {topic: column for column, topic in enumerate(identifier.topics)},
    )
    rows = {word: row for row, word in enumerate(words)}
    idf = np.pad(identifier.idf, (0, len(added)), constant_values=max(identifier.idf.max(), LEAST_NAME_IDF))
    cells = np.array([(rows[word], columns[topic]) for topic, own in names.items() for word in own])
    cells, shape = cells[idf[cells[:, 0]] >= LEAST_NAME_IDF], (len(words), len(columns))
    table = csr_array(
        (identifier.weights, identifier.columns, np.pad(identifier.starts, (0, len(added)), "edge")), shape
    )
    wanted = np.percentile(identifier.weights, NAME_PERCENTILE) - table[cells[:, 0], cells[:, 1]]
    return _with_table(
        identifier, table + coo_array((wanted.clip(0), tuple(cells.T)), shape).tocsr(), words, idf
    )


def _with_table(identifier: Identifier, table: csr_array, words: list[str], idf: Floats) -> Identifier:
    return replace(
        identifier,
        words=words,
        idf=idf,
        starts=table.indptr.astype(np.int64),
        columns=table.indices.astype(np.int32),
        weights=table.data.astype(np.float32),
    )
