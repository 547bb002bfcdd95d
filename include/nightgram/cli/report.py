"""The command that saves the operator's report."""

from pathlib import Path
from typing import Annotated

import typer

from nightgram.cli.common import open_workspace
from nightgram.errors import InputError

commands = typer.Typer()


@commands.command()
def report(
    context: typer.Context,
    output: Annotated[Path, typer.Option("-o", "--output", metavar="FILE", help="The HTML file to write.")],
) -> None:
    """Save the operator's page as one HTML file."""
    from nightgram.operating.report.morning import Morning
    from nightgram.operating.report.page import render
    from nightgram.storage import open_storage

    if output.suffix.lower() not in (".html", ".htm") or output.is_dir() or not output.parent.is_dir():
        raise InputError(f"{output}: expected the name of an .html file, in a folder that exists.")
    open_storage(output.parent).write(output.name, render(Morning(open_workspace(context))).encode())
    print(output)
