"""Posts a failed run to a webhook.

The webhook's address is a secret, so it is kept out of logs and errors.
"""

import logging
import os
import time
from dataclasses import asdict, dataclass
from html import escape

import httpx

VARIABLE = "NIGHTGRAM_WEBHOOK"
SECONDS = 8  # all tries must fit in the 50 seconds that Airflow's DAG processor gives a file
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
    """The address of the failed task's log."""


def alert(failure: Failure) -> bool:
    """Posts the failure, and returns whether a webhook accepted it.

    It never raises, since that would hide the failure itself.
    """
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
