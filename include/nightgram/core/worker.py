"""An object in a process of its own, so that it has a core, and so that its crash or hang harms nothing else.

The process is a plain subprocess, because no library does all that is needed. `multiprocessing`, loky and pebble
refuse to start inside a Celery task, which is a daemonic process. loky also fails every running call when one
worker dies, and pebble's workers inherit or import the parent's `__main__`, and with it Airflow.

This file is the parent's side. `core/serving.py` runs in the process.
"""

import logging
import os
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Pipe
from typing import Any

from nightgram.core import serving
from nightgram.core.serving import Limits
from nightgram.errors import ProgramError

EXIT_SECONDS = 5  # how long a process that has hung up may take to end, before it is killed


class Raised(ProgramError):
    """The object raised an exception. Its process can take further calls."""


class Stopped(ProgramError):
    """The process ended during a call. `status` is its exit status, or minus the signal that ended it."""

    def __init__(self, name: str, status: int) -> None:
        super().__init__(
            f"{name} stopped ({signal.strsignal(-status) if status < 0 else f'status {status}'})."
        )
        self.status = status


class Worker:
    """Starts a process that makes the object `make(*arguments)` and answers calls of its methods.

    The process imports only what `make` needs, and ends when this one does. `name` opens its error messages.
    A `pooled` worker is one of many: it prints nothing, keeps to one thread, and ends on Ctrl-C. Any other
    logs as this process does, and is spared Ctrl-C, so that it can finish what it still owes.
    """

    def __init__(
        self,
        name: str,
        make: Callable[..., object],
        *arguments: object,
        limits: Limits | None = None,
        pooled: bool = False,
    ) -> None:
        self.name = name
        self._connection, theirs = Pipe()
        output = subprocess.DEVNULL if pooled else 2
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", serving.__name__, str(theirs.fileno())],
                stdin=subprocess.PIPE,  # nothing is written to it; its closing ends the process
                stdout=output,
                stderr=output,
                pass_fds=[theirs.fileno()],
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"} if pooled else None,
                process_group=None if pooled else 0,
            )
        with suppress(OSError):  # the first call reports a process that has ended already
            self._connection.send((limits, logging.getLogger("nightgram").getEffectiveLevel()))
            self._connection.send((make, arguments))

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def await_start(self) -> None:
        """Makes the worker create its object now, and waits for that. Otherwise the first call creates it."""
        self.call("")

    def call(self, method: str, *arguments: object, seconds: float | None = None) -> Any:
        """Returns the method's result. If none comes within `seconds`, the process is killed."""
        try:
            self._connection.send((method, arguments))
            if seconds is not None and not self._connection.poll(seconds):
                self.close()
                raise ProgramError(f"{self.name} gave no answer for {seconds:g} s.")
            failure, result = self._connection.recv()
        except (EOFError, OSError):
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(EXIT_SECONDS)
            self.close()
            raise Stopped(self.name, self._process.returncode) from None
        if failure is not None:
            raise Raised(failure)
        return result

    def close(self) -> None:
        """Kills the process. A call that another thread is waiting for then raises `Stopped`."""
        self._process.kill()
        self._process.wait()
        assert self._process.stdin
        self._process.stdin.close()
