"""A night's prepared images."""

import tempfile
from pathlib import Path
from typing import Any

from nightgram.core.names import slug
from nightgram.exports.run import add_exports
from nightgram.night.components import Components
from nightgram.night.night import Night
from nightgram.night.plan import Record
from nightgram.night.recipes import tuned
from nightgram.releases.recipe import GENERAL


class Image(Record):
    files: dict[str, str]
    """The key of each file, by its path in the image."""
    figures: dict[str, Any]


class Images:
    def __init__(self, night: Night) -> None:
        self.night, self.components, self.tuned = night, Components(night), tuned(night)

    def prepared(self) -> list[str]:
        settings, topics = self.night.settings.images, self.tuned.topics
        largest = sorted(topics, key=lambda topic: -topics[topic].words)[: settings.prepared]
        return list(
            dict.fromkeys(
                [GENERAL, *largest, *(slug(name) for name in settings.topics if slug(name) in topics)]
            )
        )

    def unknown(self) -> list[str]:
        """What the settings ask for that is no topic tonight."""
        return [name for name in self.night.settings.images.topics if slug(name) not in self.tuned.recipes]

    def key(self, name: str) -> str:
        return self.night.plan.key_for("image", ".json", self.night.plan.key, name)

    def get(self, name: str) -> Image:
        if not self.night.storage.exists(self.key(name)):
            self._mix(name)
        return Image.read(self.night.storage, self.key(name))

    def file(self, name: str, path: str) -> Path:
        return self.night.storage.local(self.get(name).files[path])

    def _mix(self, name: str) -> None:
        storage, recipe, key = self.night.storage, self.tuned.recipes[name], self.key(name)
        components = {each: self.components.file(each) for each in recipe.components}
        # Beside the record, so that a folder can take the files over without copying them.
        with (
            storage.writing(key) as record,
            tempfile.TemporaryDirectory(prefix=record.name, dir=record.parent) as scratch,
        ):
            folder = Path(scratch)
            model = self.components.engine.mix(recipe, components, folder, arpa=name == GENERAL)
            background = self.components.model(next(iter(self.night.packages)))
            figures = add_exports(
                model, folder, self.night.settings.export, self.night.workspace.file, background
            )
            paths = sorted(
                path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()
            )
            files = {path: f"{key.removesuffix('.json')}-{path.replace('/', '-')}" for path in paths}
            for path, place in files.items():
                storage.upload(place, folder / path, link=True)
            record.write_text(Image(files=files, figures=figures).model_dump_json(), "utf-8")
