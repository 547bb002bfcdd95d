"""What the commands share. Keep its imports light: `--help` loads every command's module."""

import json
import shlex
from collections.abc import Mapping
from datetime import date
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from nightgram.workspace import Workspace

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]


def print_json(result: Mapping[str, Any]) -> None:
    print(json.dumps(result, ensure_ascii=False, default=str))


def open_workspace(context: typer.Context) -> "Workspace":
    """The workspace that `-C` names."""
    from nightgram.workspace import Workspace

    return Workspace.open(context.obj)


def pasteable(message: str, context: typer.Context) -> str:
    """Gives the commands that a message advises the same `-C`."""
    place = "" if context.obj == "." else f"-C {shlex.quote(context.obj)} "
    return message.replace("`nightgram ", f"`nightgram {place}")


def date_option(name: str, explanation: str) -> Any:
    return typer.Option(name, parser=parse_date, metavar="YYYY-MM-DD", help=explanation)


def parse_date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a date such as 2026-03-31.") from None
