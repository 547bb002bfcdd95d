"""The process behind `Extractor`: pages on standard input, a line of JSON for each on standard output."""

import json
import logging
import os
import resource
import signal
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict

from nightgram.extract.article import extract
from nightgram.extract.page import Page
from nightgram.extract.pool import OUT_OF_MEMORY, READY

WALL_CLOCK_FACTOR = 10  # a busy machine must not cost pages


def serve(seconds: float, megabytes: int, extract: Callable[[bytes, str, str], Page] = extract) -> None:
    requests, replies = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    logging.disable()
    warnings.simplefilter("ignore")
    # The kernel ends the process on these signals: even inside C code, and after its parent has died.
    fatal = (signal.SIGPROF, signal.SIGALRM, signal.SIGINT, signal.SIGPIPE)
    for number in fatal:
        signal.signal(number, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, fatal)
    extract(b"<p>Loads the libraries.</p>", "", "")
    with suppress(ValueError):  # a lower limit is set already, or the system has none
        resource.setrlimit(resource.RLIMIT_AS, (megabytes * 2**20,) * 2)
    replies.write(READY)
    replies.flush()
    while line := requests.readline():
        length, url, content_type = json.loads(line)
        try:
            html = requests.read(length)
            _set_timers(seconds)
            reply = json.dumps(asdict(extract(html, url, content_type)), default=str)
        except MemoryError:
            os._exit(OUT_OF_MEMORY)
        except Exception as error:
            reply = json.dumps({"error": f"{type(error).__name__}: {error}"[:200]})
        _set_timers(0)
        replies.write(reply.encode() + b"\n")
        replies.flush()


def _set_timers(seconds: float) -> None:
    signal.setitimer(signal.ITIMER_PROF, seconds)
    signal.setitimer(signal.ITIMER_REAL, seconds * WALL_CLOCK_FACTOR)


if __name__ == "__main__":
    serve(float(sys.argv[1]), int(sys.argv[2]))
