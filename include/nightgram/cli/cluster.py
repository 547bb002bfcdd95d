"""Commands that run Airflow with several workers."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from nightgram.cli.demo import Location, Port, Schedule, State, named_workspace
from nightgram.cli.extras import EXTRAS, require

commands = typer.Typer()


class Role(StrEnum):
    POSTGRES = "postgres"
    REDIS = "redis"
    S3 = "s3"
    SETUP = "setup"
    API_SERVER = "api-server"
    DAG_PROCESSOR = "dag-processor"
    SCHEDULER = "scheduler"
    WORKER = "worker"


@commands.command()
def cluster(
    context: typer.Context,
    workspace: Location = None,
    workers: Annotated[int, typer.Option(min=1, max=32, help="How many Celery workers to start.")] = 2,
    port: Port = 8080,
    schedule: Schedule = True,
    state: State = Path(".run"),
) -> None:
    """Keep Airflow running on loopback with Celery workers, Postgres, Redis and S3."""
    require(*EXTRAS["cluster"], "airflow")
    from nightgram.deploy.demo import serving

    serving.cluster(state, named_workspace(context, workspace), port, schedule, workers)


@commands.command()
def node(
    role: Annotated[Role, typer.Argument(metavar="ROLE", help=f"One of {', '.join(Role)}.")],
    state: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The role's data, scratch folder and cache. By default, .run/ROLE."),
    ] = None,
    copy: Annotated[
        Path | None, typer.Option(metavar="DIR", help="For `setup`: a workspace to copy into the bucket.")
    ] = None,
) -> None:
    """Run one part of a cluster, as the environment's variables describe it."""
    if copy and role != Role.SETUP:
        raise typer.BadParameter("only `setup` copies a workspace.", param_hint="--copy")
    require(*EXTRAS["cluster"], "airflow")
    from nightgram.deploy.stack.cluster.node import run

    run(role.value, (state or Path(".run", role)).absolute(), copy)
