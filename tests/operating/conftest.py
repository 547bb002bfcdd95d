import shutil
from dataclasses import replace

import pytest
from nightgram.night import steps
from nightgram.workspace import Workspace

from tests.crawl.conftest import network, new_site, site  # noqa: F401
from tests.news import article, day, news, workspace_with
from tests.storage.fixtures import *  # noqa: F403

SETTINGS = "images.prepared = 1\n"


@pytest.fixture(scope="session")
def after_three_nights(tmp_path_factory):
    folder, documents = tmp_path_factory.mktemp("nights"), news(range(12))
    story = replace(documents[8 * 15], title="Quokka \x1b[2J\x9b31m wins", url="https://example.org/quokka")
    extra = [
        replace(
            story, id=f"quokka-{at}", text=f"{article('space', 8, at)}\nThe quokka won 21 races. A quokka!"
        )
        for at in range(3)
    ]
    copy = replace(documents[0], id="copy", text=f"{documents[0].text} wombat", published=story.published)
    table = replace(story, id="table", text="numbat " + "1234567 " * 60)
    workspace = workspace_with(folder, [*documents, *extra, copy, table], SETTINGS)
    for number in (8, 9, 10):
        steps.run(workspace, day(number))
    return folder


@pytest.fixture
def workspace(after_three_nights, tmp_path):
    """Releases 1 to 3 are the nights of the days 8 to 10. It holds the news of the days 0 to 11."""
    return Workspace.open(shutil.copytree(after_three_nights, tmp_path / "workspace"))


@pytest.fixture
def in_bucket(after_three_nights, bucket):
    for path in after_three_nights.rglob("*"):
        if path.is_file():
            bucket.write(path.relative_to(after_three_nights).as_posix(), path.read_bytes())
    return Workspace.open(bucket.location)
