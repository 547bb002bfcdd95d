"""The documents that contexts are learnt from, each as written and as spoken."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np
from numpy.typing import NDArray

from nightgram import lm
from nightgram.corpus import parts
from nightgram.corpus.collection import END, UNDATED, Collection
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
        days = {
            parts.UNDATED if day == UNDATED else date.fromordinal(day).isoformat()
            for day in set(collection.days.tolist())
        }
        keys = collection.keys
        texts: dict[int, str] = {}
        for name in sorted(days):
            for table in parts.read_day(storage, name, ["key", "text"]):
                rows = table.filter(np.isin(table["key"].to_numpy(), keys))
                texts.update(zip(rows["key"].to_pylist(), rows["text"].to_pylist(), strict=True))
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
