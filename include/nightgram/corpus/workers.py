"""Cleaning on every core. Workers are plain subprocesses, since `multiprocessing` fails in a Celery task."""

import os
import subprocess
import sys
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from itertools import chain, islice
from queue import SimpleQueue
from typing import IO

import pyarrow as pa

from nightgram.corpus.cleaning import Cleaner
from nightgram.text.settings import TextSettings

FEWEST_BATCHES = 5
"""Fewer are cleaned before the workers would have started."""
MOST_WORKERS = 8


def clean_all(
    batches: Iterable[pa.Table], cleaner: Cleaner, language: str, settings: TextSettings
) -> Iterator[tuple[pa.Table, pa.Table]]:
    """Each written batch with its cleaned one, in order."""
    batches = iter(batches)
    first = list(islice(batches, FEWEST_BATCHES))
    cores = _cores()
    if len(first) < FEWEST_BATCHES or cores == 1:
        yield from ((batch, cleaner.clean(batch)) for batch in chain(first, batches))
        return
    workers = [_Worker(language, settings) for _ in range(min(cores, MOST_WORKERS))]
    idle: SimpleQueue[_Worker] = SimpleQueue()
    for worker in workers:
        idle.put(worker)

    def clean(batch: pa.Table) -> pa.Table | None:
        worker = idle.get()
        try:
            return worker.clean(batch)
        finally:
            idle.put(worker)

    def finish() -> tuple[pa.Table, pa.Table]:
        batch, future = running.popleft()
        cleaned = future.result()
        # Doing a failed worker's batch here either succeeds or raises the real error.
        return batch, cleaner.clean(batch) if cleaned is None else cleaned

    running: deque[tuple[pa.Table, Future[pa.Table | None]]] = deque()
    threads = ThreadPoolExecutor(len(workers))
    try:
        for batch in chain(first, batches):
            running.append((batch, threads.submit(clean, batch)))
            if len(running) > 2 * len(workers):
                yield finish()
        while running:
            yield finish()
    finally:
        for worker in workers:
            worker.process.kill()
        threads.shutdown(cancel_futures=True)
        for worker in workers:
            worker.close()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Worker:
    def __init__(self, language: str, settings: TextSettings) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, language],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        )
        assert self.process.stdin and self.process.stdout
        self._requests, self._replies = self.process.stdin, self.process.stdout
        with suppress(OSError):
            _send(self._requests, pa.table({"settings": [settings.model_dump_json()]}))

    def clean(self, batch: pa.Table) -> pa.Table | None:
        """None if the worker has ended."""
        try:
            _send(self._requests, batch)
            return _receive(self._replies)
        except OSError:
            return None

    def close(self) -> None:
        with suppress(OSError):
            self._requests.close()
        self._replies.close()
        self.process.wait()


def _send(pipe: IO[bytes], table: pa.Table) -> None:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    data = sink.getvalue()
    pipe.write(len(data).to_bytes(8))
    pipe.write(data)
    pipe.flush()


def _receive(pipe: IO[bytes]) -> pa.Table | None:
    size = int.from_bytes(pipe.read(8))
    data = pipe.read(size)
    return pa.ipc.open_stream(data).read_all() if size and len(data) == size else None


def _serve(language: str) -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a library that prints must not write into a reply
    if settings := _receive(sys.stdin.buffer):
        cleaner = Cleaner(language, TextSettings.model_validate_json(settings["settings"][0].as_py()))
        while batch := _receive(sys.stdin.buffer):
            _send(replies, cleaner.clean(batch))


if __name__ == "__main__":
    _serve(sys.argv[1])
