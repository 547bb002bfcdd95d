"""Loading and saving models, in the format that a file has or its suffix names."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from nightgram.errors import InputError, StorageError
from nightgram.lm.formats import arpa_reader, arpa_writer, ngm, probing, trie_reader, trie_writer
from nightgram.lm.formats.kenlm_file import KenlmFile
from nightgram.lm.formats.kenlm_header import check_limits, with_bigrams
from nightgram.lm.formats.trie_layout import compact_layout
from nightgram.lm.lexicon import spellings
from nightgram.lm.lines import COMPRESSIONS, AnyPath, name_of, read_blocks
from nightgram.lm.model import SPECIALS, Model, sorted_vocabulary
from nightgram.lm.text import Progress

DESCRIPTORS = "/proc/self/fd"
KENLM_MAGIC = b"mmap lm http"
SUFFIXES = (".arpa", *(f".arpa.{kind}" for kind in COMPRESSIONS), ".binary", ".ngm")


def load(path: AnyPath, *, progress: Progress | None = None) -> Model:
    """Reads ARPA text, compressed or not, or a KenLM trie; or maps an `.ngm` file.

    `progress` is told of n-grams read.
    """
    if is_kenlm_binary(path):
        binary = KenlmFile.open(Path(path))
        if not binary.is_trie:
            raise InputError(
                f"{path} is a KenLM binary of the probing kind. It holds only hashes of its n-grams, so they "
                "cannot be read back. `nightgram ppl` can score a text with it, and `nightgram convert IN "
                "OUT.vocab` lists its words. For the model itself, use its .arpa or .ngm file, or a trie."
            )
        return trie_reader.read(binary, progress)
    if first_bytes(path).startswith(ngm.MAGIC[:4]):
        return ngm.read(Path(path))
    return arpa_reader.read(_only_arpa(read_blocks(path), name_of(path)), name_of(path), progress)


def load_words(path: AnyPath) -> list[str]:
    """The sorted words of a model in any format, a probing binary too, without `<unk>`, `<s>` and `</s>`."""
    words = (
        sorted_vocabulary(KenlmFile.open(Path(path)).words()) if is_kenlm_binary(path) else load(path).words
    )
    return words[len(SPECIALS) :]


def save_words(words: Sequence[str], path: AnyPath) -> None:
    """Writes one word a line: the whole file or nothing."""
    with replacing(Path(path)) as file:
        file.write(spellings(words).lines())


def is_kenlm_binary(path: AnyPath) -> bool:
    return first_bytes(path).startswith(KENLM_MAGIC)


def first_bytes(path: AnyPath) -> bytes:
    """The first bytes of a file. Empty for a pipe, which can be read only once, and for an unreadable file."""
    with suppress(OSError):
        if Path(path).is_file():
            with Path(path).open("rb") as file:
                return file.read(16)
    return b""


def _only_arpa(blocks: Iterator[bytes], name: str) -> Iterator[bytes]:
    for block in blocks:
        if block.startswith(KENLM_MAGIC):
            raise InputError(
                f"{name} is a KenLM binary, which must be a plain file, not compressed or piped."
            )
        if block.startswith(ngm.MAGIC[:4]):
            raise InputError(f"{name} is an .ngm model, which must be a plain file, not compressed or piped.")
        yield block
        yield from blocks


def suffix_of(path: AnyPath, compact: bool = False) -> str:
    """The suffix that decides the format to write. Only a `.binary` can be `compact`."""
    suffix = next((suffix for suffix in SUFFIXES if os.fspath(path).lower().endswith(suffix)), None)
    if not suffix:
        raise InputError(f"{path}: the name must end in the format's suffix: {', '.join(SUFFIXES)}.")
    if compact and suffix != ".binary":
        raise InputError(f"{path}: a compact model is a KenLM binary, so the name must end in .binary.")
    return suffix


def output_format(path: AnyPath, compact: bool = False) -> str:
    """Returns the output's suffix, after checking that the path can be written. Call it before long work."""
    path, suffix = Path(path), suffix_of(path, compact)
    if path.is_dir():
        raise InputError(f"{path} is a folder, but a model is a file.")
    if not (folder := nearest_folder(path)).is_dir() or not os.access(folder, os.W_OK):
        raise StorageError(f"{path} could not be written: {folder} is not a folder that you may write to.")
    return suffix


def nearest_folder(path: Path) -> Path:
    """The folder of a path, or the nearest above it that exists so far."""
    return next(folder for folder in path.absolute().parents if os.path.lexists(folder))


def binary_size(counts: Sequence[int], word_bytes: int, *, compact: bool = False) -> int:
    """The exact size in bytes of the `.binary` of a model with so many n-grams of each order.

    `counts` include the blanks, so they are the lengths of the model's levels. `word_bytes` is the length of
    all the words in UTF-8, `<unk>`, `<s>` and `</s>` among them, plus one byte for each.
    """
    counts = [*map(int, counts), 0][: max(len(counts), 2)]
    return (compact_layout(counts).words_at if compact else probing.offsets(counts)[-1]) + int(word_bytes)


def binary_size_of(model: Model, *, compact: bool = False) -> int:
    """The exact size in bytes of the model's `.binary`."""
    return binary_size([len(level) for level in model.levels], model.spellings.starts[-1], compact=compact)


def save(model: Model, path: AnyPath, *, compact: bool = False, progress: Progress | None = None) -> None:
    """Writes the whole file or nothing. `progress` is told of n-grams written as ARPA.

    A `.binary` is KenLM's probing format. With `compact` it is KenLM's trie with values rounded to 8 bits,
    which is about a fifth of the size.
    """
    suffix = output_format(path, compact)
    with replacing(Path(path)) as file:
        if suffix == ".binary":
            check_limits(model)
            _allocate(file.fileno(), binary_size_of(model, compact=compact))
            (trie_writer if compact else probing).write(with_bigrams(model), file.fileno())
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
    """Reserves the file's blocks on disk in advance, which makes writing quicker."""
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
    """Opens a file that has no name yet, or returns None where the system cannot.

    Linux can name such a file once it is whole, so not even a killed process leaves a part behind.
    """
    with suppress(AttributeError, OSError):
        if Path(DESCRIPTORS).is_dir():
            return os.fdopen(os.open(folder, os.O_TMPFILE | os.O_WRONLY, 0o666), "wb")
    return None
