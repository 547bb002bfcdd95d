"""The spoken form of a text."""

import typer

commands = typer.Typer()
