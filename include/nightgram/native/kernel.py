"""Kernels: Python functions that Numba compiles once, and that later processes load without Numba.

Importing Numba and loading its cache takes longer than mixing three models. So the machine code is kept
as plain object files, linked by llvmlite and called through ctypes, which also releases the GIL. That leans
on the internals of both libraries. If it fails, `plain.py` runs the same function through Numba's public API.

A kernel takes flat arrays, `int`, `float` and `bool`, as annotated, and returns an `int` or nothing. It may
index its arrays and take their `len`. It cannot allocate, slice or raise. No index is checked unless
NUMBA_BOUNDSCHECK is 1, and a negative index does not count from the end.
"""

import logging
import os
import threading
from collections.abc import Callable
from typing import Any, Generic, ParamSpec, TypeVar

import numpy as np
from numpy.typing import NDArray

from nightgram.native import cache, linker
from nightgram.native.dependencies import helpers

Bools = NDArray[np.bool_]
Bytes = NDArray[np.uint8]
Ints = NDArray[np.int32]
Longs = NDArray[np.int64]
Floats = NDArray[np.float32]
Doubles = NDArray[np.float64]

P = ParamSpec("P")
R = TypeVar("R")
# Annotations are looked up whole, because NumPy's versions differ in what `NDArray` is made of.
_array_of: Any = NDArray
KINDS: dict[Any, Any] = {int: int, bool: bool, float: float} | {
    _array_of[np.dtype(code).type]: np.dtype(code) for code in "?bBhHiIlLfd"
}
KERNELS: list["kernel[..., Any]"] = []
_linking = threading.Lock()
log = logging.getLogger(__name__)


class kernel(Generic[P, R]):
    """Decorates a kernel. Plain functions that it calls are compiled into it."""

    _has_given_notice = False

    def __init__(self, function: Callable[P, R]) -> None:
        self.function: Any = function
        self.parameters = [KINDS[kind] for name, kind in function.__annotations__.items() if name != "return"]
        self.returns = function.__annotations__["return"] is int
        self._entry: Callable[..., Any] | None = None
        KERNELS.append(self)

    def __call__(self, *arguments: P.args, **_: P.kwargs) -> R:
        values: list[Any] = []
        argument: Any
        for kind, argument in zip(self.parameters, arguments, strict=True):
            if isinstance(kind, type):
                values.append(kind(argument))
            elif argument.dtype == kind and argument.flags.c_contiguous:
                values += argument.ctypes.data, argument.size
            else:
                raise TypeError(f"{self.function.__name__} needs contiguous {kind}, not {argument.dtype}")
        return (self._entry or self.link())(*values)

    def link(self) -> Callable[..., Any]:
        """Returns the compiled function, which takes an address and a length in place of each array."""
        with _linking:
            if self._entry is None:
                checks_bounds = os.environ.get("NUMBA_BOUNDSCHECK") == "1"
                self._entry = (not checks_bounds and self._try_linking()) or self._plain(checks_bounds)
        return self._entry

    def is_cached(self) -> bool:
        """Whether this process can run the kernel without compiling it."""
        try:
            return self._entry is not None or cache.load(self._object_name()) is not None
        except Exception:  # `link` will meet the same failure, and report it
            return False

    def _object_name(self) -> str:
        return cache.name(self.function, self.parameters, linker.processor())

    def _try_linking(self) -> Callable[..., Any] | None:
        try:
            name = self._object_name()
            if (code := cache.load(name)) is None:
                from nightgram.native.compiler import object_code

                called = helpers(self.function)
                code = object_code(self.function, self.parameters, self.returns, called, name)
                cache.store(name, code)
            return linker.link(name, code, self.parameters, self.returns)
        except Exception as error:  # a change inside Numba or llvmlite can raise anything
            if not kernel._has_given_notice:
                kernel._has_given_notice = True
                log.warning(
                    "The kernel %s could not be compiled and linked (%s: %s), so plain Numba is used instead. "
                    "The results are the same, but it is slower and takes more memory.",
                    self.function.__name__,
                    type(error).__name__,
                    str(error).strip().partition("\n")[0],
                )
            return None

    def _plain(self, checks_bounds: bool) -> Callable[..., Any]:
        from nightgram.native.plain import jit

        name = cache.name(self.function, self.parameters, checks_bounds)
        return jit(self.function, self.parameters, self.returns, name)
