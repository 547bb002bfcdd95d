"""Cleaned documents as flat arrays, for the passes that compare them."""

from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from nightgram.core.arrays import Indices, Mask
from nightgram.corpus.cleaning import TITLE
from nightgram.corpus.collection import UNDATED
from nightgram.corpus.hashes import Hashes, digest, run_hashes, within_source


class Texts:
    """The sentences of many documents, as parallel arrays.

    A document's number is its position in `rows`, so a smaller number is an earlier document.
    """

    def __init__(self, cleaned: pa.Table, rows: Indices) -> None:
        table = cleaned.drop_columns("spoken").take(rows)
        self.table = table.append_column("day", table["published"].cast(pa.timestamp("us")).cast(pa.date32()))
        self._spoken, self._rows = cleaned["spoken"], rows.tolist()  # too large to copy just to reorder
        self.count = len(rows)
        counts = self.lengths("sentence_hashes")
        self.first_sentence = np.concatenate([[0], np.cumsum(counts)])
        self.document = np.repeat(np.arange(self.count), counts)
        """Each sentence's document. The arrays below also have one entry for each sentence."""
        self.hashes: Hashes = self.flat("sentence_hashes")
        self.words = self.flat("sentence_words")
        self.paragraph = self.flat("sentence_paragraphs")
        self.in_body: Mask = self.paragraph != TITLE

    @cached_property
    def anchor_holders(self) -> Indices:
        """The document of each of the anchors in `flat("anchors")`."""
        return np.repeat(np.arange(self.count), self.lengths("anchors"))

    def lengths(self, column: str) -> Indices:
        return pc.list_value_length(self.table[column]).to_numpy().astype(np.int64)

    def flat(self, column: str) -> np.ndarray:
        return pc.list_flatten(self.table[column]).to_numpy()

    def digests(self, *columns: str) -> Hashes:
        """A hash of each document's values in these columns."""
        values = (self.table[column].to_pylist() for column in columns)
        return np.fromiter(map(digest, *values), np.uint64, self.count)

    def spoken(self, document: int) -> str:
        return self._spoken[self._rows[document]].as_py()

    def sentences(self, document: int) -> slice:
        return slice(self.first_sentence[document], self.first_sentence[document + 1])

    def words_in(self, sentences: Mask) -> Indices:
        """Counts, for each document, the words of its body that are in the marked sentences."""
        return np.bincount(self.document, self.words * (sentences & self.in_body), self.count).astype(
            np.int64
        )

    @cached_property
    def body_words(self) -> Indices:
        return self.words_in(self.in_body)

    @cached_property
    def sources(self) -> Hashes:
        return self.digests("source")

    @cached_property
    def days(self) -> Indices:
        """Each document's day, as `Collection.days` has it."""
        return np.array(
            [day.toordinal() if day else UNDATED for day in self.table["day"].to_pylist()], np.int64
        )

    @cached_property
    def speech(self) -> Mask:
        return self.table["speech"].to_numpy()

    @cached_property
    def names(self) -> Hashes:
        """A hash of each document's source and id, which its revisions share."""
        return self.digests("source", "id")

    @cached_property
    def titles(self) -> Hashes:
        """A hash of each document's spoken title; 0 if it has none."""
        titles = np.zeros(self.count, np.uint64)
        np.add.at(titles, self.document[~self.in_body], self.hashes[~self.in_body])
        return titles

    @cached_property
    def paragraph_hashes(self) -> Hashes:
        """Returns, for each sentence, a hash of its whole paragraph."""
        starts = np.flatnonzero(np.diff(self.document, prepend=-1) | np.diff(self.paragraph, prepend=-1))
        lengths = np.diff(starts, append=len(self.hashes))
        return np.repeat(run_hashes(self.hashes, lengths), lengths)

    def within_source(self, hashes: Hashes) -> Hashes:
        """Mixes each sentence's source into its hash, so that sentences match only within a source."""
        return within_source(hashes, self.sources[self.document])
