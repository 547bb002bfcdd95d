"""Mixing a night's prepared images.

Hosts mix them again from the components, so the night keeps only each file's hash and what the gate needs.
It keeps the files themselves for exports, for `images.whole`, and when SRILM has mixed them.
"""

import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from nightgram import lm
from nightgram.core.arrays import Indices
from nightgram.core.names import slug
from nightgram.core.progress import track
from nightgram.core.sizes import parse_size
from nightgram.corpus.collection import Collection
from nightgram.errors import GateError
from nightgram.exports.hot_words import ImageNames
from nightgram.exports.run import add_exports
from nightgram.lm.formats import arpa_writer
from nightgram.native import threads
from nightgram.night.components import Components
from nightgram.night.engines import Programs
from nightgram.night.figures import Comparison
from nightgram.night.judging import Scores, check_binary, compare
from nightgram.night.names import name_tables
from nightgram.night.night import Night
from nightgram.night.recipes import Tuned
from nightgram.night.records import Record
from nightgram.releases import blobs
from nightgram.releases.build import mix_models, write_image
from nightgram.releases.component_names import Kind
from nightgram.releases.manifest import ARPA, BINARY, Blob
from nightgram.releases.recipe import GENERAL, UNIGRAMS, Recipe
from nightgram.tuning.holdout import Catalogue
from nightgram.tuning.time import ALL

MIXING_BYTES = 55  # the memory that mixing and writing an image take for each n-gram
CHECKED_TOKENS = 5000  # how much of the window's newest text kenlm must score as our engine does
OWN_TOKENS = 2000


class Image(Record):
    files: dict[str, str]
    """The key of each stored file, by its path in the image."""
    mixed: dict[str, Blob]
    """The size and hash of each file that hosts mix."""
    figures: dict[str, Any]
    recipe: Recipe
    own: dict[str, float]
    """The mean log probability of some of a topic's training text. The general image has every prepared topic's."""
    documents: list[int]
    """The held-out documents on which the gate judges the image."""
    logs: list[float]
    unknown: list[int]
    """`logs` has the log probability of each held-out token, and `unknown` the indices of the unknown words."""
    flat: Comparison | None = None
    """For the general image, how it compares on those documents with the component of all the text."""
    fault: str | None = None
    """What is wrong with the image's `lm.binary`, if anything."""

    @classmethod
    def of(cls, night: Night, name: str) -> "Image":
        return cls.read(night.storage, _key(night, name))

    def scores(self, collection: Collection, documents: Indices) -> Scores:
        """Returns the recorded scores for some of the image's held-out documents."""
        scored, known = np.array(self.documents, np.int64), np.ones(len(self.logs), np.bool_)
        known[self.unknown] = False
        return Scores(np.array(self.logs), known).among(
            np.isin(scored, documents).repeat(collection.sizes[scored])
        )

    def without_arpa(self) -> "Image":
        """The general image as a topic that falls back to it has it."""
        image = self.model_copy(deep=True)
        image.files.pop(ARPA, None)
        image.mixed.pop(ARPA, None)
        return image


def prepared(night: Night, tuned: Tuned) -> list[str]:
    """The images that the night mixes and checks."""
    named = (name for name in map(slug, night.settings.images.topics) if name in tuned.topics)
    return list(dict.fromkeys([GENERAL, *tuned.prepared, *named]))


def mix(night: Night, names: Sequence[str]) -> None:
    """Reads the recipes and the components. Writes a record of each of these images, and the files that are kept."""
    if not (names := [name for name in names if not night.storage.exists(_key(night, name))]):
        return
    mixer = _Mixer(night)
    mixer.load_shared(names)
    # Parts of the work on an image use one core, so two images share the cores better, if the memory allows.
    has_room = 2 * MIXING_BYTES * night.seal.base.ngrams < parse_size(night.settings.model.memory)
    with ThreadPoolExecutor(
        min(threads.thread_count(), 1 + (has_room and not night.settings.export.formats))
    ) as pool:
        for _ in track(pool.map(mixer.write, names), "Mixing"):
            pass


def _key(night: Night, name: str) -> str:
    return night.plan.key_for("image", ".json", night.plan.key, name)


def _is_shared(component: str) -> bool:
    return component == UNIGRAMS or Kind.of(component) in (Kind.PACKAGE, Kind.SPEECH, Kind.STANDING)


def _own_text(night: Night, topic: str) -> Collection:
    """Some of a topic's training text. It is not the newest, which the general image's last days know by heart."""
    text = night.newest_text([topic], 10 * OWN_TOKENS)
    return text.take(Catalogue.of(text).leading(np.arange(len(text)), min(OWN_TOKENS, len(text.ids) // 2)))


class _Mixer:
    def __init__(self, night: Night) -> None:
        tuned = Tuned.of(night)
        self.night, self.components, self.recipes = night, Components(night), tuned.recipes
        self._own_texts = {
            topic: _own_text(night, topic)
            for topic in prepared(night, tuned)[1:]
            if not tuned.topics[topic].fallback
        }
        self.size = parse_size(night.settings.images.size)
        self._shared = cache(self.components.model)
        self._topics_of = cache(night.topics_told)

    def load_shared(self, names: Sequence[str]) -> None:
        """Estimates the components that the images have in common, before any thread asks for them."""
        needed = {name for image in names for name in self.recipes[image].components if _is_shared(name)}
        threads.each(self._shared, sorted(needed))

    def write(self, name: str) -> None:
        night, storage, key = self.night, self.night.storage, _key(self.night, name)
        held_out = [
            each
            for each in night.window.held_out.tolist()
            if name == GENERAL or name in self._topics_of(each)
        ]
        # Beside the record, so that a folder can take the files over without copying them.
        with (
            storage.writing(key) as record,
            tempfile.TemporaryDirectory(prefix=record.name, dir=record.parent) as scratch,
        ):
            folder = Path(scratch)
            is_whole = night.settings.images.whole or not self.components.own_engine
            has_arpa = name == GENERAL and is_whole
            model, scores = self._build(self.recipes[name], folder, has_arpa, np.array(held_out, np.int64))
            fault = self._fault(model, folder / BINARY, name)
            background = self._shared(next(iter(self.components.packages)))
            tables = (storage.local(table) for table in name_tables(night).values())
            names = ImageNames(tables, night.tree.lineage(name))
            figures = add_exports(
                model, folder, night.settings.export, night.workspace.file, background, names
            )
            paths = sorted(
                path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()
            )
            mixed = {} if is_whole else {BINARY: blobs.describe(folder / BINARY)}
            if name == GENERAL and not is_whole:
                mixed[ARPA] = blobs.describe_output(partial(arpa_writer.write, model))
            files = {
                path: f"{key.removesuffix('.json')}-{path.replace('/', '-')}"
                for path in paths
                if path not in mixed
            }
            for path, place in files.items():
                storage.upload(place, folder / path, link=True)
            image = Image(
                files=files,
                mixed=mixed,
                figures=figures,
                recipe=self.recipes[name],
                own={
                    topic: float(lm.score(model, lm.Text(own.words, own.ids)).mean())
                    for topic, own in self._own_texts.items()
                    if name in (GENERAL, topic)
                },
                documents=held_out,
                logs=scores.logs.tolist(),
                unknown=np.flatnonzero(~scores.known).tolist(),
                fault=fault,
                flat=self._flat(scores, held_out) if name == GENERAL else None,
            )
            record.write_text(image.model_dump_json(), "utf-8")

    def _build(self, recipe: Recipe, folder: Path, arpa: bool, held_out: Indices) -> tuple[lm.Model, Scores]:
        """Writes the image's files. Returns their model, and the mixture's scores before it was fitted to the size.

        The gate scores the current release in that same state.
        """
        text, engine = self.night.collection.text(held_out), self.components.engine
        if isinstance(engine, Programs):
            files = {name: self.components.engine_file(name) for name in recipe.weights}
            model = engine.mix(recipe, files, folder, arpa, self.size)
            return model, Scores.of(model, text)
        model = mix_models(recipe, {name: self._component(name) for name in recipe.components})
        return write_image(model, folder, arpa, self.size), Scores.of(model, text)

    def _component(self, name: str) -> lm.Model:
        """Returns a component's model. Components that all images share are estimated once and kept in memory."""
        return self._shared(name) if _is_shared(name) else self.components.model(name)

    def _flat(self, scores: Scores, held_out: list[int]) -> Comparison | None:
        """Compares the image with the flat model: on the held-out speech if there is any, or else on the articles."""
        if not held_out or ALL not in self.components.packages:
            return None
        collection, spoken = self.night.collection, self.night.window.is_show[held_out]
        tokens = (spoken if spoken.any() else ~spoken).repeat(collection.sizes[held_out])
        flat = Scores.of(self._shared(ALL), collection.text(np.array(held_out, np.int64)))
        return compare(scores.among(tokens), flat.among(tokens))

    def _fault(self, model: lm.Model, binary: Path, name: str) -> str | None:
        collection = self.night.collection
        first = int(collection.starts.searchsorted(len(collection.ids) - CHECKED_TOKENS, "right")) - 1
        try:
            check_binary(
                binary, f"the image {name}", model, collection.text(np.arange(max(first, 0), len(collection)))
            )
        except GateError as error:
            return str(error)
        return None
