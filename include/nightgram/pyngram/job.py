"""Running a program in a scratch folder, where every file has a name of our choosing.

SRILM reads `-` as a standard stream and pastes any name with a compressed suffix into a shell command; awk
reads `a=b` as an assignment. So no program is ever given a caller's file name.
"""

import os
import re
import shutil
import signal
import subprocess
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from lzma import LZMAError
from pathlib import Path
from typing import IO

from xopen import xopen

from nightgram.errors import InputError, ProgramError

FilePath = str | os.PathLike[str]
TIMEOUT = 3600.0
COMPRESSIONS = {
    "gz": rb"\x1f\x8b",
    "bz2": rb"BZh[1-9]1AY&SY",
    "xz": rb"\xfd7zXZ\0",
    "zst": rb"\x28\xb5\x2f\xfd",
}
KENLM = ("lmplz", "build_binary")
TOO_LONG = r"too many words|line too long"
EXPLANATIONS = {
    r"discount estimator|BadDiscountException": "The text is too small or uniform for Kneser-Ney discounts.",
    r"reached EOF before|End of file": "The model looks cut off. Copy it again.",
    r"Special word .* is not allowed": "Remove <s>, </s> and <unk> from the text.",
    TOO_LONG: "SRILM takes fewer than 50,000 words a line. Give it one sentence a line.",
    r"at least a bigram": "KenLM's binaries need a model of order 2 or more.",
    r"was compiled to support up to": "Lower the order, or build KenLM with a higher KENLM_MAX_ORDER.",
    r"bad_alloc|Cannot allocate memory": "There is not enough memory.",
    r"Not enough memory to fit|is below four buffers": "Give it more `memory`.",
    r"No space left": "The disk is full.",
    r"format error|error in ngram lm|FormatLoad|ParseNumber": "The model is not valid ARPA.",
}


class ProgramRun:
    def __init__(self, folder: Path, timeout: float) -> None:
        self.folder = folder
        self.timeout = timeout
        self.messages = ""  # the last program's standard error
        self._origins: dict[str, str] = {}

    def take(self, path: FilePath) -> str:
        """Puts the file into the scratch folder, uncompressed, and returns its name there."""
        source = Path(path).absolute()
        if not source.is_file():
            raise InputError(f"{path} {'is not a file' if source.exists() else 'does not exist'}.")
        name = f"input-{len(self._origins)}.txt"
        self._origins[name] = str(path)
        try:
            with source.open("rb") as file:
                head = file.read(16)
            compression = next((kind for kind, magic in COMPRESSIONS.items() if re.match(magic, head)), None)
            if compression:
                with xopen(source, "rb", threads=0, format=compression) as packed:
                    self.fill(name, packed)
            else:
                (self.folder / name).symlink_to(source)
        except (OSError, EOFError, ImportError, LZMAError, zlib.error) as error:
            raise InputError(f"{path} cannot be read: {error}.") from error
        return name

    def take_text(self, path: FilePath) -> str:
        name = self.take(path)
        with (self.folder / name).open("rb") as file:
            first = next((line for line in file if line.strip()), None)
        if first is None:
            raise InputError(f"{path} is empty.")
        if first.strip() == b"\\data\\" or first.startswith(b"mmap lm "):
            raise InputError(f"{path} is a model, where a text is expected.")
        if first.startswith((b"\xff\xfe", b"\xfe\xff")) or b"\0" in first:
            raise InputError(f"{path} is UTF-16 or binary. Save it as UTF-8 text.")
        with (self.folder / name).open(encoding="utf-8") as lines:
            try:
                while lines.read(1 << 20):
                    pass
            except UnicodeDecodeError:
                raise InputError(f"{path} is in another encoding. Save it as UTF-8 text.") from None
            if "\r" in ((lines.newlines,) if isinstance(lines.newlines, str) else lines.newlines or ()):
                raise InputError(f"{path} ends lines with a carriage return alone. Save it with line feeds.")
        return name

    def fill(self, name: str, *parts: IO[bytes]) -> None:
        (self.folder / name).unlink(missing_ok=True)  # never write through a link to the caller's file
        with (self.folder / name).open("wb") as file:
            for part in parts:
                shutil.copyfileobj(part, file, 1 << 20)

    def run(self, program: str, *arguments: object) -> str:
        """Returns the program's standard output."""
        executable = shutil.which(program)
        if not executable:
            toolkit = "KenLM" if program in KENLM else "SRILM"
            raise ProgramError(
                f"{program} is not on PATH. It is part of {toolkit}, which is installed apart."
            )
        subject = f"{program} on {', '.join(self._origins.values())}" if self._origins else program
        with (self.folder / "stdout").open("w+b") as out, (self.folder / "stderr").open("w+b") as err:
            try:
                status = subprocess.run(
                    [Path(executable).absolute(), *map(str, arguments)],
                    cwd=self.folder,
                    env=os.environ | {"LC_ALL": "C"},  # in other locales, awk may write 0,5
                    stdin=subprocess.DEVNULL,
                    stdout=out,
                    stderr=err,
                    timeout=self.timeout,
                ).returncode
            except subprocess.TimeoutExpired:
                raise ProgramError(f"{subject} was stopped after {self.timeout:g} s, its time-out.") from None
            except OSError as error:
                raise ProgramError(f"{executable} cannot be started: {error.strerror}.") from error
            out.seek(0)
            err.seek(0)
            self.messages = err.read().decode(errors="replace")
            if status or re.search(TOO_LONG, self.messages):  # SRILM drops such a line and exits 0
                raise ProgramError(f"{subject} failed. {self._explain(status)}")
            return out.read().decode(errors="surrogateescape")

    def _explain(self, status: int) -> str:
        cause = next((text for sign, text in EXPLANATIONS.items() if re.search(sign, self.messages)), None)
        if not cause and status == -signal.SIGKILL:
            cause = "It was killed, perhaps for want of memory."
        elif not cause:
            cause = f"It ended with {f'signal {-status}' if status < 0 else f'status {status}'}."
        lines = [line[:300] for line in self.messages.splitlines() if line.strip("*-0123456789 ")]
        said = "".join(f"\n  {line}" for line in lines[-4:])
        return cause + re.sub(r"input-\d+\.txt", lambda name: self._origins.get(name[0], name[0]), said)

    def deliver_arpa(self, name: str, out: FilePath) -> Path:
        """Moves a model into place, compressed if its suffix asks for that."""
        made = self.folder / name
        if not made.exists() or b"\\end\\" not in _tail(made):
            raise ProgramError(f"{out} was not written: the model came out incomplete. Is the disk full?")
        if (compression := Path(out).suffix[1:].lower()) in COMPRESSIONS:
            name = f"{name}.{compression}"
            with made.open("rb") as plain, xopen(self.folder / name, "wb", threads=0) as packed:
                shutil.copyfileobj(plain, packed, 1 << 20)
        return self.deliver(name, out)

    def deliver(self, name: str, out: FilePath) -> Path:
        (self.folder / name).replace(out)
        return Path(out)


def _tail(path: Path) -> bytes:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 64))
        return file.read()


@contextmanager
def scratch(timeout: float, out: FilePath | None = None) -> Iterator[ProgramRun]:
    """Yields a job in a new scratch folder.

    The folder is beside `out`, so the finished file can be renamed into place.
    """
    if out is not None and Path(out).exists() and not Path(out).is_file():
        raise InputError(f"{out} cannot be written: it is not a file.")
    try:
        parent = None if out is None else Path(out).absolute().parent
        with tempfile.TemporaryDirectory(prefix=".pyngram-", dir=parent) as folder:
            yield ProgramRun(Path(folder), timeout)
    except OSError as error:
        raise InputError(f"{out or 'A temporary file'} cannot be written: {error.strerror}.") from error
