"""A workspace: one language's settings and working data, in a folder or under an `s3://` prefix."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Self

from nightgram.config.reading import override, parse_settings
from nightgram.config.settings import Settings
from nightgram.config.template import template
from nightgram.errors import InputError, SettingsError
from nightgram.storage import Missing, Storage, open_storage

if TYPE_CHECKING:
    from nightgram.corpus import Corpus
    from nightgram.releases.store import Store

SETTINGS_FILE = "nightgram.toml"
TASK_LOGS = "airflow-logs"  # the folder in which a cluster's workers leave their task logs


@dataclass(frozen=True)
class Workspace:
    storage: Storage
    settings: Settings

    @classmethod
    def create(cls, location: str | Path, language: str = "en") -> Self:
        """Writes a commented `nightgram.toml`. It never replaces one."""
        storage = open_storage(location)
        settings = override(Settings(), [f"language={language}"])
        if storage.exists(SETTINGS_FILE) or not storage.create(SETTINGS_FILE, template(settings).encode()):
            raise SettingsError(
                f"{storage.where(SETTINGS_FILE)} exists already. Edit it, or name a new folder."
            )
        return cls(storage, settings)

    @classmethod
    def open(cls, location: str | Path) -> Self:
        storage = open_storage(location)
        try:
            data = storage.read(SETTINGS_FILE)
        except Missing:
            raise SettingsError(
                f"{storage.where(SETTINGS_FILE)} does not exist. "
                "Name a workspace with `-C DIR`, or make one with `nightgram init DIR`."
            ) from None
        return cls(storage, parse_settings(data, storage.where(SETTINGS_FILE)))

    @cached_property
    def corpus(self) -> "Corpus":
        from nightgram.corpus import Corpus

        return Corpus(self.storage, self.settings.language, self.settings.text, self.settings.corpus)

    @cached_property
    def store(self) -> "Store":
        from nightgram.releases.store import Store

        return Store.open(self.settings.store, self.storage.location)

    def file(self, name: str) -> Path:
        """Returns the local path of a file that the settings name, by an absolute path or by one in the workspace."""
        path = Path(name).expanduser()
        if path.is_absolute() and path.is_file():
            return path
        if not path.is_absolute() and self.storage.exists(name):
            return self.storage.local(name)
        place = path if path.is_absolute() else self.storage.where(name)
        raise InputError(f"{SETTINGS_FILE} names the file {place}, which does not exist.")
