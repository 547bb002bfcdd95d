import re

import typer
from nightgram.cli import app, sections
from typer.testing import CliRunner


def listed(text):
    """The commands under each heading of the help."""
    blocks = re.findall(r"^(\S.*):\n((?:  .*\n)+)", text, re.M)
    return {title: re.findall(r"^  (\w\S*)", lines, re.M) for title, lines in blocks if title != "Options"}


def test_help_lists_every_command_once_with_the_everyday_ones_first(nightgram):
    text = nightgram("--help").stdout
    found = listed(text)
    names = [name for names in found.values() for name in names]
    assert sorted(names) == sorted(typer.main.get_command(app).commands)
    assert {"init", "import", "run", "pull"} <= set(next(iter(found.values())))
    assert "Other commands" not in found, "Name the new command in a section of cli/sections.py."
    assert not re.search(r"\w\.\.\.$", text, re.M)


def test_a_command_that_no_section_names_is_still_listed(monkeypatch):
    monkeypatch.delitem(sections.SECTIONS, "Running Airflow")
    assert "demo" in listed(CliRunner().invoke(app, ["--help"]).stdout)["Other commands"]
