"""Commands on the workspace's documents."""

import typer

commands = typer.Typer()
