import json
import os
import shutil
import subprocess
import sys
import threading

import pytest
from hypothesis import given
from hypothesis import strategies as st
from nightgram.errors import InputError, ProgramError, StorageError
from nightgram.releases.host import Host
from nightgram.releases.manifest import Manifest, tombstone
from nightgram.releases.recipe import Recipe
from nightgram.releases.store import Store
from pydantic import ValidationError

from tests.releases.support import contents, edit, key_of, night_on, publish
from tests.storage.servers import aws_variables


def listed(folder):
    return sorted(os.listdir(folder))  # noqa: PTH208


def test_a_pull_gives_the_manifest_the_identifier_and_the_prepared_images(store, host, to):
    publish(store, 1, {"words/gained.txt": b"a\n", "images/sport/kaldi/G.fst": b"fst"})
    assert host.pull().changed and night_on(to) == 1
    assert listed(to / "current") == ["general", "identifier.npz", "manifest.json", "sport"]
    assert (to / "current/sport/kaldi/G.fst").read_bytes() == b"fst"
    assert (to / "current/manifest.json").read_bytes() == store.read(1)
    assert not host.pull().changed


def test_a_host_fetches_only_what_it_lacks(store, to):
    publish(store, 1)
    assert Host(store.storage.location, to, images=["general"]).pull().images == ["general"]
    assert Host(store.storage.location, to).pull().fetched == len(contents(1)["images/sport/lm.binary"])
    publish(store, 1, {"identifier.npz": b"12345"}, fingerprint="new identifier")
    assert Host(store.storage.location, to).pull().fetched == 5


def test_a_recogniser_keeps_its_open_files_and_the_host_only_its_last_releases(folder_store, to):
    host = Host(folder_store.storage.location, to, keep=2)
    publish(folder_store, 1)
    with (host.pull().image() / "lm.binary").open("rb") as model:
        for night in (2, 3, 4):
            publish(folder_store, night), host.pull()
        assert model.read() == contents(1)["images/general/lm.binary"]
    assert [name[0] for name in listed(to / "pulled")] == ["3", "4"]
    assert len(listed(to / ".nightgram/files")) == 2 * 3 + 1


def test_a_pin_lasts_and_needs_no_store(folder_store, to, tmp_path):
    location = folder_store.storage.location
    for night in (1, 2):
        publish(folder_store, night), Host(location, to).pull()
    Host(tmp_path / "down", to).pin(1)
    with pytest.raises(StorageError, match="no release 9"):
        Host(location, to).pin(9)
    assert not Host(location, to).pull().changed and night_on(to) == 1
    Host(location, to).unpin()
    assert Host(location, to).pull().changed and night_on(to) == 2


@pytest.mark.parametrize("harm", ["edit", "delete", "delete manifest", "delete release"])
def test_a_pull_mends_what_was_changed_on_the_host(folder_store, to, harm):
    publish(folder_store, 1)
    host = Host(folder_store.storage.location, to)
    folder = host.pull().folder
    model = folder / "general/lm.binary"
    if harm == "edit":
        model.write_bytes(b"oops")
        os.utime(model, (0, (folder / "manifest.json").stat().st_mtime + 1))
    elif harm == "delete release":
        shutil.rmtree(folder)
    else:
        (model if harm == "delete" else folder / "manifest.json").unlink()
    assert host.pull().changed and night_on(to) == 1


def test_a_clock_that_was_set_back_does_not_swap_at_every_poll(folder_store, to):
    publish(folder_store, 1)
    host = Host(folder_store.storage.location, to)
    os.utime(host.pull().image() / "lm.binary", (0, 2**32))
    host.pull()
    assert not host.pull().changed


def test_a_host_follows_a_store_that_was_made_anew(store, host, to):
    publish(store, 1), publish(store, 2), host.pull()
    for night in (7, 8):
        for key in store.storage.keys("releases"):
            store.storage.delete(key)
        publish(store, night), host.pull()
        assert night_on(to) == night


def test_a_host_folder_can_be_moved(folder_store, to, tmp_path):
    publish(folder_store, 1), Host(folder_store.storage.location, to).pull()
    assert night_on(to.rename(tmp_path / "moved")) == 1


@pytest.mark.parametrize("user", ["reader", "getter"])
def test_read_only_credentials_are_enough_and_a_quiet_poll_is_two_requests(bucket, s3, to, user, monkeypatch):
    for number in range(1, 12):
        bucket.write(f"releases/{number}.json", tombstone(number))
    store = Store(bucket)
    store.current = lambda: None
    store.release = lambda number: None
    publish(store, 1)
    for name, value in aws_variables(s3.server_port, user).items():
        monkeypatch.setenv(name, value)
    assert Host(bucket.location, to).pull().manifest.number == 12
    s3.requests.clear()
    assert not Host(bucket.location, to).pull().changed
    assert len(s3.requests) == 2


@pytest.mark.parametrize("missing", [404, 403])
def test_a_web_server_with_no_listing_is_enough(folder_store, web, to, missing):
    web.fault = lambda request: None if (web.behind / request.path[1:]).exists() else missing
    for nights in ([1], [2], range(3, 23)):
        for night in nights:
            publish(folder_store, night)
        Host(web.url, to).pull()
        assert night_on(to) == night
    web.requests.clear()
    assert not Host(web.url, to).pull().changed
    assert len(web.requests) == 2


@given(known=st.integers(0, 5000), ahead=st.integers(0, 5000))
def test_the_newest_release_is_found_without_a_listing(known, ahead):
    from nightgram.storage.web import Web

    storage, asked = Web("https://127.0.0.1/unused"), []
    storage.exists = lambda key: asked.append(key) or int(key[9:-5]) <= known + ahead
    assert Store(storage).newest(known) == known + ahead
    assert len(asked) <= 2 * ahead.bit_length() + 2


@pytest.mark.parametrize("ranges", [True, False])
def test_a_pull_resumes_where_the_last_one_broke(folder_store, web, to, ranges):
    publish(folder_store, 1)
    replies = iter(["cut"])
    web.fault = lambda request: next(replies, 503) if key_of(1) in request.path else None
    with pytest.raises(StorageError, match="503"):
        Host(web.url, to).pull()
    web.requests.clear()
    web.fault = lambda request: None if ranges else request.headers.__delitem__("Range")
    Host(web.url, to).pull()
    half = (len(contents(1)["images/general/lm.binary"]) + 1) // 2
    assert [part for _, path, part in web.requests if key_of(1) in path] == [f"bytes={half}-"]
    assert night_on(to) == 1


@pytest.mark.parametrize("length", [10, 10_000])
def test_a_spoilt_half_download_is_fetched_again(store, host, to, length):
    publish(store, 1)
    (to / ".nightgram/files").mkdir(parents=True)
    (to / ".nightgram/files" / f"{key_of(1)[6:]}.part").write_bytes(bytes(length))
    host.pull()
    assert night_on(to) == 1


def test_blobs_are_fetched_side_by_side(folder_store, web, to):
    publish(folder_store, 1)
    both = threading.Barrier(2, timeout=60)
    web.fault = lambda request: both.wait() * 0 or None if "blobs" in request.path else None
    Host(web.url, to).pull()
    assert night_on(to) == 1 and not both.broken


FORGERIES = [
    *("images/general/../../../../escape", "/escape", "images/../escape", "images//escape"),
    *("images/general/..\\escape", "images/general/a\0b", "images/manifest.json/escape", "images/general"),
]


@pytest.mark.parametrize(
    "change",
    [
        *(lambda c, path=path: c["files"].update({path: c["files"]["identifier.npz"]}) for path in FORGERIES),
        lambda c: c["files"]["identifier.npz"].update(sha256="../../../escape"),
        lambda c: c["recipes"].update({"../escape": c["recipes"]["sport"]}),
        lambda c: c["recipes"]["sport"].update(weights={"../escape": 1}),
        lambda c: c["files"].pop("images/general/lm.binary"),
        lambda c: c.update(files={"components/all.ngm": c["files"]["components/all.ngm"]}),
        lambda c: c.update(files={}, number=0),
    ],
)
def test_a_manifest_cannot_reach_outside_the_folder_or_empty_it(folder_store, to, tmp_path, change):
    host = Host(folder_store.storage.location, to, all_images=True)
    publish(folder_store, 1), host.pull(), publish(folder_store, 2)
    edit(folder_store, 2, change)
    with pytest.raises(StorageError, match=r"not a valid manifest|copy of"):
        host.pull()
    assert night_on(to) == 1 and not list(tmp_path.parent.glob("escape")) + list(tmp_path.rglob("escape"))


@given(st.lists(st.sampled_from(["..", ".", "", "a", "images", "~", "\\", "c:"]), min_size=1).map("/".join))
def test_every_path_that_a_manifest_accepts_stays_inside(path):
    files = {path: {"size": 0, "sha256": "0" * 64}}
    try:
        Manifest(
            date="2019-01-01",
            language="en",
            fingerprint="",
            recipes={"general": Recipe(weights={"a": 1})},
            files=files,
        )
    except ValidationError:
        return
    assert os.path.normpath(os.path.join("/host", path)) == f"/host/{path}"  # noqa: PTH118


@pytest.mark.parametrize(
    ("data", "advice"),
    [
        (b'{"format": 3, "shape": "new"}', "Upgrade nightgram"),
        *((data, "not a manifest") for data in (b"", b"[]", b"<html>", b"[" * 100_000, b"\xff\x00\x01")),
    ],
    ids=lambda value: str(value[:16]),
)
def test_a_manifest_that_cannot_be_read_is_refused_with_advice(folder_store, to, data, advice):
    publish(folder_store, 1)
    folder_store.storage.write("releases/2.json", data)
    with pytest.raises(StorageError, match=advice):
        Host(folder_store.storage.location, to).pull()
    assert Host(folder_store.storage.location, to).pin(1).changed


def test_a_real_folder_named_current_is_left_alone(folder_store, to):
    publish(folder_store, 1)
    (to / "current").mkdir(parents=True)
    with pytest.raises(InputError, match="in the way"):
        Host(folder_store.storage.location, to).pull()


def test_the_reload_command_runs_once_for_each_swap_and_again_if_it_failed(folder_store, to, tmp_path):
    log, ready = tmp_path / "log", tmp_path / "ready"
    command = f'test -e {ready} && test -d "$NIGHTGRAM_CURRENT" && echo $NIGHTGRAM_RELEASE >> {log}'
    host = Host(folder_store.storage.location, to, reload=command)
    publish(folder_store, 1)
    with pytest.raises(ProgramError, match="in place, but the reload command failed"):
        host.pull()
    ready.touch()
    host.pull(), host.pull(), publish(folder_store, 2), host.pull()
    assert log.read_text().split() == ["1", "2"]


def test_watching_outlasts_an_empty_store_and_reports_each_release(folder_store, to, tmp_path):
    command = [sys.executable, "-m", "nightgram", "pull", folder_store.storage.location, "--to", to, "--json"]
    command += ["--watch", "--interval", "0.1", "--reload", f"echo swapped | tee -a {tmp_path / 'log'}"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as watcher:
        try:
            assert "holds no release" in watcher.stderr.readline()
            for night in (1, 2):
                publish(folder_store, night)
                assert json.loads(watcher.stdout.readline())["release"] == night_on(to) == night
        finally:
            watcher.kill()
    assert (tmp_path / "log").read_text().split() == ["swapped"] * 2


def test_a_plain_pull_loads_no_engine_and_no_pipeline(folder_store, to):
    publish(folder_store, 1)
    command = [sys.executable, "-X", "importtime", "-m", "nightgram", "pull", folder_store.storage.location]
    imports = subprocess.run([*command, "--to", to], capture_output=True, text=True, check=True).stderr
    loaded = {line.rpartition("|")[2].strip() for line in imports.splitlines()}
    assert "nightgram.releases.host" in loaded
    assert not loaded & {"numba", "numpy", "airflow", "pyarrow", "httpx", "boto3"}
