"""Named arrays and a JSON header in one versioned `.npz` file, with no pickle in it."""

import json
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nightgram.core.versions import check_version
from nightgram.errors import InputError

Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]
Floats = NDArray[np.floating[Any]]


def save_arrays(path: Path, kind: str, version: int, header: dict[str, Any], **arrays: NDArray[Any]) -> None:
    text = json.dumps({"holds": kind, "format": version, **header}, ensure_ascii=False)
    with path.open("wb") as file:
        np.savez(file, header=np.frombuffer(text.encode(), np.uint8), allow_pickle=False, **arrays)


def load_arrays(path: Path, kind: str, version: int) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    try:
        with np.load(path, allow_pickle=False) as file:
            arrays = dict(file)
        header = json.loads(arrays.pop("header").tobytes())
        found, written = header.pop("holds"), int(header.pop("format"))
    except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error):
        found = None
    if found != kind:
        raise InputError(f"{path} is not a nightgram {kind}, or it is damaged.")
    check_version(path, written, version, InputError)
    return header, arrays
