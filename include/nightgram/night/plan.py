"""What a night is made from. Once that is fixed, a retry or another machine gets the same result."""

import datetime
from typing import Self

from pydantic import AliasChoices, BaseModel, Field

from nightgram.config.settings import Settings
from nightgram.core.fingerprints import Fingerprint, hash_of
from nightgram.core.versions import check_version
from nightgram.corpus.tally import Tally
from nightgram.errors import StorageError
from nightgram.storage import Missing, Storage

FORMAT = 1
METHODS = 1  # raise it when the same inputs would give other models, so that nothing stale is reused
FOLDER = "nights"


def fingerprint(*inputs: object) -> str:
    return hash_of(*inputs, salt=str(METHODS))


class Record(BaseModel):
    """A small file of working data."""

    format: int = FORMAT

    @classmethod
    def read(cls, storage: Storage, key: str) -> Self:
        try:
            return cls.parse(storage.read(key), storage.where(key))
        except Missing:
            raise Missing(f"{storage.where(key)} is gone. Run the night again from its start.") from None

    @classmethod
    def parse(cls, data: bytes, where: str) -> Self:
        try:
            check_version(where, Record.model_validate_json(data).format, FORMAT)
            return cls.model_validate_json(data)
        except ValueError:
            raise StorageError(
                f"{where} is damaged. Delete the folder that holds it, and run again."
            ) from None

    def write(self, storage: Storage, key: str) -> None:
        storage.write(key, self.model_dump_json().encode())


class Text(Record):
    """The documents that a night sees."""

    collection: str
    """The key of their word ids."""
    fingerprint: Fingerprint
    tally: Tally = Tally()


class Plan(Record):
    date: datetime.date
    folder: str
    settings: Settings
    text: Text
    files: dict[str, str] = {}
    """The hash of each of the operator's files that the settings name."""
    fingerprint: Fingerprint
    """Of the text, the settings and those files. A night that would share it with a release has nothing new."""
    last: str | None = None
    """The latest earlier night that passed its gate."""
    shifted: str | None = Field(None, validation_alias=AliasChoices("shifted", "previous"))
    """The night whose components have not seen the tuning text: the last one, or a stand-in without that text."""
    tuning: list[int] = []
    """The documents that the shifted night has not seen, by number."""
    key: str = ""
    outputs: dict[str, str] = {}
    """The keys of what later nights need. They are written down, since an upgrade may change fingerprints."""

    def key_for(self, step: str, suffix: str, *inputs: object) -> str:
        """Where a step's output goes, given what it depends on besides the training text."""
        held = self.settings.gate.share, self.settings.gate.days
        return f"{self.folder}/{step}-{fingerprint(self.text.fingerprint, held, *inputs)}{suffix}"

    def fixed(self, storage: Storage) -> Self:
        """Names the plan and its outputs, and stores it."""
        settings, key = self.settings, f"{self.folder}/plan-{fingerprint(self)}.json"
        shifted, last = (
            Plan.read(storage, each).outputs if each else {} for each in (self.shifted, self.last)
        )
        topics = settings.topics, settings.vocabulary.banned, shifted.get("topics")
        own_text = [self.files[name] for name in settings.tuning.text]
        base = last.get("vocabulary") if settings.vocabulary.method == "add" else None
        words = settings.vocabulary, settings.time, settings.text, self.date, own_text, base
        outputs = {
            "topics": self.key_for("topics", ".npz", *topics),
            "identifier": self.key_for("identifier", ".npz", *topics),
            "vocabulary": self.key_for("vocabulary", ".json", *words),
            "recipes": self.key_for("recipes", ".json", key),
        }
        plan = self.model_copy(update={"key": key, "outputs": outputs})
        plan.write(storage, key)
        return plan


class Passed(Record):
    plan: str


def passed_key(night: datetime.date) -> str:
    return f"{FOLDER}/{night}/passed.json"


def last_passed(storage: Storage, before: datetime.date) -> str | None:
    keys = [key for key in storage.keys(FOLDER) if key.endswith("/passed.json") and key < passed_key(before)]
    return Passed.read(storage, max(keys)).plan if keys else None
