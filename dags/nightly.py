"""### One night

Crawls the sources, adapts the models to the new text, and publishes a release if it passes the gate.
The night of a date sees only documents published before that date begins, in UTC.

- **What happened?** Read the log, or the XCom `message`, of `publish` or of the task that stopped the run.
- **Skipped after `dedup`:** there was no new text, or the night is already published.
- **`gate` failed:** the candidate was not good enough, and hosts keep the current release.
- **A mistake in `nightgram.toml`** fails a task at once. Correct it, then clear the task.

Any task may be cleared and any night triggered again: finished work is reused, and a night publishes once.
"""

from types import ModuleType
from typing import Any

from airflow.sdk import Param, dag, task
from airflow.sdk.exceptions import AirflowSkipException
from nightgram_common import DAG_DEFAULTS, announce, run_date, workspace

DATE = Param(
    None,
    type=["null", "string"],
    format="date",
    title="Date",
    description="The night sees documents published before this day (UTC). If empty, the logical date.",
)
AT_ONCE = 2  # training and mixing each use several cores and much memory


def steps() -> ModuleType:
    from nightgram.night import steps

    return steps


@task
def sources() -> list[list[str]]:
    with workspace() as ws:
        return steps().source_batches(ws)


@task
def crawl(sources: list[str]) -> object:
    with workspace() as ws:
        return steps().crawl(ws, run_date(), sources)


@task(trigger_rule="none_failed")  # without sources, `crawl` is skipped and imported text is used
def clean() -> object:
    with workspace() as ws:
        return steps().clean(ws)


@task
def dedup() -> str:
    with workspace() as ws:
        try:
            return steps().dedup(ws, run_date())
        except steps().NothingNew as reason:
            announce(str(reason))
            raise AirflowSkipException(str(reason)) from None


@task
def topics(night: str) -> object:
    with workspace() as ws:
        return steps().find_topics(ws, night)


@task
def vocabulary(night: str) -> list[list[str]]:
    with workspace() as ws:
        return steps().choose_vocabulary(ws, night)


@task(max_active_tis_per_dag=AT_ONCE)
def train(night: str, components: list[str]) -> object:
    with workspace() as ws:
        return steps().train(ws, night, components)


@task
def tune(night: str) -> list[list[str]]:
    with workspace() as ws:
        return steps().tune(ws, night)


@task(max_active_tis_per_dag=AT_ONCE)
def mix(night: str, images: list[str]) -> object:
    with workspace() as ws:
        return steps().mix(ws, night, images)


@task
def gate(night: str) -> object:
    with workspace() as ws:
        return steps().gate(ws, night)


@task
def publish(night: str) -> int | None:
    with workspace() as ws:
        outcome = steps().publish(ws, night)
        announce(outcome.message)
        return outcome.release


@dag(
    description="Crawl the news, adapt the models, gate and publish",
    doc_md=__doc__,
    schedule="30 0 * * *",
    params={"date": DATE},
    **DAG_DEFAULTS,
)
def nightly() -> None:
    night: Any = dedup()  # it stands for the name that the task will return
    crawl.expand(sources=sources()) >> clean() >> night
    components = topics(night) >> vocabulary(night)
    images = train.partial(night=night).expand(components=components) >> tune(night)
    mix.partial(night=night).expand(images=images) >> gate(night) >> publish(night)


nightly()
