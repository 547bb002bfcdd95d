"""What the released commit offered is still offered. An addition passes; a removal or a new name fails."""

from pathlib import Path

import pytest

from tests.released import interface
from tests.released.archive import Site
from tests.released.outputs import json_keys


def recorded(*starts):
    lines = [line for line in interface.RECORD.read_text().splitlines() if line.startswith(starts)]
    assert lines
    return lines


def test_commands_flags_and_arguments_are_kept():
    assert interface.broken(recorded("nightgram ", "nightgram:"), interface.commands()) == []


def test_settings_are_kept(tmp_path):
    assert interface.broken(recorded("setting"), interface.settings(tmp_path)) == []


def test_the_plugins_routes_are_kept(tmp_path):
    assert interface.broken(recorded("route "), interface.routes(Path(__file__).parents[2], tmp_path)) == []


def test_public_python_names_and_their_signatures_are_kept():
    assert interface.broken(recorded("nightgram."), interface.python_names()) == []


def test_json_keys_are_kept(tmp_path):
    assert interface.broken(recorded("json of "), json_keys(Site.unpacked(tmp_path))) == []


@pytest.mark.parametrize(
    ("changed", "breaks"),
    [
        (lambda text, order=3, memory=None, *, quiet=False: None, False),
        (lambda text="", order=3, *, quiet=False: None, False),
        (lambda text, order=3, quiet=False: None, False),
        (lambda text, order=3: None, True),
        (lambda words, order=3, *, quiet=False: None, True),
        (lambda text, memory=None, order=3, *, quiet=False: None, True),
        (lambda text, order, *, quiet=False: None, True),
        (lambda text, order=3, *, memory, quiet=False: None, True),
    ],
)
def test_only_a_change_that_breaks_a_caller_is_reported(changed, breaks):
    before = interface.signature(lambda text, order=3, *, quiet=False: None, "train")
    assert bool(interface.broken(before, interface.signature(changed, "train"))) == breaks
