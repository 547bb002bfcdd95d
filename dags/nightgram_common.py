"""What nightgram's DAGs share. Airflow parses it often, so heavy modules are imported inside tasks."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, date, timedelta
from typing import TYPE_CHECKING, Any

from airflow.sdk import get_current_context
from airflow.sdk.exceptions import AirflowFailException
from nightgram.errors import GateError, InputError, NightgramError, SettingsError

if TYPE_CHECKING:
    from nightgram.workspace import Workspace

DAG_DEFAULTS: dict[str, Any] = {
    "catchup": False,
    "max_active_runs": 1,
    "dagrun_timeout": timedelta(hours=23),
    "tags": ["nightgram"],
    "default_args": {
        "owner": "nightgram",
        "retries": 2,
        "retry_delay": timedelta(minutes=1),
        "retry_exponential_backoff": 4,
        "execution_timeout": timedelta(hours=6),
    },
}
NOT_CURED_BY_RETRYING = (GateError, InputError, SettingsError)
log = logging.getLogger(__name__)


@contextmanager
def workspace() -> Iterator["Workspace"]:
    """The workspace for a task's body. A failure that would only recur ends the task without retries."""
    from nightgram.workspace import Workspace

    try:
        if not (location := os.environ.get("NIGHTGRAM_WORKSPACE")):
            raise SettingsError(
                "Set NIGHTGRAM_WORKSPACE, for Airflow's workers, to a folder or s3:// prefix."
            )
        yield Workspace.open(location)
    except NightgramError as error:
        announce(str(error), logging.ERROR)
        if isinstance(error, NOT_CURED_BY_RETRYING):
            raise AirflowFailException(str(error)) from None
        raise


def announce(message: str, level: int = logging.INFO) -> None:
    """Shows an outcome in the task's log, and as its XCom `message`."""
    log.log(level, "%s", message)
    get_current_context()["ti"].xcom_push("message", message)


def run_date() -> date:
    """The form's date, or else the run's own. A manual run may have no logical date."""
    context = get_current_context()
    if chosen := context["params"].get("date"):
        return date.fromisoformat(chosen)
    run = context["dag_run"]
    return (run.logical_date or run.run_after).astimezone(UTC).date()
