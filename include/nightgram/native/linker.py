"""Loads a kernel's object file into this process, with llvmlite and without Numba."""

import ctypes
import os
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

SCALARS: dict[Any, Any] = {int: ctypes.c_int64, bool: ctypes.c_int64, float: ctypes.c_double}


@cache
def processor() -> tuple[str, str]:
    """The name and the features of the processor that kernels are compiled for."""
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    if name := os.environ.get("NUMBA_CPU_NAME"):
        return name, os.environ.get("NUMBA_CPU_FEATURES", "")
    return binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()


def target_machine() -> Any:
    from llvmlite import binding

    cpu, features = processor()
    return binding.Target.from_default_triple().create_target_machine(cpu, features, opt=3, jit=True)


def link(name: str, code: bytes, parameters: Sequence[Any], returns: bool) -> Callable[..., Any]:
    """Returns the function that an object file exports as `name`."""
    from llvmlite import binding

    _engine().add_object_file(binding.ObjectFileRef.from_data(code))
    _engine().finalize_object()
    if not (address := _engine().get_function_address(name)):
        raise LookupError(f"the object file does not export {name}")
    types = [
        each
        for kind in parameters
        for each in ([SCALARS[kind]] if kind in SCALARS else [ctypes.c_void_p, ctypes.c_int64])
    ]
    return ctypes.CFUNCTYPE(ctypes.c_int64 if returns else None, *types)(address)


@cache
def _engine() -> Any:
    from llvmlite import binding

    return binding.create_mcjit_compiler(binding.parse_assembly(""), target_machine())
