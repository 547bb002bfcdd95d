"""Extraction in subprocesses, so that a page that hangs or exhausts memory costs that page only."""

import json
import os
import queue
import signal
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from datetime import datetime
from typing import Self

from nightgram.errors import ProgramError
from nightgram.extract.failure import Failure
from nightgram.extract.page import Page

WORKER = [sys.executable, "-P", "-m", "nightgram.extract.worker"]
READY = b"ready\n"
OUT_OF_MEMORY = 3
MOST_PROCESSES = 8

Worker = subprocess.Popen[bytes]


class Extractor:
    """A pool that threads can share. A process starts only when a page finds all the others busy."""

    def __init__(self, seconds: float = 20.0, megabytes: int = 1024, processes: int | None = None) -> None:
        self.seconds = seconds
        self.megabytes = megabytes
        self.processes = processes or min(os.cpu_count() or 1, MOST_PROCESSES)
        self._idle: queue.LifoQueue[Worker | None] = queue.LifoQueue()
        self._started: set[Worker] = set()
        self._lock = threading.Lock()
        self._closed = False
        for _ in range(self.processes):
            self._idle.put(None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for worker in list(self._started):
            self._end(worker)

    def extract(self, html: bytes, url: str = "", content_type: str = "") -> Page:
        """Raises a `Failure` if the page takes too much time or memory, or breaks the extractor."""
        worker = self._idle.get()
        try:
            if worker is None or worker.poll() is not None:
                worker = self._start()
            return self._ask(worker, html, url, content_type)
        finally:
            self._idle.put(worker)

    def map(self, pages: Iterable[tuple[bytes, str, str]]) -> Iterator[Page | Failure]:
        """A result for each (html, url, content type), in order. It reads only a few pages ahead."""
        ahead: deque[Future[Page | Failure]] = deque()
        with ThreadPoolExecutor(self.processes) as threads:
            for page in pages:
                ahead.append(threads.submit(self._attempt, *page))
                if len(ahead) > 4 * self.processes:
                    yield ahead.popleft().result()
            while ahead:
                yield ahead.popleft().result()

    def _attempt(self, html: bytes, url: str, content_type: str) -> Page | Failure:
        try:
            return self.extract(html, url, content_type)
        except Failure as failure:
            return failure

    def _start(self) -> Worker:
        with self._lock:
            if self._closed:
                raise ProgramError("The extractor is closed.")
            command = [*WORKER, str(self.seconds), str(self.megabytes)]
            worker = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
            self._started.add(worker)
        assert worker.stdout
        if worker.stdout.readline() != READY:  # no page is to blame, so none may be written off
            self._end(worker)
            raise ProgramError("The extractor did not start. Is nightgram's `pipeline` extra installed?")
        return worker

    def _ask(self, worker: Worker, html: bytes, url: str, content_type: str) -> Page:
        assert worker.stdin and worker.stdout
        line = b""
        with suppress(BrokenPipeError):
            worker.stdin.write(json.dumps([len(html), url, content_type]).encode() + b"\n")
            worker.stdin.write(html)
            worker.stdin.flush()
            line = worker.stdout.readline()
        if not line.endswith(b"\n"):
            status = worker.wait()
            self._end(worker)
            raise self._cause(status)
        reply = json.loads(line)
        if "error" in reply:
            raise Failure("extraction failed", reply["error"])
        return Page(
            **reply | {"published": reply["published"] and datetime.fromisoformat(reply["published"])}
        )

    def _cause(self, status: int) -> Failure:
        if -status in (signal.SIGPROF, signal.SIGALRM):
            return Failure("extraction timed out", f"after {self.seconds:g} s")
        if status == OUT_OF_MEMORY:
            return Failure("extraction ran out of memory", f"over {self.megabytes} MB")
        killed = -status in (
            signal.SIGKILL,
            signal.SIGTERM,
            signal.SIGINT,
        )  # perhaps through no fault of the page
        return Failure("extraction failed", f"the process ended with status {status}", passing=killed)

    def _end(self, worker: Worker) -> None:
        self._started.discard(worker)
        worker.kill()
        with suppress(BrokenPipeError), worker:  # closes its pipes and waits
            pass
