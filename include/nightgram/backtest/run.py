"""Replaying a range of nights, and scoring the day after each. Nothing is published."""

import logging
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from pathlib import Path

from nightgram.backtest.hindsight import hindsight
from nightgram.backtest.results import Backtest, Scored, summarise
from nightgram.backtest.scoring import score_day, unseen_documents
from nightgram.config.reading import override
from nightgram.core.progress import track
from nightgram.corpus.parts import day_of, list_parts, read_day
from nightgram.errors import InputError
from nightgram.night.night import Night
from nightgram.night.plan import FOLDER, Plan
from nightgram.night.planning import make_draft, make_plan
from nightgram.night.rebuilding import rebuild_all
from nightgram.night.recipes import tune
from nightgram.night.tidying import keys_of, remove
from nightgram.night.topics import find_topics
from nightgram.night.vocabulary import choose_vocabulary, ranking
from nightgram.storage.folder import Folder
from nightgram.workspace import Workspace

MOST_NIGHTS = 3660
SPEECH_DAYS = 7  # the last night is also scored on the speech of this many days, since a show may be weekly
DAY = timedelta(days=1)
log = logging.getLogger(__name__)


@dataclass
class _Replay:
    """Replays nights under one choice of settings. All choices share a folder, so common work is done once."""

    changes: Sequence[str]
    workspace: Workspace
    scratch: Folder
    frozen: set[str] | None = None
    stale: Night | None = None
    last: Plan | None = None
    documents: list[Scored] = field(default_factory=list)

    def night(self, day: date) -> Night | None:
        """Runs the night of that date as far as its vocabulary. None if it has no text."""
        draft, view = make_draft(self.workspace, self.scratch, day, self.last.key if self.last else None)
        if not view.tokens:
            return None
        rebuild_all(self.workspace, self.scratch, draft)
        night = make_plan(self.workspace, self.scratch, draft)
        find_topics(night)
        choose_vocabulary(night)
        return night

    def freeze(self, day: date) -> None:
        if not (night := self.night(day)):
            raise InputError(f"There is no vocabulary to freeze on {day}: no document is older.")
        tune(night)
        self.stale = night
        self.frozen = set(
            ranking(night.window, night.seal.frequencies, night.brought)[: night.settings.vocabulary.size]
        )

    def advance(self, day: date, speech_days: int) -> None:
        if night := self.night(day):
            following = unseen_documents(night, speech_days)
            if len(following):
                tune(night)
                self.documents += score_day(night, following, self.stale, self.frozen)
                self.last = night.plan


def variants_of(changes: Sequence[str], compared: Sequence[str]) -> list[list[str]]:
    """Returns the variants to replay: `changes` alone, and then with each entry of `compared`.

    Semicolons separate the changes within an entry.
    """
    return [
        [*changes, *(each.strip() for each in group.split(";") if each.strip())] for group in ("", *compared)
    ]


def backtest(
    workspace: Workspace,
    first: date,
    last: date,
    variants: Sequence[Sequence[str]] = ((),),
    freeze: date | None = None,
) -> Backtest:
    """Replays the nights from `first` to `last` under each variant.

    A variant is a list of changes to the workspace's settings, such as `time.scheme=sliding`.
    """
    if not 0 <= (last - first).days < MOST_NIGHTS:
        raise InputError(
            f"Expected from 1 to {MOST_NIGHTS:,} nights, the earlier date first, not {first} to {last}."
        )
    if freeze and freeze > first:
        raise InputError(
            f"A vocabulary frozen on {freeze} has seen scored text. Freeze it on {first} or earlier."
        )
    with tempfile.TemporaryDirectory(prefix="nightgram-backtest-") as folder:
        scratch = Folder(Path(folder))
        replays = [
            _Replay(changes, replace(workspace, settings=override(workspace.settings, changes)), scratch)
            for changes in variants
        ]
        hidden = hindsight(workspace.corpus)
        for replay in replays:
            replay.workspace.corpus.hidden = hidden
        for replay in replays if freeze else ():
            replay.freeze(freeze or first)
        news = {day for day in days_with_text(workspace) if first <= day <= last}
        has_speech = _has_speech(workspace, last, last + SPEECH_DAYS * DAY)
        for day in track(sorted(news | {last} if has_speech else news), "Nights"):
            log.info("Replaying the night of %s.", day)
            for replay in replays:
                replay.advance(day, SPEECH_DAYS if day == last and has_speech else 1)
            keys = scratch.keys(FOLDER)
            plans = [
                plan
                for replay in replays
                for plan in (replay.last, replay.stale and replay.stale.plan)
                if plan
            ]
            needed = (keys_of(scratch, plan, keys) for plan in plans)
            remove(scratch, set(keys).difference(*needed))
    if not all(replay.documents for replay in replays):
        raise InputError(
            f"{workspace.storage.location} has nothing to score from {first} to {last}. A backtest needs "
            "documents dated within that range, and older ones to train on."
        )
    results = [
        summarise(
            replay.changes,
            replay.documents,
            replays[0].documents if replay is not replays[0] else None,
            (freeze, len(replay.frozen)) if freeze and replay.frozen else None,
        )
        for replay in replays
    ]
    return Backtest(first=first, last=last, results=results)


def _has_speech(workspace: Workspace, first: date, before: date) -> bool:
    days = (str(day) for day in days_with_text(workspace) if first <= day < before)
    return any(
        table[0].to_numpy().any() for day in days for table in read_day(workspace.storage, day, ["speech"])
    )


def days_with_text(workspace: Workspace) -> list[date]:
    days = {part.day for part in list_parts(workspace.storage)} - {day_of(None)}
    return sorted(map(date.fromisoformat, days))
