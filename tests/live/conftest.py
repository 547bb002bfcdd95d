"""A small release whose topics spell the same sounds differently."""

import random
import shutil
import subprocess
from datetime import UTC, datetime

import pytest
from nightgram.corpus.document import Document
from nightgram.night import steps
from nightgram.releases.host import Host

from tests.live.speech import SLOTS, sentence
from tests.news import article, day, workspace_with


def documents(number):
    rng = random.Random(number)
    return [
        Document(
            id=f"{topic}-{number}-{seed}",
            source="wire",
            text="\n".join(
                [*(sentence(topic, rng) for _ in range(8)), article("weather", number, (topic, seed), 8)]
            ),
            published=datetime.combine(day(number), datetime.min.time(), UTC),
            labels=(topic,),
        )
        for topic in SLOTS
        for seed in range(12 if topic == "baking" else 4)
    ]


@pytest.fixture(scope="session")
def nights(tmp_path_factory):
    """A store with two releases. Only the largest topic, baking, is prepared."""
    folder = tmp_path_factory.mktemp("live")
    text = [each for number in range(5) for each in documents(number)]
    workspace = workspace_with(folder, text, "images.prepared = 1\ngate.tolerance = 1")
    steps.run(workspace, day(4))
    steps.run(workspace, day(5))
    return folder / "store"


@pytest.fixture
def host(nights, tmp_path, monkeypatch):
    monkeypatch.setenv("NIGHTGRAM_CACHE", str(tmp_path / "cache"))
    Host(nights, tmp_path / "host", components=True).pin(1)
    return tmp_path / "host"


@pytest.fixture(scope="session")
def speak(tmp_path_factory):
    if not shutil.which("flite"):
        pytest.skip("flite is not on PATH")

    def read_aloud(sentences):
        path = tmp_path_factory.mktemp("speech") / "speech.wav"
        path.with_suffix(".txt").write_text("".join(f"{line.capitalize()}.\n\n" for line in sentences))
        subprocess.run(["flite", "-voice", "rms", "-f", path.with_suffix(".txt"), "-o", path], check=True)
        return path

    return read_aloud
