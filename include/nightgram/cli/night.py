"""Commands that make a workspace and run its nights."""

import typer

commands = typer.Typer()
