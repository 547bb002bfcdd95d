"""The operator's own inputs to a night, in spoken form: words to pin or ban, and text to tune on."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from nightgram import lm
from nightgram.config.settings import Settings
from nightgram.tuning import standing
from nightgram.workspace import Workspace

if TYPE_CHECKING:
    from nightgram.text import Speaker


def file_hash(workspace: Workspace, name: str) -> str:
    with workspace.file(name).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@dataclass(frozen=True)
class Brought:
    workspace: Workspace
    settings: Settings

    @cached_property
    def speaker(self) -> "Speaker":
        from nightgram.text import Speaker

        return Speaker(self.settings.language, self.settings.text)

    def banned(self, known: list[str]) -> set[str]:
        """Returns the words of `known` that `vocabulary.banned` rules out."""
        entries = self.settings.vocabulary.banned
        return standing.banned_words(entries, self.speaker, known) if entries else set()

    @cached_property
    def pinned(self) -> set[str]:
        entries = self.settings.vocabulary.pinned
        return standing.spoken_words(entries, self.speaker) if entries else set()

    @cached_property
    def tuning_text(self) -> lm.Text | None:
        paths = [self.workspace.file(name) for name in self.settings.tuning.text]
        return standing.spoken_text(paths, self.speaker) if paths else None
