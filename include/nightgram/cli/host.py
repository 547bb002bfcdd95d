"""Commands for an ASR host."""

import typer

commands = typer.Typer()
