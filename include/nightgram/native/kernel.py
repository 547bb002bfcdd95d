"""Kernels: Python functions that Numba compiles once, and that later processes load without Numba.

Importing Numba and loading its cache takes longer than mixing three models. So the machine code is kept
as plain object files, linked by llvmlite and called through ctypes, which also releases the GIL.

A kernel takes flat arrays, `int`, `float` and `bool`, as annotated, and returns an `int` or nothing. It may
index its arrays and take their `len`. It cannot allocate, slice or raise, and no index is checked.
"""

import ctypes
import hashlib
import os
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any, Generic, ParamSpec, TypeVar, get_args

import numpy as np
from numpy.typing import NDArray

Bools = NDArray[np.bool_]
Bytes = NDArray[np.uint8]
Ints = NDArray[np.int32]
Longs = NDArray[np.int64]
Floats = NDArray[np.float32]
Doubles = NDArray[np.float64]

P = ParamSpec("P")
R = TypeVar("R")
SCALARS: dict[Any, Any] = {int: ctypes.c_int64, bool: ctypes.c_int64, float: ctypes.c_double}
KERNELS: list["kernel[..., Any]"] = []
_linking = threading.Lock()


class kernel(Generic[P, R]):
    """Decorates a kernel. Plain functions that it calls are compiled into it."""

    def __init__(self, function: Callable[P, R]) -> None:
        self.function: Any = function
        self.parameters = [
            kind if kind in SCALARS else np.dtype(get_args(get_args(kind)[1])[0])
            for name, kind in function.__annotations__.items()
            if name != "return"
        ]
        self.returns = function.__annotations__["return"] is int
        self._entry: Any = None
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

    def link(self) -> Any:
        with _linking:
            if self._entry is None:
                name = self._name()
                code = _cached(name) or _store(name, self._compile(name))
                types = [
                    each
                    for kind in self.parameters
                    for each in ([SCALARS[kind]] if kind in SCALARS else [ctypes.c_void_p, ctypes.c_int64])
                ]
                prototype = ctypes.CFUNCTYPE(ctypes.c_int64 if self.returns else None, *types)
                self._entry = prototype(_address(name, code))
        return self._entry

    def _compile(self, name: str) -> bytes:
        from nightgram.native.compiler import object_code

        helpers = [value for value in _dependencies(self.function) if isinstance(value, FunctionType)]
        return object_code(self.function, self.parameters, self.returns, helpers, name, _target())

    def is_cached(self) -> bool:
        return self._entry is not None or _cached(self._name()) is not None

    def _name(self) -> str:
        """Changes with the kernel, with all that it calls or reads, and with the processor."""
        parts = [_toolchain(), self.parameters]
        for value in (self.function, *_dependencies(self.function)):
            code = getattr(value, "__code__", None)
            parts.append((code.co_code, code.co_consts, code.co_names) if code else value)
        return f"{self.function.__name__}_{hashlib.sha256(repr(parts).encode()).hexdigest()[:20]}"


def _dependencies(function: Any) -> Iterator[Any]:
    for name in function.__code__.co_names:
        value = function.__globals__.get(name)
        if isinstance(value, FunctionType):
            yield value
            yield from _dependencies(value)
        elif isinstance(value, int | float | tuple):
            yield value


@cache
def _processor() -> tuple[str, str]:
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    if name := os.environ.get("NUMBA_CPU_NAME"):
        return name, os.environ.get("NUMBA_CPU_FEATURES", "")
    return binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()


@cache
def _toolchain() -> str:
    import llvmlite

    compiler = Path(__file__).with_name("compiler.py").read_bytes()
    versions = repr((sys.version_info[:2], sys.platform, llvmlite.__version__, _processor()))
    return hashlib.sha256(compiler + versions.encode()).hexdigest()


def _target() -> Any:
    from llvmlite import binding

    cpu, features = _processor()
    return binding.Target.from_default_triple().create_target_machine(cpu, features, opt=3, jit=True)


@cache
def _linker() -> Any:
    from llvmlite import binding

    return binding.create_mcjit_compiler(binding.parse_assembly(""), _target())


def _address(name: str, code: bytes) -> int:
    from llvmlite import binding

    _linker().add_object_file(binding.ObjectFileRef.from_data(code))
    _linker().finalize_object()
    return _linker().get_function_address(name)


def _cache_folders() -> Iterator[Path]:
    """In order of preference. The later ones serve a read-only install, and a user with no home."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "nightgram")
    else:
        yield Path(__file__).with_name("__pycache__")
    with suppress(RuntimeError):
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "nightgram")
    with suppress(OSError):
        private = Path(tempfile.gettempdir(), f"nightgram-{os.getuid()}")
        private.mkdir(mode=0o700, exist_ok=True)
        status = private.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:  # nobody else can plant code there
            yield private


def _cached(name: str) -> bytes | None:
    for folder in _cache_folders():
        with suppress(OSError):
            stored = (folder / f"{name}.kernel").read_bytes()
            if hashlib.sha256(stored[32:]).digest() == stored[:32]:
                return stored[32:]
    return None


def _store(name: str, code: bytes) -> bytes:
    for folder in _cache_folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            draft = folder / f"{name}.{os.getpid()}.draft"
            draft.write_bytes(hashlib.sha256(code).digest() + code)
            draft.replace(folder / f"{name}.kernel")
            break
    return code
