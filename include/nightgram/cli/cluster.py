"""The command that starts Airflow with several workers."""

import typer

commands = typer.Typer()
