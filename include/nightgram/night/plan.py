"""What a night is made from. Once that is fixed, a retry or another machine gets the same result."""

import datetime
import re
from typing import ClassVar, Self

from pydantic import Field

from nightgram.config.settings import Settings
from nightgram.core.fingerprints import Fingerprint
from nightgram.corpus.tally import Tally
from nightgram.night.records import Record, fingerprint
from nightgram.storage import Storage

FORMAT = 2
FOLDER = "nights"
SHARDS, SEALS, STANDING = (f"{FOLDER}/{name}" for name in ("shards", "seals", "standing"))
OUTPUTS = {"topics": ".npz", "identifier": ".npz", "vocabulary": ".json", "recipes": ".json"}
DATED = re.compile(FOLDER + r"/(\d{4}-\d\d-\d\d)/")


class Vocabulary(Record):
    words: list[str]


class Draft(Record):
    """A night's inputs, before it is known whether its rebuild succeeds."""

    date: datetime.date
    settings: Settings
    files: dict[str, str]
    """The hash of each of the operator's files that the settings name."""
    exports: str
    """The fingerprint of the exports' settings and files."""
    erasure: int
    view: str
    """The key of the corpus as the night sees it."""
    is_fresh: bool = False
    """The view was made from nothing, as a rebuild needs it."""
    last: str | None = None
    """The plan of the latest earlier night that passed its gate."""
    carried: dict[str, str] = Field(default_factory=dict)
    """The keys of the outputs that it carries on from, as in `Plan.outputs`."""
    seal: str | None = None
    """The folder of the last rebuild, if tonight can use that."""
    rebuild: str | None = None
    """The folder for tonight's rebuild, if one is due."""
    drops_text: bool = False
    """That rebuild takes out text that retention has deleted, so there is a new release even with no news."""

    @property
    def folder(self) -> str:
        return f"{FOLDER}/{self.date}"

    def fingerprint_with(self, text: str) -> Fingerprint:
        """The night's fingerprint, given that of its documents."""
        return Fingerprint.of(fingerprint(text, self.settings, self.files, self.exports), self.erasure)


class Text(Record):
    """The documents that a night sees."""

    collection: str = ""
    """The key of the word ids of its window. In format 1, the window was the whole corpus."""
    view: str = ""
    tally: Tally = Tally()


class Plan(Record):
    """Documents are given by their numbers in the window."""

    NEWEST: ClassVar[int] = FORMAT
    format: int = FORMAT
    date: datetime.date
    folder: str
    settings: Settings
    text: Text
    files: dict[str, str] = Field(default_factory=dict)
    """The hash of each of the operator's files that the settings name."""
    fingerprint: Fingerprint
    """The hash of the text, the settings and those files. A night that shares it with a release has nothing new."""
    draft: str = ""
    last: str | None = None
    """The plan of the latest earlier night that passed its gate."""
    carried: dict[str, str] = Field(default_factory=dict)
    seal: str = ""
    """The folder of the rebuild that it stands on. A plan of format 1 has none, nor has what `forget` leaves."""
    overdue: bool = False
    """A rebuild was due and did not finish."""
    unsealed: list[int] = Field(default_factory=list)
    """The documents that the rebuild did not count."""
    held_out: list[int] = Field(default_factory=list)
    """The unsealed documents that are kept from training, for the gate."""
    newest: list[int] = Field(default_factory=list)
    """The unsealed documents that the components are shifted back to be without, for tuning."""
    tuning: list[int] = Field(default_factory=list)
    """As many of the newest documents as tuning needs."""
    key: str = ""
    outputs: dict[str, str] = Field(default_factory=dict)
    """The keys of what later nights need. They are written down, since an upgrade may change fingerprints."""

    def key_for(self, step: str, suffix: str, *inputs: object) -> str:
        """Where a step's output goes, given what it depends on besides the seal and the window."""
        text = self.seal, self.text.collection, self.held_out
        return f"{self.folder}/{step}-{fingerprint(*text, *inputs)}{suffix}"

    def named(self) -> Self:
        """The plan with its own key and those of its outputs."""
        settings, key = self.settings, f"{self.folder}/plan-{fingerprint(self)}.json"
        topics = settings.topics, settings.vocabulary.banned, self.carried.get("topics")
        own_text = [self.files[name] for name in settings.tuning.text]
        base = self.carried.get("vocabulary") if settings.vocabulary.method == "add" else None
        words = settings.vocabulary, settings.time, settings.text, self.date, own_text, base
        inputs = {"topics": topics, "identifier": topics, "vocabulary": words, "recipes": (key,)}
        outputs = {step: self.key_for(step, suffix, *inputs[step]) for step, suffix in OUTPUTS.items()}
        return self.model_copy(update={"key": key, "outputs": outputs})


class Passed(Record):
    plan: str


def passed_key(night: datetime.date) -> str:
    return f"{FOLDER}/{night}/passed.json"


def passed_nights(storage: Storage) -> dict[datetime.date, str]:
    """The plan of each night that passed its gate and is still kept, oldest first."""
    found = (DATED.match(key) for key in storage.keys(FOLDER) if key.endswith("/passed.json"))
    days = sorted(datetime.date.fromisoformat(match[1]) for match in found if match)
    return {day: Passed.read(storage, passed_key(day)).plan for day in days}


def last_passed(storage: Storage, before: datetime.date) -> str | None:
    return next((plan for day, plan in reversed(passed_nights(storage).items()) if day < before), None)
