"""A pytest plugin for CI. It turns a skip into a failure unless `.ci/skips.toml` allows its reason."""

import re
import tomllib
from collections.abc import Generator
from pathlib import Path

import pytest

ALLOWED = tomllib.loads((Path(__file__).parents[2] / ".ci/skips.toml").read_text(encoding="utf-8"))
Report = pytest.TestReport | pytest.CollectReport


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption(
        "--allow-skips", action="append", default=[], choices=list(ALLOWED), help="a table of .ci/skips.toml"
    )


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, Report, Report]:
    return _judged((yield), item.config)


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report(collector: pytest.Collector) -> Generator[None, Report, Report]:
    return _judged((yield), collector.config)


def _judged(report: Report, config: pytest.Config) -> Report:
    if report.skipped and isinstance(report.longrepr, tuple):  # an expected failure has no such tuple
        reason = report.longrepr[2].removeprefix("Skipped: ")
        patterns = (pattern for table in config.getoption("allow_skips") for pattern in ALLOWED[table])
        if not any(re.fullmatch(pattern, reason) for pattern in patterns):
            report.outcome = "failed"
            report.longrepr = f"CI does not allow this skip: {reason}. See .ci/skips.toml."
    return report
