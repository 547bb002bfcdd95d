"""Loading and saving models, in the format that a file has or its suffix names."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from nightgram.errors import InputError, StorageError
from nightgram.lm.formats import arpa_reader, arpa_writer, ngm, probing
from nightgram.lm.lines import COMPRESSIONS, AnyPath, name_of, read_blocks
from nightgram.lm.model import Model
from nightgram.lm.text import Progress

DESCRIPTORS = "/proc/self/fd"
KENLM_MAGIC = b"mmap lm http"
SUFFIXES = (".arpa", *(f".arpa.{kind}" for kind in COMPRESSIONS), ".binary", ".ngm")


def load(path: AnyPath, *, progress: Progress | None = None) -> Model:
    """Reads ARPA text, compressed or not, or maps an `.ngm` file. `progress` is told of n-grams read."""
    if first_bytes(path).startswith(ngm.MAGIC[:4]):
        return ngm.read(Path(path))
    return arpa_reader.read(_only_arpa(read_blocks(path), name_of(path)), name_of(path), progress)


def is_kenlm_binary(path: AnyPath) -> bool:
    return first_bytes(path).startswith(KENLM_MAGIC)


def first_bytes(path: AnyPath) -> bytes:
    """Empty for a pipe, which can be read only once, and for a file that cannot be read at all."""
    with suppress(OSError):
        if Path(path).is_file():
            with Path(path).open("rb") as file:
                return file.read(16)
    return b""


def _only_arpa(blocks: Iterator[bytes], name: str) -> Iterator[bytes]:
    for block in blocks:
        if block.startswith(KENLM_MAGIC):
            raise InputError(
                f"{name} is a KenLM binary. That can score a text, from a plain file, but its n-grams "
                "cannot be read back. Use the .arpa or .ngm file of the model."
            )
        if block.startswith(ngm.MAGIC[:4]):
            raise InputError(f"{name} is an .ngm model, which must be a plain file, not compressed or piped.")
        yield block
        yield from blocks


def suffix_of(path: AnyPath) -> str:
    """The suffix that decides the format to write."""
    suffix = next((suffix for suffix in SUFFIXES if os.fspath(path).lower().endswith(suffix)), None)
    if not suffix:
        raise InputError(f"{path}: the name must end in the format's suffix: {', '.join(SUFFIXES)}.")
    return suffix


def output_format(path: AnyPath) -> str:
    """As `suffix_of`, for a place that can be written. Call it before long work, to refuse a bad one early."""
    path, suffix = Path(path), suffix_of(path)
    if path.is_dir():
        raise InputError(f"{path} is a folder, but a model is a file.")
    if not (folder := nearest_folder(path)).is_dir() or not os.access(folder, os.W_OK):
        raise StorageError(f"{path} could not be written: {folder} is not a folder that you may write to.")
    return suffix


def nearest_folder(path: Path) -> Path:
    """The folder of a path, or the nearest above it that exists so far."""
    return next(folder for folder in path.absolute().parents if os.path.lexists(folder))


def save(model: Model, path: AnyPath, *, progress: Progress | None = None) -> None:
    """Writes the whole file or nothing. `progress` is told of n-grams written as ARPA."""
    suffix = output_format(path)
    with replacing(Path(path)) as file:
        if suffix == ".binary":
            _allocate(file.fileno(), probing.size(model))
            probing.write(model, file.fileno())
        elif suffix == ".ngm":
            _allocate(file.fileno(), ngm.size(model))
            ngm.write(model, file)
        elif suffix == ".arpa":
            arpa_writer.write(model, file, progress)
        else:
            from xopen import xopen

            options: dict[str, Any] = {"threads": 0, "format": suffix.removeprefix(".arpa.")}
            with (
                os.fdopen(
                    file.fileno(), "wb", closefd=False
                ) as borrowed,  # some compressors close their file
                xopen(borrowed, "wb", **options) as compressed,
            ):
                arpa_writer.write(model, compressed, progress)


def _allocate(descriptor: int, size: int) -> None:
    """Writing is quicker into blocks that are already there."""
    with suppress(AttributeError, OSError):
        os.posix_fallocate(descriptor, 0, size)


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Yields a file that takes the place of `path` if all goes well."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{target.name[:40]}.{os.urandom(6).hex()}.draft")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        nameless = _nameless_file(target.parent)
        with nameless or draft.open("wb") as file:
            yield file
            file.flush()
            if nameless:  # any `src_dir_fd` makes Python follow the link
                os.link(f"{DESCRIPTORS}/{file.fileno()}", draft, src_dir_fd=file.fileno())
        draft.replace(target)
    except OSError as error:
        raise StorageError(f"{path} could not be written: {error.strerror or error}.") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def _nameless_file(folder: Path) -> BinaryIO | None:
    """Linux can name a file once it is whole, so that not even a killed process leaves a part behind."""
    with suppress(AttributeError, OSError):
        if Path(DESCRIPTORS).is_dir():
            return os.fdopen(os.open(folder, os.O_TMPFILE | os.O_WRONLY, 0o666), "wb")
    return None
