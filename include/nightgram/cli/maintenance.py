"""Commands that remove what a workspace should no longer hold."""

import typer

commands = typer.Typer()
