"""The command that counts a recogniser's errors."""

import typer

commands = typer.Typer()
