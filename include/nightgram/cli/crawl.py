"""Commands on pages, feeds and sources."""

import typer

commands = typer.Typer()
