import json
import os
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from nightgram.config.store import StoreSettings
from nightgram.errors import InputError, StorageError
from nightgram.releases import claims
from nightgram.releases.host import Host
from nightgram.releases.manifest import Expired
from nightgram.releases.recipe import Recipe, Topic
from nightgram.releases.rollback import resume, rollback
from nightgram.releases.store import Held, Store
from nightgram.releases.upkeep import clean, verify
from nightgram.storage import open_storage

from tests.releases.support import key_of, night_on, publish


def age(store, hours):
    for path in store.storage.root.rglob("*"):
        os.utime(path, (0, path.stat().st_mtime - hours * 3600))


def test_clean_up_keeps_the_newest_and_the_named_and_its_dry_run_tells_the_truth(store, host):
    for night in range(1, 6):
        publish(store, night)
    store.storage.write("blobs/notes.txt", b"not ours")
    retention, entries = StoreSettings(keep=2, keep_releases=[1], grace_hours=0), store.storage.entries("")
    plan = clean(store, retention, dry_run=True)
    assert store.storage.entries("") == entries
    assert clean(store, retention) == plan and (plan.releases, len(plan.blobs)) == ([2, 3], 8)
    assert [release.number for release in store.releases()] == [5, 4, 1]
    assert verify(store).faults == [] and store.storage.exists("blobs/notes.txt")
    with pytest.raises(Expired, match="clean-up has removed"):
        host.pin(2)
    assert clean(store, retention).size == 0 and publish(store, 6).number == 6


def test_the_grace_period_runs_from_when_a_release_stopped_being_current(folder_store):
    publish(folder_store, 1), age(folder_store, 1000), publish(folder_store, 2), age(folder_store, 23)
    assert clean(folder_store, StoreSettings(keep=1)).blobs == []
    age(folder_store, 2)
    assert clean(folder_store, StoreSettings(keep=1)).releases == [1]


def test_what_a_killed_publisher_left_goes_when_its_claim_lapses(folder_store):
    storage = folder_store.storage
    publish(folder_store, 1)
    files = {path for path in storage.root.rglob("*") if path.is_file()}
    storage.write(key_of(2), b"orphan")
    storage.write("claims/publish-dead.json", json.dumps({"format": 1, "blobs": [key_of(2)]}).encode())
    (storage.root / "blobs/.partial-1234-abcd").write_bytes(b"half")
    assert clean(folder_store, StoreSettings(grace_hours=0)).blobs == []
    assert (storage.root / "blobs/.partial-1234-abcd").exists()
    age(folder_store, 25), clean(folder_store, StoreSettings())
    assert {path for path in storage.root.rglob("*") if path.is_file()} == files


def test_a_killed_clean_up_does_not_block_publishers_for_ever(folder_store):
    folder_store.storage.write(
        "claims/clean-dead.json", json.dumps({"format": 1, "blobs": [key_of(1)]}).encode()
    )
    age(folder_store, 1)
    assert publish(folder_store, 1).number == 1


def test_a_stalled_clean_up_stops_before_its_claim_lapses(folder_store, monkeypatch):
    publish(folder_store, 1), publish(folder_store, 2)
    monkeypatch.setattr(claims.Claim, "age", 400)
    with pytest.raises(StorageError, match="too long"):
        clean(folder_store, StoreSettings(keep=1, grace_hours=0))
    assert folder_store.storage.exists(key_of(1))


def test_clean_up_goes_by_the_stores_clock(folder_store, monkeypatch):
    publish(folder_store, 1), publish(folder_store, 2)
    monkeypatch.setattr("time.time", lambda now=time.time: now() + 10**7)
    assert clean(folder_store, StoreSettings(keep=1)).releases == []


def test_clean_up_removes_nothing_while_a_kept_manifest_is_unreadable(folder_store):
    publish(folder_store, 1), publish(folder_store, 2)
    folder_store.storage.write("releases/2.json", b'{"format": 2}')
    keys = folder_store.storage.keys("")
    with pytest.raises(StorageError, match="Clean-up stopped"):
        clean(folder_store, StoreSettings(keep=1, grace_hours=0))
    assert folder_store.storage.keys("") == keys


def test_a_manifest_deleted_by_hand_is_reported_and_its_gap_closed(folder_store, web, to):
    publish(folder_store, 1), Host(web.url, to).pull(), publish(folder_store, 2), publish(folder_store, 3)
    folder_store.storage.delete("releases/2.json")
    assert "nightgram clean" in verify(folder_store).faults[0]
    clean(folder_store, StoreSettings()), Host(web.url, to).pull()
    assert night_on(to) == 3 and verify(folder_store).faults == []


@settings(max_examples=15)
@given(st.lists(st.sampled_from(["publish", "publish", "rollback", "resume", "clean", "pull"]), max_size=12))
def test_any_history_leaves_a_sound_store_and_a_whole_host(steps):
    with tempfile.TemporaryDirectory() as folder:
        store, to = Store(open_storage(f"{folder}/store")), Path(folder, "host")
        host = Host(store.storage.location, to, keep=1)
        for night, step in enumerate(["publish", *steps, "pull"]):
            with suppress(Held, InputError):
                {
                    "publish": lambda night=night: publish(store, night),
                    "rollback": lambda: rollback(store),
                    "resume": lambda: resume(store),
                    "clean": lambda: clean(store, StoreSettings(keep=2, grace_hours=0)),
                    "pull": host.pull,
                }[step]()
        assert verify(store).faults == [] and night_on(to) == store.current().figures["night"]


def test_an_operator_lists_compares_rolls_back_verifies_and_cleans(folder_store, nightgram):
    def run(*arguments, **options):
        return nightgram(*arguments, "--store", folder_store.storage.location, **options).stdout

    publish(folder_store, 1, figures={"perplexity": {"general": 210.5}})
    recipes = {name: Recipe(weights={"all": 0.75, "recent": 0.25}) for name in ("general", "sport", "art")}
    extra = {"images/general/vocab.txt": b"b\nc\x1b[2J\n", "components/recent.ngm": b""}
    publish(
        folder_store,
        2,
        extra,
        recipes=recipes,
        topics={"art": Topic()},
        figures={"perplexity": {"general": 199.0}},
    )
    changes = run("diff")
    for line in (
        "words added: c?[2J",
        "words removed: a",
        "topics added: art",
        "all: 1 -> 0.75",
        "210.5 -> 199",
    ):
        assert line in changes
    assert json.loads(run("diff", 2, 1, "--json"))["topics"] == {"added": ["sport"], "removed": ["art"]}
    assert "Release 3 restores release 1" in run("rollback")
    listing = run("releases").splitlines()
    assert "restores 1, current, held" in listing[0] and "perplexity.general 210.5" in listing[1]
    assert "lifts the hold" in run("resume")
    folder_store.storage.delete(key_of(2))
    assert "lm.binary of release 2" in run("verify", fails=True)
    assert "Removed release 1, 2, 3 " in run("clean", "--keep", 1, "--grace-hours", 0)
    assert json.loads(run("verify", "--json"))["releases"] == [4]
