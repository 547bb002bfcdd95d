"""The documents that contexts are learnt from, each as written and as spoken."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from nightgram import lm
from nightgram.corpus.collection import END, Collection
from nightgram.corpus.written import written_texts
from nightgram.storage import Storage
from nightgram.text import Speaker

MOST_TOKENS = 2_000_000  # bounds a component's time and size, however large the corpus


@dataclass(frozen=True)
class Sample:
    words: list[str]
    spoken: list[NDArray[np.int32]]
    written: list[str]

    @classmethod
    def of_corpus(cls, storage: Storage, collection: Collection) -> Self:
        """The collection's documents, with their written text. No other document's text is looked at."""
        keys = collection.keys
        texts = {key: text for key, _, text in written_texts(storage, keys, collection.days)}
        spoken = [collection.tokens(document) for document in range(len(collection))]
        return cls(collection.words, spoken, [texts.get(key, "") for key in keys.tolist()])

    @classmethod
    def of_texts(cls, texts: Iterable[str], speaker: Speaker) -> Self:
        documents = [(text, lines) for text in texts if (lines := speaker.speak(text))]
        text = lm.Text.from_lines(line for _, lines in documents for line in lines)
        ends = np.flatnonzero(text.ids == END)[
            np.cumsum([len(lines) for _, lines in documents], dtype=int) - 1
        ]
        return cls(list(text.words), np.split(text.ids, ends + 1)[:-1], [text for text, _ in documents])
