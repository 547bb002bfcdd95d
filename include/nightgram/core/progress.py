"""Progress on standard error: a bar on a terminal, an occasional line in a log."""

import logging
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from rich.progress import Progress

T = TypeVar("T")
LOG_EVERY_SECONDS = 15
log = logging.getLogger(__name__)


@cache
def _display() -> "Progress":
    """Returns the process's single progress display, which is shared so that bars can nest."""
    from rich import progress
    from rich.console import Console

    return progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )


@contextmanager
def bar(label: str, total: int | None = None) -> Iterator[Callable[[int], None]]:
    """Yields a function that advances the bar by so many items."""
    if not sys.stderr.isatty():
        yield _logger(label, total)
        return
    display = _display()
    task = display.add_task(label, total=total)
    display.start()
    try:
        yield lambda count: display.advance(task, count)
    finally:
        display.remove_task(task)
        if not display.tasks:
            display.stop()


def _logger(label: str, total: int | None) -> Callable[[int], None]:
    done, last = 0, time.monotonic()

    def advance(count: int) -> None:
        nonlocal done, last
        done += count
        if time.monotonic() - last > LOG_EVERY_SECONDS:
            last = time.monotonic()
            log.info("%s: %s%s", label, f"{done:,}", f" of {total:,}" if total else "")

    return advance


def track(items: Iterable[T], label: str) -> Iterator[T]:
    with bar(label, len(items) if isinstance(items, Sized) else None) as advance:
        for item in items:
            yield item
            advance(1)
