"""Telling a webhook that a run failed. Its address is a secret, so no log and no error holds it."""

import logging
import os
import time
from dataclasses import asdict, dataclass
from html import escape

import httpx

VARIABLE = "NIGHTGRAM_WEBHOOK"
SECONDS = 8  # all tries must fit in the 50 that Airflow's DAG processor gives a file
PAUSES = (0, 2)
LONGEST = 1500  # characters of a message
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Failure:
    workspace: str
    dag: str
    run: str
    task: str | None
    message: str
    url: str | None
    """The task's log."""


def alert(failure: Failure) -> bool:
    """Says whether a webhook took it. It never raises, which would hide the failure itself."""
    if not (address := os.environ.get(VARIABLE, "").strip()):
        return False
    message = failure.message[:LONGEST].encode(errors="replace").decode()
    text = f"nightgram: {failure.dag} failed{f' at {failure.task}' if failure.task else ''}. {message}"
    # Chat servers take <...> in `text` for links and mentions, and a message may quote crawled text.
    text = f"{escape(text, quote=False)} {failure.url or ''}".strip()
    body = {"format": 1, "text": text, **asdict(failure), "message": message}
    for pause in PAUSES:
        time.sleep(pause)
        if not (fault := _post(address, body)):
            return True
    log.warning("The webhook that %s names did not take the alert: %s.", VARIABLE, fault)
    return False


def _post(address: str, body: object) -> str | None:
    def hush(_: logging.LogRecord) -> bool:
        return False

    telltale = logging.getLogger("httpx")  # it logs every request's address
    telltale.addFilter(hush)
    try:
        with httpx.stream("POST", address, json=body, timeout=SECONDS) as response:
            return None if response.is_success else f"status {response.status_code}"
    except Exception as error:
        return type(error).__name__
    finally:
        telltale.removeFilter(hush)
