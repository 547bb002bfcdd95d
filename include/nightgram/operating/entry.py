"""When a word entered the vocabulary, as far as the releases that are kept can tell."""

import datetime
from functools import cached_property

from pydantic import BaseModel

from nightgram.releases.manifest import VOCABULARY, Manifest
from nightgram.releases.store import Store

GAINED = "words/gained.txt"


class Appearance(BaseModel):
    release: int
    date: datetime.date
    exact: bool = True
    """False if the word may have entered earlier, in a release that clean-up has removed."""


class Vocabularies:
    """The vocabularies of the general images of the current release and the earlier ones."""

    def __init__(self, store: Store, current: Manifest) -> None:
        self.store, self.current = store, current
        self.words = set(self._read(current, VOCABULARY).split())

    def _read(self, release: Manifest, path: str) -> str:
        return "\n" + self.store.file(release, path).read_bytes().decode(errors="replace")

    @cached_property
    def _releases(self) -> list[Manifest]:
        return [release for release in self.store.releases() if release.number <= self.current.number]

    def _lists(self, release: Manifest, path: str, word: str) -> bool:
        return path in release.files and f"\n{word}\n" in self._read(release, path)

    def _has(self, release: Manifest, word: str) -> bool:
        return self._lists(release, VOCABULARY, word)

    def entered(self, word: str) -> Appearance | None:
        """Returns the release since which the word has been in the vocabulary, or None if it is not in it now."""
        entry = None
        for release, older in zip(self._releases, [*self._releases[1:], None], strict=True):
            if not self._has(release, word):
                break
            follows = release.number == (older.number if older else 0) + 1
            gained = not follows and self._lists(release, GAINED, word)
            number = (gained and release.restores) or release.number
            entry = Appearance(release=number, date=release.date, exact=follows or gained)
            if gained:
                break
        return entry

    def last_seen(self, word: str) -> Appearance | None:
        having = (release for release in self._releases if self._has(release, word))
        return next((Appearance(release=release.number, date=release.date) for release in having), None)
