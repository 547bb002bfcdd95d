"""What each task of `nightly` does around its step: it takes the workspace's lock, and keeps the journal."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, date, datetime, timedelta
from typing import TYPE_CHECKING

from airflow.sdk import Context, get_current_context
from airflow.sdk.exceptions import AirflowRescheduleException
from nightgram.errors import InputError, NightgramError
from nightgram_common import is_final, log, place_of, run_date, why_failed, workspace

if TYPE_CHECKING:
    from nightgram.night.journal import State
    from nightgram.workspace import Workspace

PATIENCE = timedelta(seconds=20)


def tonight() -> date:
    return run_date(get_current_context())


@contextmanager
def turn(first: bool = False, can_fail: bool = False) -> Iterator["Workspace"]:
    """Yields the workspace once this run holds its lock, and until then reschedules the task.

    Airflow's own limits do not do this: `max_active_runs` does not apply to backfills, and a pool's slot is
    held by a task, not by a run. Every task asks for the lock, since any may be cleared long after its run.
    A task that `can_fail` does not end the night.
    """
    with workspace() as ws:
        if _is_to_come(day := tonight()):
            raise InputError(f"The night of {day} is still to come. Its release would block all before it.")
        if ahead := (first and _earlier_backfill()) or _holder(ws):
            log.info("Waiting for the run %s to end.", ahead)
            raise AirflowRescheduleException(datetime.now(UTC) + PATIENCE)
        try:
            yield ws
        except NightgramError as error:
            if is_final(error) and not can_fail:
                from nightgram.night.journal import state_after

                note(ws, state_after(error), str(error))
            raise


def _is_to_come(day: date) -> bool:
    return day > datetime.now(UTC).date() + timedelta(days=1)  # tomorrow's night takes in today's text


def _earlier_backfill() -> str | None:
    """Returns the id of an earlier run that this backfill run must wait for.

    A backfill goes oldest first, so that each of its nights can publish.
    """
    context = get_current_context()
    if context["dag_run"].run_type != "backfill":
        return None
    earlier = context["ti"].get_previous_dagrun(state="running")
    return earlier.run_id if earlier else None


def _holder(ws: "Workspace") -> str | None:
    from nightgram.night.turns import Turn, take

    ti = get_current_context()["ti"]

    def is_running(other: Turn) -> bool:
        return bool(ti.get_dr_count(other.dag, run_ids=[other.run], states=["running"]))

    mine = Turn(dag=ti.dag_id, run=ti.run_id)
    holder = take(ws.storage, mine, is_running)
    return None if holder == mine else holder.run


def note(ws: "Workspace", state: "State", message: str = "", release: int | None = None) -> None:
    from nightgram.night import journal

    manifest = ws.store.release(release) if release else None
    journal.note(ws.storage, tonight(), state, message, get_current_context()["run_id"], manifest)


def note_failure(context: Context) -> None:
    """Records in the journal a failure that no task could record: spent retries, a lost worker or unreadable
    settings.
    """
    from nightgram.night import journal
    from nightgram.storage import open_storage
    from nightgram.workspace import SETTINGS_FILE

    storage = open_storage(place_of(context).location)
    if "dag_run" not in context or _is_to_come(day := run_date(context)) or not storage.exists(SETTINGS_FILE):
        return
    last, run = journal.read(storage, day), context["dag_run"]
    if last and last.run == run.run_id and last.state in ("gated", "held", "failed"):
        return
    if last and last.run != run.run_id and run.end_date and last.written > run.end_date:
        return  # the night has been started again since
    journal.note(storage, day, "failed", why_failed(context), run.run_id)
