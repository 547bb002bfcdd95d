"""A pytest plugin for CI. It lets one run leave out the tests that an earlier run has passed."""

from pathlib import Path

import pytest


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--note-passed", type=Path, help="write the tests that pass to this file")
    parser.addoption("--except-passed", type=Path, help="leave out the tests in this file, if it exists")
    parser.addoption("--again", action="append", default=[], help="a folder to run even so")


def pytest_terminal_summary(terminalreporter: pytest.TerminalReporter, config: pytest.Config) -> None:
    # An xdist worker knows only its own share of the tests.
    if (path := config.getoption("note_passed")) and not hasattr(config, "workerinput"):
        passed = terminalreporter.stats.get("passed", [])
        path.write_text("".join(f"{report.nodeid}\n" for report in passed), encoding="utf-8")


def pytest_collection_modifyitems(config: pytest.Config, items: list[pytest.Item]) -> None:
    if (path := config.getoption("except_passed")) and path.exists():
        again = tuple(f"{folder}/" for folder in config.getoption("again"))
        passed = {name for name in path.read_text(encoding="utf-8").split("\n") if not name.startswith(again)}
        config.hook.pytest_deselected(items=[item for item in items if item.nodeid in passed])
        items[:] = [item for item in items if item.nodeid not in passed]
