"""Finds the stored text that a past night may not have had, so that a backtest can leave it out."""

import numpy as np
import pyarrow as pa

from nightgram.core.arrays import Keys
from nightgram.corpus import parts
from nightgram.corpus.hashes import digest, identities
from nightgram.corpus.store import Corpus

NAME = ("source", "id", "url", "title")  # a revision that was imported from another file shares all of these


def hindsight(corpus: Corpus) -> Keys:
    """Returns the `identities` of the undated documents, and of every version of a document but its first."""
    columns = ["key", "version", "published", "fetched", "added", *NAME]
    tables = parts.retrying(
        lambda: [
            parts.read(corpus.storage, part.written, columns) for part in parts.list_parts(corpus.storage)
        ]
    )
    if not tables:
        return np.empty(0, np.uint64)
    table = pa.concat_tables(tables)
    table = table.take(np.argsort(parts.arrival(table), kind="stable"))
    keys, is_dated = table["key"].to_numpy(), table["published"].is_valid().to_numpy()
    names = np.fromiter(map(digest, *(table[name].to_pylist() for name in NAME)), np.uint64, len(table))
    is_named = (table["url"].to_numpy() != "") | (table["title"].to_numpy() != "")
    by_key, by_name = (
        np.unique(each, return_index=True)[1] for each in (keys, np.where(is_named, names, keys))
    )
    first = np.intersect1d(by_key, by_name)
    rows = identities(keys, table["version"].to_numpy())
    return np.setdiff1d(rows, rows[first[is_dated[first]]])
