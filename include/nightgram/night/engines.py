"""The engines that train, score and mix whole models: our own, or SRILM's and KenLM's programs."""

import shutil
import tempfile
from collections.abc import Callable, Iterable, Mapping
from itertools import pairwise
from pathlib import Path

import numpy as np

from nightgram import lm, pyngram
from nightgram.config.models import ModelSettings
from nightgram.core.arrays import Floats
from nightgram.corpus.collection import END
from nightgram.releases.build import write_image, write_words
from nightgram.releases.recipe import Recipe

PROGRAM_SECONDS = 6 * 3600


class Engine:
    suffix = ".ngm"

    def __init__(self, settings: ModelSettings) -> None:
        self.settings = settings

    def train(self, text: lm.Text, vocabulary: list[str], min_counts: tuple[int, ...], out: Path) -> None:
        order, smoothing = self.settings.order, self.settings.smoothing
        lm.save(lm.train(text, order, smoothing=smoothing, min_counts=min_counts, vocabulary=vocabulary), out)

    def score(self, model: lm.Model, path: Callable[[], Path], text: lm.Text) -> Floats:
        return lm.score(model, text)

    def em(self, probabilities: Floats) -> Floats:
        return lm.em(probabilities)


class Programs(Engine):
    """SRILM's and KenLM's programs. They mix with plain weights only."""

    suffix = ".arpa"

    def train(self, text: lm.Text, vocabulary: list[str], min_counts: tuple[int, ...], out: Path) -> None:
        order, smoothing = self.settings.order, self.settings.smoothing
        with tempfile.TemporaryDirectory() as folder:
            lines, words = (
                _written(lines_of(text), Path(folder, "text")),
                _written(vocabulary, Path(folder, "words")),
            )
            if self.settings.engine == "kenlm":
                pyngram.lmplz(
                    lines, out, order=order, min_counts=min_counts, vocabulary=words, timeout=PROGRAM_SECONDS
                )
            else:
                pyngram.ngram_count(
                    lines,
                    out,
                    order=order,
                    smoothing=smoothing,
                    min_counts=min_counts,
                    vocabulary=words,
                    timeout=PROGRAM_SECONDS,
                )

    def score(self, model: lm.Model, path: Callable[[], Path], text: lm.Text) -> Floats:
        with tempfile.TemporaryDirectory() as folder:
            scores = pyngram.word_scores(
                path(), _written(lines_of(text), Path(folder, "text")), timeout=PROGRAM_SECONDS
            )
        return np.array([score.log10_probability for score in scores], np.float32).clip(-99)

    def em(self, probabilities: Floats) -> Floats:
        columns = np.log10(np.maximum(probabilities.T, 1e-30)).tolist()
        scores = [[pyngram.WordScore("", value, 1) for value in column] for column in columns]
        return np.array(pyngram.compute_best_mix(scores, precision=1e-3, timeout=PROGRAM_SECONDS))

    def mix(
        self, recipe: Recipe, components: Mapping[str, Path], folder: Path, arpa: bool, size: int
    ) -> lm.Model:
        """Writes an image into the folder. If SRILM's mixture is larger than `size`, our engine makes it fit."""
        paths, mixed = [components[name] for name in recipe.weights], folder / "lm.arpa"
        if len(paths) == 1:
            shutil.copyfile(paths[0], mixed)
        else:
            pyngram.mix(paths, list(recipe.weights.values()), mixed, timeout=PROGRAM_SECONDS)
        pyngram.build_binary(mixed, folder / "lm.binary", timeout=PROGRAM_SECONDS)
        model = lm.load(mixed)
        if (folder / "lm.binary").stat().st_size > size:
            mixed.unlink()
            return write_image(model, folder, arpa, size)
        write_words(model.words, folder)
        if arpa:
            lm.save(model, mixed)  # SRILM's own file is not one that every recogniser reads
        else:
            mixed.unlink()
        return model


def engine_for(settings: ModelSettings) -> Engine:
    return Engine(settings) if settings.engine == "nightgram" else Programs(settings)


def lines_of(text: lm.Text) -> Iterable[str]:
    """The text's sentences, as words with spaces between them."""
    words = np.array(text.words, object)
    ends = np.flatnonzero(text.ids == END).tolist()
    return (" ".join(words[text.ids[start + 1 : end]]) for start, end in pairwise([-1, *ends]))


def _written(lines: Iterable[str], path: Path) -> Path:
    with path.open("w", encoding="utf-8") as file:
        file.writelines(f"{line}\n" for line in lines)
    return path
