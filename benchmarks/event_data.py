"""The archive, the bases and the seeds that the event benchmarks share. They are made once."""

import json
import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from nightgram import lm
from nightgram.config.event import Mode
from nightgram.corpus.readers import read_documents
from nightgram.event.adaptation import Adaptation
from nightgram.event.archive import open_archive
from nightgram.event.index import Index
from nightgram.event.job import with_settings
from nightgram.event.seed import read_seed
from nightgram.text import Speaker
from nightgram.workspace import SETTINGS_FILE, Workspace
from xopen import xopen

ARCHIVE = ("guardian-2019", "ted", "textbooks", "earnings22")
WORK = Path(os.environ.get("NIGHTGRAM_BENCHMARKS", "~/.cache/nightgram-benchmarks")).expanduser() / "event"


def corpus(name: str) -> Path:
    return Path(os.environ["NIGHTGRAM_TEST_DATA"], "corpora", name)


def rows(path: Path) -> Iterator[dict[str, str]]:
    with xopen(path, "rb", threads=0) as lines:
        yield from map(json.loads, lines)


@dataclass(frozen=True)
class Event:
    name: str
    mode: Mode
    seed: Path
    truth: list[str]
    chose_defaults: bool


class Data:
    @cached_property
    def workspace(self) -> Workspace:
        folder = WORK / "workspace"
        if not (WORK / "imported").exists():
            workspace = (
                Workspace.open(folder) if (folder / SETTINGS_FILE).exists() else Workspace.create(folder)
            )
            files = [file for name in ARCHIVE for file in sorted(corpus(name).glob("*.jsonl.gz"))]
            workspace.corpus.add(document for file in files for document in read_documents(file))
            (WORK / "imported").touch()
        return Workspace.open(folder)

    @cached_property
    def archive(self) -> Index:
        return open_archive(self.workspace)

    @cached_property
    def whole(self) -> lm.Text:
        return self.archive.text(np.arange(len(self.archive)))

    @cached_property
    def guardian(self) -> lm.Text:
        labels = map(self.archive.label, range(self.archive.document_count))
        is_guardian = np.array([label.source == "theguardian.com" for label in labels])
        return self.archive.text(np.flatnonzero(is_guardian[self.archive.documents]))

    def base(self, name: str) -> Path:
        """Returns the path of a 3-gram of the whole archive (`all`), or of the Guardian alone (`guardian`)."""
        path = WORK / f"{name}-{self.archive.tokens}.ngm"
        if not path.exists():
            lm.save(
                lm.train(self.whole if name == "all" else self.guardian),
                path,
            )
        return path

    @cached_property
    def speaker(self) -> Speaker:
        return Speaker("en")

    def events(self, mode: Mode) -> list[Event]:
        """Returns the lectures, or the calls with Google's first pass.

        Every second one, by name, was used to choose the defaults.
        """
        folder = corpus("lectures" if mode == "adapt" else "earnings21")
        truths = {row["id"]: self.speaker.speak(row["text"]) for row in rows(folder / "docs.jsonl.gz")}
        seeds = {name: folder / "slides" / f"{name}.pdf" for name in truths}
        if mode == "focus":
            WORK.mkdir(parents=True, exist_ok=True)
            for row in rows(folder / "asr-google.jsonl.gz"):
                seeds[row["id"]] = WORK / f"{row['id']}.txt"
                seeds[row["id"]].write_text(row["text"])
        return [
            Event(name, mode, seeds[name], truths[name], at % 2 == 0)
            for at, name in enumerate(sorted(truths))
        ]

    def adaptation(self, event: Event, base: lm.Model, *settings: str) -> Adaptation:
        workspace = with_settings(self.workspace, settings)
        seed = read_seed([event.seed], workspace.settings, is_speech=event.mode == "focus")
        return Adaptation(event.mode, workspace, seed, base, self.archive)
