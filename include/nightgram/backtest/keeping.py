"""A backtest whose report is kept in the workspace, as the DAG runs it."""

import json
import logging
from collections.abc import Sequence
from datetime import date, timedelta

from nightgram.backtest.report import as_page, as_text
from nightgram.backtest.run import backtest, days_with_text, variants_of
from nightgram.errors import InputError
from nightgram.night.records import fingerprint
from nightgram.workspace import Workspace

USUAL_NIGHTS = 7
log = logging.getLogger(__name__)


def keep_backtest(
    workspace: Workspace, first: date | None, last: date | None, compared: Sequence[str], freeze: date | None
) -> tuple[dict[str, float], str]:
    """Runs a backtest and stores its report. Returns the gains, and where the report is."""
    if not (last := last or max(days_with_text(workspace), default=None)):
        raise InputError(f"{workspace.storage.location} has no dated text to replay.")
    first = first or last - timedelta(days=USUAL_NIGHTS - 1)
    result = backtest(workspace, first, last, variants_of([], compared), freeze)
    stem = f"backtests/{first}-to-{last}-{fingerprint(result)[:8]}"
    workspace.storage.write(f"{stem}.json", json.dumps(result.as_json(), ensure_ascii=False).encode())
    workspace.storage.write(f"{stem}.html", as_page(result).encode())
    log.info("\n%s", as_text(result))
    return result.results[0].gain, workspace.storage.where(f"{stem}.html")
