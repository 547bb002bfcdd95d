import shutil

import pytest
from nightgram.night import steps
from nightgram.workspace import Workspace

from tests.news import day, news, workspace_with
from tests.storage.fixtures import *  # noqa: F403


@pytest.fixture(scope="session")
def two_nights(tmp_path_factory):
    folder = tmp_path_factory.mktemp("two-nights")

    workspace = workspace_with(folder, news(range(5)), "model.order = 3\nimages.prepared = 1\n")
    for night in (4, 5):
        steps.run(workspace, day(night))
    return folder


@pytest.fixture
def workspace(two_nights, tmp_path):
    """Releases 1 and 2, of the days 4 and 5."""
    return Workspace.open(shutil.copytree(two_nights, tmp_path / "workspace"))
