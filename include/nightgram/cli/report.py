"""The command that saves the operator's report."""

import typer

commands = typer.Typer()
