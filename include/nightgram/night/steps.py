"""A night's steps, in order. DAG tasks and `nightgram run` both call these.

Each is safe to retry, and takes and gives only names and small figures. Each imports what it needs when it
runs, because a task pays for every import.
"""

import logging
from collections.abc import Sequence
from datetime import date
from functools import partial
from typing import TYPE_CHECKING, Literal

from pydantic import BaseModel

from nightgram.core.progress import track
from nightgram.errors import InputError, NightgramError
from nightgram.workspace import Workspace

if TYPE_CHECKING:
    from nightgram.night.night import Night

SOURCES_PER_TASK = 25
TOKENS_PER_TASK = 20_000_000
LEAST_TASKS, MOST_TASKS = 2, 16
log = logging.getLogger(__name__)


class NothingNew(NightgramError):
    """The night would give the release that is current already."""


class Outcome(BaseModel):
    state: Literal["published", "unchanged", "replayed"]
    """For the journal."""
    message: str
    release: int | None = None
    """The release that this night published, if it did."""


def run(workspace: Workspace, day: date) -> Outcome:
    crawl(workspace, day, [source.name for source in workspace.settings.sources])
    clean(workspace)
    try:
        night = dedup(workspace, day)
    except NothingNew as reason:
        return Outcome(state="unchanged", message=str(reason))
    find_topics(workspace, night)
    train(workspace, night, [name for batch in choose_vocabulary(workspace, night) for name in batch])
    mix(workspace, night, [name for batch in tune(workspace, night) for name in batch])
    gate(workspace, night)
    return publish(workspace, night)


def source_batches(workspace: Workspace) -> list[list[str]]:
    if not (sources := [source for source in workspace.settings.sources if source.enabled]):
        return []
    from nightgram.crawl.night import batches

    return batches(sources, _tasks(len(sources) / SOURCES_PER_TASK))


def crawl(workspace: Workspace, day: date, sources: Sequence[str]) -> dict[str, dict[str, int]]:
    settings = workspace.settings
    if not (chosen := [source for source in settings.sources if source.enabled and source.name in sources]):
        return {}
    from nightgram.crawl import night as crawler
    from nightgram.night.inbox import receive

    keep = partial(receive, workspace)
    reports = crawler.crawl(workspace.storage, chosen, settings.crawl, day, keep, settings.language)
    return {report.source: dict(report.fates) for report in reports}


def clean(workspace: Workspace) -> int:
    """Turns what was crawled into spoken form, and stores it by day."""
    from nightgram.night import inbox

    return inbox.empty(workspace).kept


def dedup(workspace: Workspace, day: date) -> str:
    """Fixes the night's documents, without the copies. Returns the name by which the later steps find it."""
    from nightgram.night import planning
    from nightgram.night.plan import last_passed
    from nightgram.night.tidying import discard_unfinished
    from nightgram.releases.store import Superseded

    storage = workspace.storage
    discard_unfinished(storage, before=day)
    if not (text := planning.read_text(workspace, storage, day)):
        if not workspace.settings.sources and not workspace.store.current():
            raise InputError(
                f"{storage.location} has no text from before {day}. Add some with `nightgram import` "
                "or `nightgram sources add`, or give a later date."
            )
        raise NothingNew(f"No new text: nothing in the corpus was published before {day}.")
    plan = planning.draft(workspace, day, text)
    try:
        if same := workspace.store.check(day, plan.fingerprint):
            already = f"The night of {day} is already published, and has no" if same.date == day else "No"
            raise NothingNew(f"{already} new text: release {same.number}, of {same.date}, stays current.")
    except Superseded:
        log.info("The store holds a later release, so the night of %s is only replayed.", day)
    night = planning.settle(workspace, storage, plan, last_passed(storage, day))
    log.info("The night of %s has %s documents.", day, f"{len(night.collection):,}")
    return night.plan.key


def find_topics(workspace: Workspace, night: str) -> int:
    topics = len(_open(workspace, night).tree.nodes)
    log.info("They are sorted into %d topics.", topics)
    return topics


def choose_vocabulary(workspace: Workspace, night: str) -> list[list[str]]:
    """Returns the components to train, in batches."""
    from nightgram.night.components import Components

    opened = _open(workspace, night)
    log.info("The vocabulary has %s words.", f"{len(opened.vocabulary):,}")
    components = Components(opened)
    sizes = {name: opened.collection.size(part.documents) for name, part in components.slices.items()}
    return _batches(sorted(components.names(), key=lambda name: -sizes.get(name, 0)), sum(sizes.values()))


def train(workspace: Workspace, night: str, components: Sequence[str]) -> None:
    from nightgram.night.components import Components

    made = Components(_open(workspace, night))
    for name in track(components, "Training"):
        made.published(name)


def tune(workspace: Workspace, night: str) -> list[list[str]]:
    """Returns the images to mix, in batches."""
    from nightgram.night.images import Images

    images = Images(_open(workspace, night))
    for name in images.unknown():
        log.warning('images.topics names "%s", which is not a topic tonight.', name)
    log.info("The weights are tuned on %s tokens.", f"{images.tuned.tokens:,}")
    return _batches(images.prepared(), len(images.prepared()) * len(images.night.collection.ids) // 2)


def mix(workspace: Workspace, night: str, images: Sequence[str]) -> None:
    from nightgram.night.images import Images

    made = Images(_open(workspace, night))
    for name in track(images, "Mixing"):
        made.get(name)


def gate(workspace: Workspace, night: str) -> None:
    from nightgram.night.gate import gate

    gate(_open(workspace, night))


def publish(workspace: Workspace, night: str) -> Outcome:
    from nightgram.night import release
    from nightgram.night.gate import gate
    from nightgram.night.tidying import tidy
    from nightgram.releases.store import Superseded

    opened = _open(workspace, night)
    try:
        manifest = workspace.store.check(opened.plan.date, opened.plan.fingerprint)
        manifest = manifest or release.publish(opened, gate(opened))
        message = (
            f"Published release {manifest.number}, of {manifest.date}, to {workspace.store.storage.location}."
        )
        outcome = Outcome(state="published", message=message, release=manifest.number)
    except Superseded as reason:
        outcome = Outcome(state="replayed", message=str(reason))
    tidy(opened)
    return outcome


def _open(workspace: Workspace, name: str) -> "Night":
    from nightgram.night.night import Night

    return Night.open(workspace, name)


def _tasks(wanted: float) -> int:
    return min(max(LEAST_TASKS, round(wanted)), MOST_TASKS)


def _batches(names: list[str], tokens: int) -> list[list[str]]:
    """Starting a task costs more than training a small component."""
    count = min(_tasks(tokens / TOKENS_PER_TASK), len(names))
    return [names[first::count] for first in range(count)]
