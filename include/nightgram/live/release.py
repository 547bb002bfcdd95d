"""What the loop needs of a release that a host has pulled."""

from functools import lru_cache
from pathlib import Path

from nightgram.live.detector import Topics
from nightgram.releases import host_folder
from nightgram.releases.manifest import IDENTIFIER
from nightgram.releases.recipe import GENERAL, Recipe, combine
from nightgram.text import Speaker
from nightgram.topics.identifier import Identifier


class Release:
    def __init__(self, folder: Path) -> None:
        self.folder, self.manifest = host_folder.open_release(folder)
        self.parents = self.manifest.parents
        self.identifier = (
            Identifier.load(self.folder / IDENTIFIER) if IDENTIFIER in self.manifest.files else None
        )
        speaker = Speaker(self.manifest.language)
        self.spoken = lru_cache(10_000)(lambda word: " ".join(speaker.speak(word)).split())
        """Returns a word's spoken form, since other recognisers write capitals, punctuation and digits."""

    def adapted(self, topics: Topics) -> Topics:
        """Returns those of the topics that have a recipe of their own in this release."""
        known = self.manifest.topics
        return tuple(topic for topic in topics if topic in known and not known[topic].fallback)

    def recipe(self, topics: Topics) -> Recipe:
        return combine([self.manifest.recipes[topic] for topic in topics or [GENERAL]])

    def components(self, topics: Topics) -> dict[str, tuple[Path, ...]] | None:
        """Returns the files of each component to mix, or None if this host has not pulled them all."""
        host = host_folder.HostFolder(self.folder.parent.parent)
        paths = {
            name: tuple(map(host.file, self.manifest.component_files(name)))
            for name in self.recipe(topics).components
        }
        return paths if all(path.exists() for files in paths.values() for path in files) else None
