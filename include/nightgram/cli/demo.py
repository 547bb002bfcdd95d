"""Commands that start Airflow on this machine, or add nightgram to another Airflow."""

from pathlib import Path
from typing import Annotated

import typer

from nightgram.cli.common import JsonFlag, print_json
from nightgram.cli.extras import require

commands = typer.Typer()
State = Annotated[
    Path,
    typer.Option("--state", metavar="DIR", help="Where Airflow's database, logs and the sample are kept."),
]
Location = Annotated[
    str | None,
    typer.Argument(help="A folder or s3:// prefix. By default, that of -C or else the sample news."),
]
Port = Annotated[int, typer.Option(min=0, max=65535, help="The UI's port. If it is taken, another is used.")]
Schedule = Annotated[bool, typer.Option(help="Whether a workspace's DAGs also run by the clock.")]


def named_workspace(context: typer.Context, argument: str | None) -> str | None:
    source = context.find_root().get_parameter_source("workspace")
    location = argument or (context.obj if source and source.name != "DEFAULT" else None)
    return location if not location or "://" in location else str(Path(location).expanduser().absolute())


@commands.command()
def demo(state: State = Path(".run")) -> None:
    """Run two nights in Airflow on sample news, then pull as a host."""
    require("airflow")
    from nightgram.deploy.demo import run

    run.demo(state)


@commands.command()
def up(
    context: typer.Context,
    workspace: Location = None,
    port: Port = 8080,
    schedule: Schedule = True,
    state: State = Path(".run"),
) -> None:
    """Keep Airflow running on 127.0.0.1, and print its address and login."""
    require("airflow")
    from nightgram.deploy.demo import serving

    serving.up(state, named_workspace(context, workspace), port, schedule)


@commands.command()
def dags(
    to: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Copy them into DIR/dags and DIR/plugins. DIR is usually your AIRFLOW_HOME."
        ),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Print where the DAGs and the plugin are, or copy them into an existing Airflow."""
    from nightgram.deploy.stack.copying import FOLDERS, copy_into
    from nightgram.deploy.stack.home import project_folder

    if to:
        copy_into(to, project_folder())
    folders = {name: (to or project_folder()).absolute() / name for name in FOLDERS}
    if as_json:
        print_json(folders)
    else:
        print(*folders.values(), sep="\n")
