"""What a night's publishing and a host's polling move between them and the store."""

import datetime
import random

import pytest
from nightgram.config.store import StoreSettings
from nightgram.errors import StorageError
from nightgram.releases.host import Host
from nightgram.releases.recipe import Topic
from nightgram.releases.store import TAIL, Store
from nightgram.releases.upkeep import clean, verify

from tests.releases.support import contents, key_of, night_on, publish

SEALED = "components/identifier.npz"
BASE = random.Random(0).randbytes(3 << 20)


def grown(night):
    """The base with a few bytes more in many places, as an identifier gains rows and columns."""
    return f"night {night}".encode().join(BASE[at : at + 30_000] for at in range(0, len(BASE), 30_000))


def publish_grown(store, night, data=None):
    files = {SEALED: BASE, "identifier.npz": grown(night) if data is None else data}
    return publish(store, night, files, deltas={"identifier.npz": SEALED})


def test_a_file_is_stored_and_pulled_as_its_difference(store, to, tmp_path, monkeypatch):
    monkeypatch.setenv("NIGHTGRAM_CACHE", str(tmp_path / "cache"))
    host = Host(store.storage.location, to, keep=1)
    publish_grown(store, 1)
    assert host.pull().fetched > len(BASE)
    release = publish_grown(store, 2)
    clean(store, StoreSettings(keep=1, grace_hours=0))
    assert release.format == 2 and host.pull().fetched < 20_000
    assert (to / "current/identifier.npz").read_bytes() == grown(2)
    assert store.file(release, "identifier.npz").read_bytes() == grown(2) and verify(store).faults == []


@pytest.mark.parametrize("data", [BASE, b"", b"unlike"], ids=["same", "empty", "unlike"])
def test_a_difference_may_be_nothing_or_everything(folder_store, to, data):
    publish_grown(folder_store, 1, data), Host(folder_store.storage.location, to).pull()
    assert (to / "current/identifier.npz").read_bytes() == data


def test_a_host_fetches_a_base_again_if_its_copy_was_damaged(folder_store, to):
    host = Host(folder_store.storage.location, to)
    base = publish_grown(folder_store, 1).files[SEALED]
    host.pull(), publish_grown(folder_store, 2)
    (to / ".nightgram/files" / base.sha256).write_bytes(bytes(base.size))
    assert host.pull().fetched > len(BASE) and (to / "current/identifier.npz").read_bytes() == grown(2)


def test_a_publish_neither_downloads_nor_uploads_what_a_bucket_has(bucket, s3):
    store, same = Store(bucket), {"components/all.ngm": contents(1)["components/all.ngm"]}
    publish(store, 1), s3.requests.clear(), publish(store, 2, same)
    moved = [(method, path) for method, path, _ in s3.requests if "/blobs/" in path]
    assert len(moved) == 3 and {method for method, _ in moved} == {"PUT"}


@pytest.mark.parametrize("harm", ["deleted", "cut short", "changed"])
def test_the_next_publish_mends_a_buckets_blob_unless_its_size_is_right(bucket, to, harm):
    store, name = Store(bucket), "components/all.ngm"
    key, same = key_of(1, name), {name: contents(1)[name]}
    publish(store, 1)
    size = len(same[name]) - (harm == "cut short")
    bucket.delete(key) if harm == "deleted" else bucket.write(key, bytes(size))
    publish(store, 2, same)
    if harm == "changed":
        assert key in verify(store).faults[0]
        bucket.delete(key), publish(store, 3, same)
    assert verify(store).faults == []


def test_a_poll_downloads_only_the_end_of_a_long_manifest(folder_store, web, to):
    def publish_long(night):
        topics = {"sport": Topic(keywords=["word"] * TAIL)}
        publish(folder_store, night, topics=topics, figures={"night": 1}, date=datetime.date(2019, 1, 1))

    publish_long(1), Host(web.url, to).pull(), web.requests.clear()
    assert not Host(web.url, to).pull().changed and night_on(to) == 1
    assert [part for *_, part in web.requests] == [None, f"bytes={len(folder_store.read(1)) - TAIL}-"]
    folder_store.storage.delete("releases/1.json")
    with pytest.raises(StorageError, match="holds no release"):
        Host(web.url, to).pull()
    publish_long(2)
    assert Host(web.url, to).pull().manifest.fingerprint == "night 2"
