"""`nightgram demo` and `nightgram up`."""

import fcntl
import logging
import math
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import date
from pathlib import Path

from nightgram.demo import news
from nightgram.demo.sample import sample
from nightgram.errors import InputError, ProgramError
from nightgram.stack.airflow import Airflow
from nightgram.stack.home import USER, Home
from nightgram.stack.processes import Processes, exit_on_signals
from nightgram.workspace import Workspace

NIGHTS = (date(2017, 3, 16), date(2017, 3, 17))
SENTENCES = (
    "the dutch prime minister mark rutte won the election",
    "election the won rutte mark minister prime dutch the",
)
LOCK = ".nightgram-lock"
log = logging.getLogger(__name__)


def demo(state: Path) -> None:
    """Runs two nights from nothing, then pulls as a host would."""
    exit_on_signals()
    folder = state.absolute() / "demo"
    workspace = folder / "workspace"
    with _claimed(folder, fresh=True):
        with Processes(folder / "logs") as processes:
            processes.python("warm-up", "nightgram.lm.warmup")
            with sample(news.read(news.download(state / "downloads")), workspace, processes) as served:
                log.info("Starting Airflow.")
                airflow = Airflow(processes, Home(folder / "airflow"))
                airflow.start(str(workspace))
                served.await_import()
                for night in NIGHTS:
                    for site in served.sites:
                        site.today = night
                    _run_night(airflow, night)
        _report(workspace)
        _pull(workspace / "store", folder / "host")


def _run_night(airflow: Airflow, night: date) -> None:
    log.info("Running the DAG `nightly` for %s.", night)
    started = time.monotonic()
    run = airflow.run("nightly", {"date": night.isoformat()})
    published = any(task["task_id"] == "publish" and task["state"] == "success" for task in run.tasks)
    if not (run.succeeded and published):
        raise ProgramError(f"The night of {night} published nothing. {run.message}")
    log.info("%s (%.0f s)", run.message, time.monotonic() - started)


def _report(workspace: Path) -> None:
    from nightgram.report.summary import describe

    store = Workspace.open(workspace).store
    for number in range(1, len(NIGHTS) + 1):
        print(describe(store.release(number)).rstrip(), end="\n\n", flush=True)


def _pull(store: Path, host: Path) -> None:
    import kenlm

    print(f"$ nightgram pull {os.path.relpath(store)} --to {os.path.relpath(host)}", flush=True)
    if subprocess.run([sys.executable, "-m", "nightgram", "pull", store, "--to", host]).returncode:
        raise ProgramError("The pull failed.")
    image = host / "current/general/lm.binary"
    model = kenlm.Model(os.fsencode(image))
    print(f"\nkenlm loaded {os.path.relpath(image)}, a {model.order}-gram model. Its log10 probabilities:")
    for sentence in SENTENCES:
        print(f"  {model.score(sentence):6.1f}  {sentence}")


def up(state: Path, location: str | None, port: int) -> None:
    """Keeps Airflow running: on a workspace and its schedule, or on the sample with no schedule."""
    exit_on_signals()
    if location:
        location = location if "://" in location else str(Path(location).expanduser().absolute())
        Workspace.open(location)  # a mistake in the settings is best heard of now
    folder = state.absolute() / ("up" if location else "sample")
    workspace = location or str(folder / "workspace")
    with _claimed(folder), ExitStack() as stack:
        processes = stack.enter_context(Processes(folder / "logs"))
        processes.python("warm-up", "nightgram.lm.warmup")
        if not location:
            articles = news.read(news.download(state / "downloads"))
            served = stack.enter_context(sample(articles, Path(workspace), processes))
        log.info("Starting Airflow.")
        airflow = Airflow(processes, Home(folder / "airflow"))
        airflow.start(workspace, port=port, scheduled=bool(location))
        if location:
            advice = "`nightly` runs at 00:30 UTC. Trigger it to run a night now, for any date."
        else:
            served.await_import()
            advice = f"Trigger `nightly` for {NIGHTS[0]}, then for later days. The sample ends on 2017-03-30."
        print(
            f"Airflow:   {airflow.url}\nUser:      {USER}\nPassword:  {airflow.home.password}\n"
            f"Workspace: {workspace}\n\n{advice}\nCtrl-C stops everything.",
            flush=True,
        )
        processes.wait(lambda: None, "Ctrl-C", math.inf, every=2)


@contextmanager
def _claimed(folder: Path, fresh: bool = False) -> Iterator[None]:
    """One command at a time has the folder. Only a folder that we made is ever emptied."""
    folder.mkdir(parents=True, exist_ok=True)
    if any(folder.iterdir()) and not (folder / LOCK).exists():
        raise InputError(f"{folder} holds other files. Name another place with --state.")
    with (folder / LOCK).open("a") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"Another nightgram is using {folder}. Stop it, or use --state.") from None
        for entry in folder.iterdir() if fresh else ():
            if entry.is_dir() and not entry.is_symlink():
                shutil.rmtree(entry)
            elif entry.name != LOCK:
                entry.unlink()
        yield
