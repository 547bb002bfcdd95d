"""Commands that remove what a workspace should no longer hold."""

from datetime import UTC, date, datetime
from typing import Annotated

import typer

from nightgram.cli.common import JsonFlag, date_option, open_workspace, print_json

DryRun = Annotated[bool, typer.Option("--dry-run", help="Only say what would go.")]

commands = typer.Typer()


@commands.command()
def maintain(
    context: typer.Context,
    day: Annotated[
        date | None, date_option("--date", "The day that dated files' ages count from; today by default.")
    ] = None,
    dry_run: DryRun = False,
    as_json: JsonFlag = False,
) -> None:
    """Apply retention and compact the corpus, so that disk use levels off."""
    from nightgram import maintenance

    done = maintenance.maintain(open_workspace(context), day or datetime.now(UTC).date(), dry_run)
    if as_json:
        print_json(done.model_dump())
    else:
        print(done.message)
