"""The records that fix a night's inputs, so that a retry or another machine gets the same result."""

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
    """The storage key of the view, which lists the corpus's shards as this night sees them."""
    is_fresh: bool = False
    """Whether the view was built from scratch and not by extending an earlier one. A rebuild needs such a view."""
    last: str | None = None
    """The plan of the latest earlier night that passed its gate."""
    carried: dict[str, str] = Field(default_factory=dict)
    """The storage keys of what this night starts from: earlier `Plan.outputs`, and the `trusted` text."""
    seal: str | None = None
    """The folder of the last rebuild, if tonight can use that."""
    rebuild: str | None = None
    """The folder for tonight's rebuild, if one is due."""
    drops_text: bool = False
    """Whether the rebuild removes text that retention has deleted. If so, there is a release even with no news."""

    @property
    def folder(self) -> str:
        return f"{FOLDER}/{self.date}"

    def fingerprint_with(self, text: str) -> Fingerprint:
        """Returns the night's fingerprint. `text` is the fingerprint of its documents."""
        return Fingerprint.of(fingerprint(text, self.settings, self.files, self.exports), self.erasure)


class Text(Record):
    """The documents that a night sees."""

    collection: str = ""
    """The storage key of the window's documents, as word ids. In format 1, the window was the whole corpus."""
    view: str = ""
    tally: Tally = Tally()


class Plan(Record):
    """A night's fixed inputs, and the keys of its outputs. Documents are given by their numbers in the window."""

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
    """The folder of the night's seal. It is empty in a plan of format 1, and in one that `forget` has rewritten."""
    overdue: bool = False
    """Whether a rebuild was due and did not finish."""
    unsealed: list[int] = Field(default_factory=list)
    """The documents that the rebuild did not count."""
    held_out: list[int] = Field(default_factory=list)
    """The unsealed documents that are kept from training, for the gate. They include the trusted text."""
    surplus: list[int] = Field(default_factory=list)
    """The documents beyond their source's share of a day, which neither tune nor join a short time package."""
    newest: list[int] = Field(default_factory=list)
    """The newest unsealed documents. The shifted components leave them out, so that they can tune the weights."""
    tuning: list[int] = Field(default_factory=list)
    """A sample of `newest` that copies no training text, on which the weights are tuned."""
    key: str = ""
    outputs: dict[str, str] = Field(default_factory=dict)
    """The storage keys of the outputs that later nights need.

    They are stored and not computed again, since an upgrade may change fingerprints.
    """

    def key_for(self, step: str, suffix: str, *inputs: object) -> str:
        """Returns the storage key of a step's output.

        `inputs` is what it depends on besides the seal and the window.
        """
        text = self.seal, self.text.collection, self.held_out
        return f"{self.folder}/{step}-{fingerprint(*text, *inputs)}{suffix}"

    def named(self) -> Self:
        """Returns the plan with its own storage key, and the keys of its outputs, filled in."""
        settings, key = self.settings, f"{self.folder}/plan-{fingerprint(self)}.json"
        rosters = [(roster, self.files[roster.path]) for roster in settings.rosters]
        topics = settings.topics, settings.vocabulary.banned, self.carried.get("topics"), rosters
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
