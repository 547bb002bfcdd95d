import shutil

import pytest
from nightgram.night import steps
from nightgram.workspace import Workspace

from tests.crawl.conftest import network, new_site, site  # noqa: F401
from tests.maintenance.support import secret
from tests.news import day, news, workspace_with
from tests.storage.fixtures import *  # noqa: F403


@pytest.fixture(scope="session")
def after_two_nights(tmp_path_factory):
    folder = tmp_path_factory.mktemp("nights")
    workspace = workspace_with(folder, [*news(range(6), each=3), secret()], 'vocabulary.method = "add"')
    workspace.corpus.add(news(range(6), each=5))
    for night in (5, 6):
        steps.run(workspace, day(night))
    return folder


@pytest.fixture
def workspace(after_two_nights, tmp_path):
    """Six days of news in two parts each, the secret among them, and two releases."""
    return Workspace.open(shutil.copytree(after_two_nights, tmp_path / "workspace"))
