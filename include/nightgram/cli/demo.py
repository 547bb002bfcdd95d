"""Commands that start Airflow on this machine."""

from pathlib import Path
from typing import Annotated

import typer

commands = typer.Typer()
State = Annotated[
    Path,
    typer.Option("--state", metavar="DIR", help="Where Airflow's database, logs and the sample are kept."),
]


@commands.command()
def demo(state: State = Path(".run")) -> None:
    """Run two nights in Airflow on sample news, then pull as a host."""
    from nightgram.demo import run

    run.demo(state)


@commands.command()
def up(
    context: typer.Context,
    workspace: Annotated[
        str | None,
        typer.Argument(help="A folder or s3:// prefix. By default, that of -C or else the sample news."),
    ] = None,
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="The UI's port; another if it is taken.")
    ] = 8080,
    state: State = Path(".run"),
) -> None:
    """Keep Airflow running on 127.0.0.1, and print its address and login."""
    from nightgram.demo import run

    source = context.find_root().get_parameter_source("workspace")
    named = context.obj if source and source.name != "DEFAULT" else None
    run.up(state, workspace or named, port)
