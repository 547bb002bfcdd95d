"""The command that follows a topic live."""

import typer

commands = typer.Typer()
