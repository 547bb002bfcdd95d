"""Runs a command, and ends all that it started once it exits or our standard input closes.

Input closes however the process that started us dies, even by SIGKILL. A process group would not do:
Airflow gives each task its own.
"""

import ctypes
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress

import psutil

GRACE_SECONDS = 3
PR_SET_CHILD_SUBREAPER = 36


def keep(command: list[str]) -> int:
    if sys.platform == "linux":  # orphans become our children, so they can still be found
        ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    over, status = threading.Event(), 1
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, lambda *_: over.set())
    child = subprocess.Popen(command, stdin=subprocess.DEVNULL)

    def reap() -> None:
        nonlocal status
        with suppress(ChildProcessError):
            while True:
                pid, ending = os.wait()
                if pid == child.pid:
                    code = os.waitstatus_to_exitcode(ending)
                    status = child.returncode = code if code >= 0 else 128 - code
                    over.set()

    def watch_input() -> None:
        os.read(0, 1)
        over.set()

    for watch in (reap, watch_input):
        threading.Thread(target=watch, daemon=True).start()
    over.wait()
    _end_descendants()
    return status


def _end_descendants() -> None:
    deadline = time.monotonic() + GRACE_SECONDS
    asked: set[psutil.Process] = set()
    while left := {*psutil.Process().children(recursive=True), *filter(psutil.Process.is_running, asked)}:
        late = time.monotonic() - deadline
        for process in left if late > 0 else left - asked:
            with suppress(psutil.Error):
                process.send_signal(signal.SIGKILL if late > 0 else signal.SIGTERM)
        if late > GRACE_SECONDS:  # stuck in the kernel
            return
        asked |= left
        time.sleep(0.05)


if __name__ == "__main__":
    sys.exit(keep(sys.argv[1:]))
