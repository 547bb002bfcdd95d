"""Commands on model files."""

import typer

commands = typer.Typer()
