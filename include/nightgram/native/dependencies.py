"""Finds the helpers and constants that are compiled into a kernel, so that its cache key can cover them."""

import sys
from collections.abc import Iterator
from enum import EnumType
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

LIBRARIES = sys.stdlib_module_names | {
    "numpy"
}  # their versions are in the key, so their contents need not be


def names_in(code: CodeType) -> list[str]:
    """The global and attribute names that the code uses, including those in its nested functions."""
    nested = (name for each in code.co_consts if isinstance(each, CodeType) for name in names_in(each))
    return list(dict.fromkeys((*code.co_names, *nested)))


def is_helper(value: Any) -> bool:
    return isinstance(value, FunctionType) and value.__module__.partition(".")[0] not in LIBRARIES


def is_own_module(value: Any) -> bool:
    return isinstance(value, ModuleType) and value.__name__.partition(".")[0] not in LIBRARIES


def helpers(function: FunctionType) -> list[FunctionType]:
    """The functions that a kernel calls, directly or through others."""
    found = [function]
    for caller in found:
        for _, value in _inputs(caller):
            if is_helper(value) and value not in found:
                found.append(value)
    return found[1:]


def description(function: FunctionType) -> str:
    """A text that changes with a kernel's code, its helpers and their constants, and with nothing else."""
    return repr(
        [
            (_describe(each), [(name, _describe(value)) for name, value in _inputs(each)])
            for each in (function, *helpers(function))
        ]
    )


def _inputs(function: FunctionType) -> Iterator[tuple[str, Any]]:
    """Yields each value that a function takes from outside its body, with a name for it.

    Bytecode is slow to take apart, so every name that the function uses is tried on every module that it uses.
    """
    names = names_in(function.__code__)
    cells = [cell.cell_contents for cell in function.__closure__ or ()]
    found = [
        *((name, function.__globals__[name]) for name in names if name in function.__globals__),
        *zip(function.__code__.co_freevars, cells, strict=True),
        *(("default", value) for value in function.__defaults__ or ()),
        *(function.__kwdefaults__ or {}).items(),
    ]
    modules = set()
    for label, value in found:
        yield label, value
        if is_own_module(value) and value not in modules:
            modules.add(value)
            found += [(f"{label}.{name}", vars(value)[name]) for name in names if name in vars(value)]


def _describe(value: Any) -> Any:
    """Stands for a value in the key. Many a `repr` would not do: it holds an address, or omits elements."""
    if value is None or isinstance(value, int | float | complex | str | bytes | np.generic | np.dtype):
        return repr(value)
    if isinstance(value, tuple):
        return getattr(value, "_fields", ()), [_describe(each) for each in value]
    if isinstance(value, frozenset):
        return sorted(repr(_describe(each)) for each in value)
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    if isinstance(value, CodeType):
        return value.co_name, value.co_code, value.co_names, value.co_varnames, _describe(value.co_consts)
    if isinstance(value, EnumType):
        return repr(value.__members__)
    if is_helper(value):
        return _describe(value.__code__)
    return getattr(value, "__name__", type(value).__name__)
