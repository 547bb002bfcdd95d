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
from nightgram.releases.build import fitted, load_component, mix_models, small_image, write_image
from nightgram.releases.manifest import ARPA, BINARY
from nightgram.releases.recipe import Recipe
from nightgram.storage.cache import cached
from nightgram.storage.folder import link_or_copy
from nightgram.stories.mixing import GENERAL_NGRAMS, Story, story_model

Format = Literal["kenlm", "arpa", "pocketsphinx"]
VERSION = 1  # the version of what is built; part of every cached name
OPEN_MODELS = 16  # topics' own components that stay in memory, beside those that all topics share
BUILD_SECONDS = 3600  # the first build may train the pronunciation model
Files = tuple[Path, ...]  # one component's model, or the parts of its counts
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
        return image if (image / (ARPA if self.format == "arpa" else BINARY)).is_file() else None

    @cached_property
    def fingerprint(self) -> str:
        lexicon = hashlib.sha256(self.lexicon.read_bytes()).hexdigest() if self.lexicon else ""
        return f"{VERSION} {self.format} {self.guess} {lexicon}"


class Builder:
    """Mixes images. It keeps components in memory, since estimating one from its counts takes time."""

    def __init__(self) -> None:
        self._shared: dict[Files, lm.Model] = {}
        self._recent = lru_cache(OPEN_MODELS)(load_component)
        self._cut: list[tuple[object, lm.Model]] = []

    def mix(
        self, recipe: Recipe, components: dict[str, Files], size: int | None, target: Target, folder: Path
    ) -> None:
        models = {name: self._shared.get(paths) or self._recent(paths) for name, paths in components.items()}
        write(mix_models(recipe, models), target, folder, size)

    def mix_story(
        self,
        recipe: Recipe,
        components: dict[str, Files],
        story: Story,
        cache_weight: float,
        size: int | None,
        target: Target,
        folder: Path,
    ) -> None:
        self.cut_general(recipe, components)
        write(story_model(self._cut[-1][1], story, cache_weight), target, folder, size)

    def cut_general(self, recipe: Recipe, components: dict[str, Files]) -> None:
        """Makes the model that stories are mixed into. Two stay, since a loop has two releases open for a moment."""
        key = recipe, components
        kept = next((model for each, model in self._cut if each == key), None)
        others = [pair for pair in self._cut if pair[0] != key]
        self._cut = [*others[-1:], (key, kept or small_image(recipe, components, GENERAL_NGRAMS))]

    def convert(self, model: Path, size: int | None, target: Target, folder: Path) -> None:
        write(lm.load(model), target, folder, size)

    def warm_up(self, components: list[Files]) -> None:
        """Loads the components that a release's topics share, in place of all that the last release needed."""
        self._recent.cache_clear()
        self._shared = {paths: model for paths, model in self._shared.items() if paths in components}
        self._shared |= {paths: load_component(paths) for paths in components if paths not in self._shared}


def write(model: lm.Model, target: Target, folder: Path, size: int | None = None) -> None:
    """Writes the target's files. `size` is the release's image size."""
    if target.format != "pocketsphinx":
        write_image(model, folder, target.format == "arpa", size)
        return
    write_trie(fitted(model, size), folder / MODEL)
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
