"""Runs a kernel through Numba's public API alone: when our own linking fails, and to check bounds.

Numba can call only compiled functions. So the kernel is copied, and the copy sees compiled helpers in place
of the Python ones. Nothing is registered with Numba, so whatever `compiler.py` left there does no harm.
"""

from collections.abc import Callable, Sequence
from functools import cache
from types import CellType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from nightgram.native.dependencies import is_helper, is_own_module, names_in

OPTIONS: dict[str, Any] = {"error_model": "numpy", "nogil": True}
SCALARS = {int: numba.int64, bool: numba.int64, float: numba.float64}


def jit(function: FunctionType, parameters: Sequence[Any], returns: bool, name: str) -> Callable[..., Any]:
    """Compiles a kernel to a function that is called as the one from `linker.link` is."""
    arguments = [SCALARS.get(kind) or numba.from_dtype(kind)[::1] for kind in parameters]
    signature = (numba.int64 if returns else numba.void)(*arguments)
    copy = _copy(function)
    copy.__qualname__ = name  # Numba's cache goes by this name, and would not notice a changed helper
    try:
        compiled = numba.njit(signature, cache=True, **OPTIONS)(copy)
    except Exception:  # Numba's cache may be read-only, full or damaged; any other error comes again
        compiled = numba.njit(signature, **OPTIONS)(copy)

    def call(*values: Any) -> Any:
        rest = iter(values)
        try:
            return compiled(
                *(
                    next(rest) if kind in SCALARS else _array(next(rest), next(rest), kind)
                    for kind in parameters
                )
            )
        except IndexError as error:
            raise IndexError(f"the kernel {function.__name__} reached outside an array") from error

    return call


def _array(address: int, size: int, dtype: np.dtype[Any]) -> NDArray[Any]:
    """A flat and writable view of an array's memory, so that one signature serves every caller."""
    interface = {"version": 3, "data": (address, False), "shape": (size,), "typestr": dtype.str}
    return np.asarray(SimpleNamespace(__array_interface__=interface))


@cache
def _helper(function: FunctionType) -> Any:
    return numba.njit(**OPTIONS)(_copy(function))


def _copy(function: FunctionType) -> FunctionType:
    names, modules = names_in(function.__code__), {}

    def for_numba(value: Any) -> Any:
        if not is_own_module(value):
            return _helper(value) if is_helper(value) else value
        if value not in modules:
            modules[value] = ModuleType(value.__name__)
            vars(modules[value]).update(used(vars(value)))
        return modules[value]

    def used(scope: dict[str, Any]) -> dict[str, Any]:
        return {name: for_numba(scope[name]) for name in names if name in scope}

    return FunctionType(
        function.__code__,
        function.__globals__ | used(function.__globals__),
        argdefs=function.__defaults__,
        closure=tuple(CellType(for_numba(cell.cell_contents)) for cell in function.__closure__ or ()),
    )
