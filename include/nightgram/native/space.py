"""Where large arrays live: in memory, or in temporary files when there is a memory budget.

The same code runs either way. It reads arrays in order, a part at a time. It may also need random access,
but only to one slice of one array at a time, which is called a window. When the arrays are in files,
everything but that window is dropped from memory after each part.
"""

import mmap
import os
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

from nightgram.native.instructions import prefetch
from nightgram.native.kernel import Ints, Longs, kernel
from nightgram.native.threads import each, parts

T = TypeVar("T")
R = TypeVar("R")
AHEAD = 32  # how many elements early to prefetch


class Space:
    """Allocates arrays in ordinary memory, with no limit."""

    window: int | None = None
    """The size of a window in bytes, or None if there is no limit."""

    def zeros(self, count: int, dtype: DTypeLike) -> NDArray[Any]:
        return np.zeros(count, dtype)

    def empty(self, count: int, dtype: DTypeLike) -> NDArray[Any]:
        return np.empty(count, dtype)

    def windows(self, array: NDArray[Any]) -> Iterator[slice]:
        """Cuts an array into windows. Each allows random access until the next one is asked for."""
        yield slice(0, len(array))

    def fillings(self, array: NDArray[Any]) -> Iterator[tuple[NDArray[Any], int]]:
        """Yields each window of an array and where it starts, to be filled completely and in any order."""
        yield array, 0

    def release(self) -> None:
        """Drops from memory the pages of temporary files, except those of the array that has the window."""

    def each(self, function: Callable[[T], R], items: Sequence[T]) -> list[R]:
        def task(item: T) -> R:
            result = function(item)
            self.release()
            return result

        return each(task, items)

    def in_parts(self, function: Callable[[slice], R], count: int) -> list[R]:
        return self.each(function, parts(count))

    def copy(self, source: NDArray[Any], target: NDArray[Any]) -> None:
        """Copies an array to the start of another."""
        self.in_parts(lambda part: np.copyto(target[part], source[part]), len(source))

    def gather(self, source: NDArray[Any], indices: Ints, into: NDArray[Any] | None = None) -> NDArray[Any]:
        """Returns `source[indices]`, for elements of four or eight bytes."""
        result = self.empty(len(indices), source.dtype) if into is None else into
        for window in self.windows(source):

            def task(part: slice, window: slice = window) -> None:
                gather(source[window], indices[part], result[part], window.start)

            self.in_parts(task, len(indices))
        return result

    def search(self, rising: NDArray[Any], wanted: NDArray[Any]) -> Longs:
        """Returns `rising.searchsorted(wanted)`, a part at a time. `wanted` must be sorted too, and of that type."""
        found = np.full(len(wanted), len(rising), np.int64)

        def task(part: slice) -> None:
            first = wanted.searchsorted(rising[part.start - 1], "right") if part.start else 0
            inside = slice(first, wanted.searchsorted(rising[part.stop - 1], "right"))
            found[inside] = rising[part].searchsorted(wanted[inside]) + part.start

        self.in_parts(task, len(rising))
        return found

    def scatter(self, function: Callable[[slice, Any, int], None], count: int, target: NDArray[Any]) -> None:
        """Lets `function` write at random into `target`, on one thread, for each part of `count` elements.

        It is given the part, a window of the target and where that starts, and must pass over other indices.
        """
        for window in self.windows(target):
            for part in parts(count):
                function(part, target[window], window.start)
                self.release()


MEMORY = Space()


class Disk(Space):
    """Allocates arrays in nameless, memory-mapped files. They vanish with the process, however it ends."""

    def __init__(self, window: int, folder: str | os.PathLike[str] | None = None) -> None:
        self.window: int = window
        self.folder = folder
        self._maps: weakref.WeakSet[mmap.mmap] = weakref.WeakSet()
        self._held: object = None
        self._lock = threading.Lock()

    def zeros(self, count: int, dtype: DTypeLike) -> NDArray[Any]:
        size = max(count * np.dtype(dtype).itemsize, 1)
        with tempfile.TemporaryFile(dir=self.folder) as file:
            file.truncate(size)
            if hasattr(os, "posix_fallocate"):  # a full disk is then an error here, not a signal later
                os.posix_fallocate(file.fileno(), 0, size)
            return self.mapped(file.fileno(), count, dtype)

    empty = zeros

    def mapped(self, descriptor: int, count: int, dtype: DTypeLike) -> NDArray[Any]:
        memory = mmap.mmap(descriptor, 0)
        with suppress(AttributeError, OSError):  # where the file system has huge pages, they save most faults
            memory.madvise(mmap.MADV_HUGEPAGE)
        with self._lock:
            self._maps.add(memory)
        return np.ndarray(count, dtype, memory)

    def windows(self, array: NDArray[Any]) -> Iterator[slice]:
        owner: Any = array
        while isinstance(owner, np.ndarray):
            owner = owner.base
        for window in parts(len(array), max(self.window // array.itemsize, 1)):
            self._held = owner
            try:
                yield window
            finally:
                self._held = None
                self.release()

    def fillings(self, array: NDArray[Any]) -> Iterator[tuple[NDArray[Any], int]]:
        """Windows are filled in memory. The system would write a file's pages out again after each change."""
        size = max(self.window // array.itemsize, 1)
        buffer = np.empty(min(size, len(array)), array.dtype)
        for window in parts(len(array), size):
            filled = buffer[: window.stop - window.start]
            yield filled, window.start
            self.copy(filled, array[window])

    def release(self) -> None:
        with self._lock:
            for memory in self._maps:
                if memory is not self._held:
                    memory.madvise(mmap.MADV_DONTNEED)


def _gather(window: Any, start: int, indices: Ints, results: Any) -> None:
    last = len(indices) - 1
    for i in range(len(indices)):
        prefetch(window, indices[min(i + AHEAD, last)] - start)
        at = indices[i] - start
        if 0 <= at < len(window):
            results[i] = window[at]


@kernel
def _gather_ints(window: Ints, start: int, indices: Ints, results: Ints) -> None:
    _gather(window, start, indices, results)


@kernel
def _gather_longs(window: Longs, start: int, indices: Ints, results: Longs) -> None:
    _gather(window, start, indices, results)


def gather(
    source: NDArray[Any], indices: Ints, into: NDArray[Any] | None = None, start: int = 0
) -> NDArray[Any]:
    """Returns `source[indices - start]`, using one thread. An index outside `source` leaves its result unset."""
    result = np.empty(len(indices), source.dtype) if into is None else into
    if source.itemsize == 8:
        _gather_longs(source.view(np.int64), start, indices, result.view(np.int64))
    else:
        _gather_ints(source.view(np.int32), start, indices, result.view(np.int32))
    return result


def _scatter(values: Any, places: Ints, window: Any, start: int) -> None:
    last = len(places) - 1
    for i in range(len(places)):
        prefetch(window, places[min(i + AHEAD, last)] - start)
        if 0 <= places[i] - start < len(window):
            window[places[i] - start] = values[i]


@kernel
def _scatter_ints(values: Ints, places: Ints, window: Ints, start: int) -> None:
    _scatter(values, places, window, start)


@kernel
def _scatter_longs(values: Longs, places: Ints, window: Longs, start: int) -> None:
    _scatter(values, places, window, start)


def scatter(values: Ints | Longs, places: Ints, window: NDArray[Any], start: int) -> None:
    """Does `window[places - start] = values`, using one thread. A place outside `window` is passed over."""
    write: Callable[..., None] = _scatter_longs if window.itemsize == 8 else _scatter_ints
    write(values, places, window, start)
