"""What the loop needs of a release that a host has pulled."""

import logging
from functools import cached_property, lru_cache
from pathlib import Path

from nightgram import lm
from nightgram.errors import InputError
from nightgram.hotwords.lookup import Lookup
from nightgram.hotwords.table import NameTable
from nightgram.live.detector import Topics
from nightgram.lm.model import SPECIALS
from nightgram.releases import host_folder
from nightgram.releases.manifest import IDENTIFIER, WORDS
from nightgram.releases.recipe import GENERAL, Recipe, combine
from nightgram.stories.articles import Articles
from nightgram.text import Speaker
from nightgram.topics.identifier import Identifier

log = logging.getLogger(__name__)


class Release:
    def __init__(self, folder: Path) -> None:
        self.folder, self.manifest = host_folder.open_release(folder)
        self._host = host_folder.HostFolder(self.folder.parent.parent)
        self.parents = self.manifest.parents
        self.identifier = (
            Identifier.load(self.folder / IDENTIFIER) if IDENTIFIER in self.manifest.files else None
        )
        speaker = Speaker(self.manifest.language)
        self.spoken = lru_cache(10_000)(lambda word: " ".join(speaker.speak(word)).split())
        """Returns a word's spoken form, since other recognisers write capitals, punctuation and digits."""

    @cached_property
    def names(self) -> Lookup:
        """The release's names. A release from before there were any, or one whose table is damaged, has none."""
        try:
            table = NameTable.join(NameTable.load(self.folder / path) for path in self.manifest.name_tables)
            return Lookup(table, self._words())
        except (InputError, OSError) as error:
            log.warning("There are no hot words until the next pull: %s", error)
            return Lookup(NameTable())

    def articles(self) -> Articles | None:
        """Reads the last days' articles. Returns None if the release has none, or this host has not pulled them."""
        paths = [self._host.file(file) for file in self.manifest.story_files]
        if not (paths and all(path.exists() for path in paths)):
            return None
        vocabulary = lm.Model([*SPECIALS, *self._words()], [])
        return Articles.join([Articles.load(path) for path in paths], vocabulary)

    def _words(self) -> list[str]:
        return (self.folder / GENERAL / WORDS).read_bytes().decode(errors="surrogateescape").split("\n")[:-1]

    def adapted(self, topics: Topics) -> Topics:
        """Returns those of the topics that have a recipe of their own in this release."""
        known = self.manifest.topics
        return tuple(topic for topic in topics if topic in known and not known[topic].fallback)

    def recipe(self, topics: Topics) -> Recipe:
        return combine([self.manifest.recipes[topic] for topic in topics or [GENERAL]])

    def components(self, topics: Topics) -> dict[str, tuple[Path, ...]] | None:
        """Returns the files of each component to mix, or None if this host has not pulled them all."""
        paths = {
            name: tuple(map(self._host.file, self.manifest.component_files(name)))
            for name in self.recipe(topics).components
        }
        return paths if all(path.exists() for files in paths.values() for path in files) else None
