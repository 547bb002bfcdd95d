"""Following topics with a release that holds counts."""

import pytest
from nightgram.live import LiveSettings, builder
from nightgram.live.mixer import Mixer
from nightgram.live.release import Release
from nightgram.releases.host import Host
from nightgram.releases.store import Store
from nightgram.storage import open_storage

from tests.releases.nights import SUBJECTS, publish_night


class SameProcess(builder.Workshop):
    """Builds in this process, where a test can watch."""

    def __init__(self):
        super().__init__()
        self.builder = builder.Builder()

    def call(self, method, *arguments):
        getattr(self.builder, method)(*arguments)


@pytest.mark.parametrize("size", [10**6, 18_000])
def test_a_swap_gives_the_nights_bytes_and_estimates_no_shared_component(tmp_path, monkeypatch, size):
    monkeypatch.setenv("NIGHTGRAM_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(builder, "OPEN_MODELS", 1)
    estimated, load = [], builder.load_component
    monkeypatch.setattr(builder, "load_component", lambda paths: estimated.append(paths) or load(paths))
    store, workshop = Store(open_storage(tmp_path / "store")), SameProcess()
    host = Host(tmp_path / "store", tmp_path / "host", images=["general"], components=True)
    for night in (1, 2):
        _, files = publish_night(store, night, prepared=SUBJECTS, size=size)
        release = Release(host.pull().folder)
        mixer = Mixer(release, builder.Target(), LiveSettings(mode="offline"), workshop)
        for topic in SUBJECTS:
            assert (mixer.get((topic,)).folder / "lm.binary").read_bytes() == files[f"{topic}/lm.binary"]
        assert [estimated.count(paths) for paths in release.components(()).values()] == [1, 1]
    workshop.close()
