"""The spoken form of a text."""

import io
import sys
from collections.abc import Iterable
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from nightgram.errors import InputError

LARGEST_TEXT = 2 << 30
PASSAGE_LENGTH = 1 << 20

commands = typer.Typer()


class Case(StrEnum):
    LOWER = "lower"
    UPPER = "upper"
    TRUE = "true"


@commands.command()
def normalize(
    context: typer.Context,
    file: Annotated[
        Path | None, typer.Argument(help="Text with one paragraph a line. Standard input if left out.")
    ] = None,
    language: Annotated[str | None, typer.Option(help="The text's language.  [default: en]")] = None,
    keep_lines: Annotated[
        bool, typer.Option("--keep-lines", help="Print one line for each input line, not each sentence.")
    ] = False,
    case: Annotated[
        Case | None,
        typer.Option(case_sensitive=False, help="`true` learns capitals from the text.  [default: lower]"),
    ] = None,
    encoding: Annotated[
        str | None, typer.Option(help="The code page of a file that is not Unicode.  [default: guessed]")
    ] = None,
    as_workspace: Annotated[
        bool, typer.Option("--as-workspace", help="Use the language and text settings of the workspace.")
    ] = False,
) -> None:
    """Print a text as a newsreader would say it."""
    from nightgram.cli.common import open_workspace
    from nightgram.core.progress import track
    from nightgram.text import Speaker
    from nightgram.text.casing import Truecaser
    from nightgram.text.settings import TextSettings

    settings = TextSettings()
    if as_workspace:
        workspace = open_workspace(context).settings
        language, settings = language or workspace.language, workspace.text
    if case:
        settings = settings.model_copy(update={"case": case.value})
    language = language or "en"
    speaker = Speaker(language, settings)
    text = _read(file, encoding, language)
    # Markup may span lines, so the text is cut into lines only when they must be kept.
    passages = text.removesuffix("\n").split("\n") if keep_lines and text else _passages(text)
    spoken: Iterable[list[str]] = map(speaker.speak, track(passages, "Normalizing"))
    if settings.case == "true":
        written_case = list(spoken)
        truecaser = Truecaser.learn(sentence for passage in written_case for sentence in passage)
        spoken = (list(map(truecaser.apply, passage)) for passage in written_case)
    for sentences in spoken:
        if sentences or keep_lines:
            sys.stdout.buffer.write(((" " if keep_lines else "\n").join(sentences) + "\n").encode())
    sys.stdout.buffer.flush()


def _read(file: Path | None, encoding: str | None, language: str) -> str:
    from xopen import xopen

    from nightgram.text.encoding import decode, is_known
    from nightgram.text.filters import is_binary

    if encoding and not is_known(encoding):
        raise InputError(f"--encoding: {encoding!r} is not known. Use a name such as windows-1250 or gbk.")
    piped = file is None or str(file) == "-"
    name = "standard input" if piped else file
    data = sys.stdin.buffer.read() if file is None or piped else file.read_bytes()
    try:
        with xopen(io.BytesIO(data), "rb", threads=0) as unpacked:
            data = unpacked.read(LARGEST_TEXT + 1)
    except Exception as error:  # each decompressor has errors of its own
        raise InputError(f"{name}: cannot be unpacked ({error}). It looks cut off or damaged.") from None
    if len(data) > LARGEST_TEXT:
        raise InputError(f"{name}: is larger than {LARGEST_TEXT >> 30} GB. Split it first.")
    text = decode(data, encoding, language)
    if data.startswith((b"%PDF-", b"PK\x03\x04")) or is_binary(text):
        raise InputError(f"{name}: is not plain text. For a page or a document, run `nightgram extract`.")
    return text


def _passages(text: str) -> list[str]:
    """Cuts the text into runs of whole lines, small enough to show progress and to keep memory use level."""
    passages, start = [], 0
    while start < len(text):
        end = text.find("\n", start + PASSAGE_LENGTH) + 1 or len(text)
        passages.append(text[start:end])
        start = end
    return passages
