"""A night that is killed anywhere, and run again, gives the models of one that was not."""

import os
import shutil
import signal
import subprocess
import sys

import pytest
from nightgram.night import steps
from nightgram.workspace import Workspace

from tests.news import day

# Dies without any clean-up just before its n-th change to a folder, or prints how many changes it made.
DYING_NIGHT = """
import datetime, os, signal, sys
from nightgram.night import steps
from nightgram.workspace import Workspace

changes = 0

def watch(event, arguments):
    global changes
    if event in ("os.rename", "os.link", "os.remove") and sys.argv[1] in str(arguments):
        changes += 1
        if changes == int(sys.argv[3]):
            os.kill(os.getpid(), signal.SIGKILL)

sys.addaudithook(watch)
steps.run(Workspace.open(sys.argv[1]), datetime.date.fromisoformat(sys.argv[2]))
print(changes)
"""


@pytest.mark.parametrize("kills", [4, pytest.param(30, marks=pytest.mark.long)])
@pytest.mark.parametrize("first_night", [True, False])
def test_a_killed_night_gives_the_same_models(workspace, tmp_path, kills, first_night):
    if first_night:
        for folder in ("nights", "store"):
            shutil.rmtree(workspace.storage.root / folder)

    def night(dies_at):
        folder = shutil.copytree(workspace.storage.root, tmp_path / f"dies-at-{dies_at}")
        command = [sys.executable, "-c", DYING_NIGHT, folder, str(day(9)), str(dies_at)]
        environment = {**os.environ, "PYTHONHASHSEED": str(dies_at)}
        return Workspace.open(folder), subprocess.run(
            command, capture_output=True, text=True, env=environment
        )

    whole, result = night(0)
    assert result.returncode == 0, result.stderr
    changes = int(result.stdout)
    for step in range(1, kills + 1):
        killed, result = night(changes * step // (kills + 1))
        assert result.returncode == -signal.SIGKILL
        steps.run(killed, day(9))
        assert killed.store.current() == whole.store.current()
