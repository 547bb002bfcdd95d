"""Mixing a recipe into the files that a recogniser loads. The work is done in a process of its own."""

import hashlib
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Literal, TypeVar

from nightgram import lm
from nightgram.core.worker import Worker
from nightgram.exports.g2p import Pronouncer
from nightgram.exports.readers import read_lexicon
from nightgram.exports.sphinx import DICTIONARY, MODEL, dictionary_lines, write_trie
from nightgram.lm.model import SPECIALS
from nightgram.releases.build import mix_models, write_image
from nightgram.releases.manifest import IMAGE_FILES
from nightgram.releases.recipe import Recipe
from nightgram.storage.cache import cached
from nightgram.storage.folder import link_or_copy

Format = Literal["kenlm", "arpa", "pocketsphinx"]
VERSION = 1  # the version of what is built; part of every cached name
OPEN_MODELS = 16  # every topic's recipe shares the general components
BUILD_SECONDS = 3600  # the first build may train the pronunciation model
T = TypeVar("T")


@dataclass(frozen=True)
class Target:
    """The format of the images to build, and where their pronunciations come from."""

    format: Format = "kenlm"
    lexicon: Path | None = None
    """The pronunciations for pocketsphinx.

    If None, they come from the release's own export, or else from pocketsphinx's English dictionary.
    """
    guess: bool = True

    def within(self, image: Path) -> Path | None:
        """Returns the folder of a pulled image that has files in this format, or None."""
        if self.format == "pocketsphinx":
            return (
                image / self.format if not self.lexicon and (image / self.format / MODEL).is_file() else None
            )
        return image if (image / ("lm.arpa" if self.format == "arpa" else IMAGE_FILES[0])).is_file() else None

    @cached_property
    def fingerprint(self) -> str:
        lexicon = hashlib.sha256(self.lexicon.read_bytes()).hexdigest() if self.lexicon else ""
        return f"{VERSION} {self.format} {self.guess} {lexicon}"


class Builder:
    def __init__(self) -> None:
        self._load = lru_cache(OPEN_MODELS)(lm.load)

    def mix(self, recipe: Recipe, components: dict[str, Path], target: Target, folder: Path) -> None:
        models = {name: self._load(path) for name, path in components.items()}
        write(mix_models(recipe, models), target, folder)

    def convert(self, model: Path, target: Target, folder: Path) -> None:
        write(lm.load(model), target, folder)

    def warm_up(self, components: list[Path]) -> None:
        for path in components:
            self._load(path)


def write(model: lm.Model, target: Target, folder: Path) -> None:
    if target.format != "pocketsphinx":
        write_image(model, folder, arpa=target.format == "arpa")
        return
    write_trie(model, folder / MODEL)
    words = model.words[len(SPECIALS) :]

    def pronounce(path: Path) -> None:
        assert target.lexicon
        known, guessed = Pronouncer(read_lexicon(target.lexicon)).pronounce(words, target.guess)
        path.write_bytes("".join(f"{line}\n" for line in dictionary_lines(known | guessed)).encode())

    name = hashlib.sha256(
        "\n".join([target.fingerprint, *words]).encode(errors="surrogateescape")
    ).hexdigest()
    link_or_copy(cached(f"{name}.dict", pronounce), folder / DICTIONARY)


class Workshop:
    """Runs the builder in a subprocess, from a background thread, and restarts it after a crash."""

    def __init__(self) -> None:
        self._background = ThreadPoolExecutor(1)
        self._worker: Worker | None = None
        self._closed = False

    def submit(self, work: Callable[[], T]) -> Future[T]:
        return self._background.submit(work)

    def call(self, method: str, *arguments: object) -> None:
        if not (self._worker and self._worker.alive):
            self._worker = Worker("The mixer", Builder)
        if self._closed:
            self._worker.close()
        self._worker.call(method, *arguments, seconds=BUILD_SECONDS)

    def close(self) -> None:
        self._closed = True
        if self._worker:
            self._worker.close()
        self._background.shutdown(cancel_futures=True)
