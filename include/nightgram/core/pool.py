"""A pool of `Worker`s that threads can share. A worker that dies fails only its own call, and is replaced."""

import os
import queue
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Any, Self, TypeVar

from nightgram.core.serving import Limits
from nightgram.core.worker import Worker
from nightgram.errors import ProgramError

MOST_WORKERS = 8

Item = TypeVar("Item")
Result = TypeVar("Result")


def usual_size() -> int:
    """Returns the number of cores that this process may use, up to `MOST_WORKERS`."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, MOST_WORKERS)


class Pool:
    """A pool in which each worker holds its own `make(*arguments)`. A worker starts only when all others are busy."""

    def __init__(
        self,
        name: str,
        make: Callable[..., object],
        *arguments: object,
        size: int | None = None,
        limits: Limits | None = None,
    ) -> None:
        self.name, self.size = name, size or usual_size()
        self._new_worker = partial(Worker, name, make, *arguments, limits=limits, pooled=True)
        self._idle: queue.LifoQueue[Worker | None] = queue.LifoQueue()
        self._started: set[Worker] = set()
        self._lock = threading.Lock()
        self._closed = False
        for _ in range(self.size):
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

    def call(self, method: str, *arguments: object) -> Any:
        """Calls the method in the next free worker.

        `Raised` and `Stopped` come from the call itself. A worker that cannot start raises a plain
        `ProgramError`, so that the call's arguments are not blamed.
        """
        worker = self._idle.get()
        try:
            if worker and not worker.alive:
                self._end(worker)
                worker = None
            worker = worker or self._start()
            return worker.call(method, *arguments)
        finally:
            self._idle.put(worker)

    def map(self, work: Callable[[Item], Result], items: Iterable[Item], ahead: int) -> Iterator[Result]:
        """Runs `work`, which uses `call`, on the items side by side, and yields its results in order.

        It reads no more than `ahead` items for each worker before their results are taken.
        """
        running: deque[Future[Result]] = deque()
        threads = ThreadPoolExecutor(self.size)
        try:
            for item in items:
                running.append(threads.submit(work, item))
                if len(running) > ahead * self.size:
                    yield running.popleft().result()
            while running:
                yield running.popleft().result()
        finally:
            threads.shutdown(wait=False, cancel_futures=True)  # `close` ends the calls that are under way

    def _start(self) -> Worker:
        with self._lock:
            if self._closed:
                raise ProgramError(f"{self.name} is closed.")
            worker = self._new_worker()
            self._started.add(worker)
        try:
            worker.await_start()
        except ProgramError as error:
            self._end(worker)
            raise ProgramError(f"{self.name} did not start: {error}") from None
        return worker

    def _end(self, worker: Worker) -> None:
        self._started.discard(worker)
        worker.close()
