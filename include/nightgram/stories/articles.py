"""The articles that a release carries, as word ids. Each day's are in one file."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from nightgram import lm
from nightgram.core.arrays import Indices, load_arrays, save_arrays, spans
from nightgram.errors import InputError
from nightgram.lm.model import BEGIN, sorted_vocabulary

FORMAT = 1
KIND = "file of articles"


@dataclass(frozen=True)
class Articles:
    words: list[str]
    ids: NDArray[np.int32]
    """All the articles' tokens, as in `lm.Text`."""
    sizes: Indices
    """The number of tokens in each article."""

    @classmethod
    def load(cls, path: Path) -> Self:
        header, arrays = load_arrays(path, KIND, FORMAT)
        try:
            articles = cls(header["words"], arrays["ids"], arrays["sizes"])
            ids = lm.Text(articles.words, articles.ids).checked_ids()
            if articles.sizes.sum() == len(ids) and (articles.sizes > 0).all() and BEGIN not in ids:
                return articles
        except (KeyError, InputError):
            pass
        raise InputError(f"{path} is damaged: its articles do not fit its words.")

    @classmethod
    def join(cls, parts: Sequence["Articles"], vocabulary: lm.Model) -> Self:
        """All the parts' articles, on a model's words. Any other word becomes `<unk>`."""
        ids = [vocabulary.ids(part.words)[part.ids] for part in parts]
        return cls(vocabulary.words, np.concatenate(ids), np.concatenate([part.sizes for part in parts]))

    def save(self, path: Path, without: set[str]) -> None:
        """Writes the articles, with `<unk>` for the words of `without`.

        The same articles always give the same bytes, so that a host downloads each day once.
        """
        words = sorted_vocabulary(word for word in self.words if word not in without)
        ids = lm.Model(words, []).ids(self.words)[self.ids]
        save_arrays(path, KIND, FORMAT, {"words": words}, ids=ids, sizes=self.sizes)

    def text(self, articles: Indices) -> lm.Text:
        starts = np.cumsum(self.sizes) - self.sizes
        return lm.Text(self.words, self.ids[spans(starts[articles], self.sizes[articles])])
