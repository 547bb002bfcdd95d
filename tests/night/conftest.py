import shutil

import pytest
from nightgram.night import steps
from nightgram.workspace import Workspace

from tests.news import day, news, workspace_with
from tests.storage.fixtures import *  # noqa: F403


@pytest.fixture(scope="session")
def after_one_night(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    steps.run(workspace_with(folder, news(range(10))), day(8))
    return folder


@pytest.fixture
def workspace(after_one_night, tmp_path):
    """It has ten days of news, and has published the night that sees eight of them."""
    return Workspace.open(shutil.copytree(after_one_night, tmp_path / "workspace"))
