"""Commands that answer an operator's questions."""

import typer

commands = typer.Typer()
