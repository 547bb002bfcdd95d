"""Splits work among threads. No result depends on how many threads there are."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import ContextVar
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")
R = TypeVar("R")
PART = 1 << 17  # elements in one task: few enough to stay in the cache, enough to hide the call
MOST_THREADS = 8  # by default; memory bandwidth is the limit beyond that
PLENTY = 8  # items for each thread
_is_crowded = ContextVar("is_crowded", default=False)

# Once glibc has freed a large block, it keeps smaller ones for reuse. Otherwise it would hand each task's
# scratch arrays back to the system, and the next task would fault them in again.
np.empty(8 << 20, np.uint8)


def thread_count() -> int:
    chosen = os.environ.get("NIGHTGRAM_THREADS", "")
    if chosen.isdecimal() and int(chosen):
        return int(chosen)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, MOST_THREADS)


def parts(stop: int, size: int | None = None, start: int = 0) -> list[slice]:
    size = size or PART
    return [slice(at, min(at + size, stop)) for at in range(start, stop, size)]


def each(function: Callable[[T], R], items: Sequence[T]) -> list[R]:
    """Maps a function over the items, on all threads. The threads end with the call, so a later fork is safe.

    Inside a call that has plenty of items for every thread, it starts no more threads.
    """
    if len(items) < 2 or _is_crowded.get():
        return [function(item) for item in items]
    results: list[Any] = [None] * len(items)
    failures: list[BaseException] = []
    waiting = iter(range(len(items)))

    def work() -> None:
        token = _is_crowded.set(len(items) >= PLENTY * thread_count())
        try:
            for index in waiting:
                if failures:
                    return
                results[index] = function(items[index])
        except BaseException as failure:
            failures.append(failure)
        finally:
            _is_crowded.reset(token)

    others = [threading.Thread(target=work) for _ in range(min(thread_count(), len(items)) - 1)]
    for thread in others:
        thread.start()
    work()
    for thread in others:
        thread.join()
    if failures:
        raise failures[0]
    return results


def in_parts(function: Callable[[slice], R], count: int) -> list[R]:
    return each(function, parts(count))


def streamed(function: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
    """Maps a function over the items lazily, with threads working a few items ahead of the caller."""
    threads = thread_count()
    with ThreadPoolExecutor(threads) as pool:
        pending: deque[Future[R]] = deque()
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) > threads + 1:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
