"""An object in a process of its own, so that it has a core, and so that its crash or hang harms nothing else."""

import logging
import signal
import socket
import subprocess
import sys
from multiprocessing.connection import Connection
from typing import Any

from nightgram.errors import NightgramError, ProgramError

START = "import sys; from nightgram.live.remote import serve; serve(int(sys.argv[1]))"
log = logging.getLogger("nightgram")


class Remote:
    def __init__(self, name: str, kind: type, *arguments: object) -> None:
        self.name = name
        ours, theirs = socket.socketpair()
        with theirs:
            # A group of its own spares it the terminal's Ctrl-C, after which the last words are still owed.
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", START, str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                stdout=2,
                pass_fds=[theirs.fileno()],
                process_group=0,
            )
        self._connection = Connection(ours.detach())
        self._connection.send((kind, arguments, log.getEffectiveLevel()))

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def call(self, method: str, *arguments: object, seconds: float) -> Any:
        try:
            self._connection.send((method, arguments))
            if not self._connection.poll(seconds):
                self.close()
                raise ProgramError(f"{self.name} gave no answer for {seconds:g} s.")
            failure, result = self._connection.recv()
        except (EOFError, OSError):
            self.close()
            status = self._process.returncode
            cause = signal.strsignal(-status) if status < 0 else f"status {status}"
            raise ProgramError(f"{self.name} stopped ({cause}).") from None
        if failure:
            raise ProgramError(failure)
        return result

    def close(self) -> None:
        self._process.kill()
        self._process.wait()


def serve(descriptor: int) -> None:
    """Answers calls until the other side has gone."""
    connection, served = Connection(descriptor), None
    answer: tuple[str | None, object]
    try:
        kind, arguments, level = connection.recv()
        logging.basicConfig(format="nightgram: %(message)s")
        log.setLevel(level)
        while True:
            method, values = connection.recv()
            try:
                served = served or kind(*arguments)
                answer = None, getattr(served, method)(*values)
            except Exception as error:
                answer = str(error) if isinstance(error, NightgramError) else repr(error), None
            connection.send(answer)
    except (EOFError, OSError):
        return
