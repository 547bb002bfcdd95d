"""After each fault, a host has a whole old release or a whole new one."""

import errno
import itertools
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from nightgram.config.store import StoreSettings
from nightgram.errors import StorageError
from nightgram.releases import blobs
from nightgram.releases.host import Host
from nightgram.releases.rollback import rollback
from nightgram.releases.store import Held, Store, Superseded
from nightgram.releases.upkeep import clean, verify
from nightgram.storage import open_storage

from tests.releases.support import before, contents, key_of, killed_at, night_on, publish

RUTHLESS = StoreSettings(keep=1, grace_hours=0)


def rival(store):
    return Store(open_storage(store.storage.location))


def is_commit(key, *_):
    return key.startswith("releases/")


def test_a_publisher_killed_before_and_after_every_write(store, host, to):
    publish(store, 0)
    outcomes = set()
    for night in itertools.count(1):
        if not killed_at(night - 1, "publish", store.storage.location, night):
            break
        host.pull()
        outcomes.add(night - night_on(to))
        assert publish(store, night).number == night + 1
    assert night > 2 * 8 and outcomes == {0, 1}
    assert not verify(store).faults


@pytest.mark.parametrize("storage", ["folder", pytest.param("s3", marks=pytest.mark.long)], indirect=True)
def test_a_host_killed_at_every_write(store, to):
    host = Host(store.storage.location, to, keep=1)
    publish(store, 0), host.pull()
    outcomes = set()
    for night in itertools.count(1):
        publish(store, night)
        if not killed_at(night - 1, "pull", store.storage.location, to):
            break
        outcomes.add(night - night_on(to))
        host.pull()
        assert night_on(to) == night
    assert night > 15 and outcomes == {0, 1}


@pytest.mark.parametrize(("winner", "numbers"), [(2, [3, 2, 1]), (3, [2, 1]), (4, None)])
def test_the_loser_of_a_race_follows_joins_or_yields(store, host, to, winner, numbers):
    publish(store, 1)
    before(store.storage, "create", lambda: publish(rival(store), winner, {"words/lost.txt": b""}), is_commit)
    if numbers:
        assert publish(store, 3).number == numbers[0] and store.numbers() == numbers
    else:
        with pytest.raises(Superseded):
            publish(store, 3)
    host.pull()
    assert night_on(to) == max(winner, 3)


def test_racing_publishers_each_get_a_number_of_their_own(store):
    with ThreadPoolExecutor(5) as pool:
        releases = list(pool.map(lambda night: publish(rival(store), night, date="2019-01-01"), range(5)))
    assert sorted(release.number for release in releases) == [1, 2, 3, 4, 5]
    assert all(store.release(release.number) == release for release in releases)


def test_a_publish_under_way_does_not_undo_a_rollback(store):
    publish(store, 1), publish(store, 2)
    before(store.storage, "create", lambda: rollback(rival(store)), is_commit)
    with pytest.raises(Held):
        publish(store, 3)


def test_clean_up_during_a_publish_spares_new_and_reused_blobs(store):
    publish(store, 1), publish(store, 2)
    pending = before(store.storage, "create", lambda: clean(rival(store), RUTHLESS), is_commit)
    publish(store, 3, {"words/lost.txt": contents(1)["identifier.npz"]})
    assert not pending and not store.storage.exists(key_of(1))
    assert verify(store).faults == []


def test_clean_up_spares_a_release_that_is_committed_while_it_plans(store):
    publish(store, 1), publish(store, 2)
    reuse = {"words/lost.txt": contents(1)["identifier.npz"]}
    before(
        store.storage, "entries", lambda: publish(rival(store), 3, reuse), lambda folder: folder == "blobs"
    )
    assert clean(store, RUTHLESS).releases == [1]
    assert verify(store).faults == []


def test_a_publisher_waits_for_a_clean_up_that_is_removing_its_blob(store):
    publish(store, 1), publish(store, 2)
    other, waiting, looks = rival(store), threading.Event(), itertools.count()
    before(
        other.storage, "read", waiting.set, lambda key: key.startswith("claims/clean") and next(looks) == 1
    )
    with ThreadPoolExecutor(1) as pool:

        def begin():
            pool.submit(publish, other, 3, {"words/lost.txt": contents(1)["identifier.npz"]})
            assert waiting.wait(60)

        before(store.storage, "delete", begin, lambda key: key.startswith("blobs/"))
        clean(store, RUTHLESS)
    assert store.current().number == 3 and verify(store).faults == []


@pytest.mark.parametrize(("grace_hours", "night"), [(1, 1), (0, 2)])
def test_clean_up_during_a_pull(store, host, to, grace_hours, night, monkeypatch):
    monkeypatch.setattr(blobs, "WORKERS", 1)
    publish(store, 1)
    settings = StoreSettings(keep=1, grace_hours=grace_hours)
    before(
        host._store.storage,
        "chunks",
        lambda: (publish(store, 2), clean(store, settings)),
        lambda key, *_: key == key_of(1),
    )
    host.pull()
    assert night_on(to) == night


@pytest.mark.parametrize("losses", [1, 100])
def test_a_reply_lost_after_the_commit_publishes_once(bucket, s3, losses):
    store, replies = Store(bucket), iter(["lose"] * losses)
    s3.fault = lambda request: (
        next(replies, None) if request.command == "PUT" and "/releases/" in request.path else None
    )
    assert publish(store, 1).number == 1 and store.numbers() == [1]


def test_a_failure_reported_after_the_commit_publishes_once(folder_store):
    create = folder_store.storage.create

    def unlucky(key, data):
        created = create(key, data)
        if is_commit(key):
            raise StorageError("Input/output error.")
        return created

    folder_store.storage.create = unlucky
    with pytest.raises(StorageError):
        publish(folder_store, 1)
    assert publish(folder_store, 1).number == 1 and folder_store.numbers() == [1]


def every_other(fault):
    counts = {}
    return lambda request: (
        fault
        if next(counts.setdefault((request.command, request.path), itertools.count())) % 2 == 0
        else None
    )


@pytest.mark.parametrize("fault", [500, 503, "lose"])
def test_passing_server_errors_are_ridden_out(bucket, s3, to, fault):
    s3.fault = every_other(fault)
    publish(Store(bucket), 1), Host(bucket.location, to).pull()
    assert night_on(to) == 1


@pytest.mark.parametrize("part", ["/claims/", "/blobs/", "/releases/", "list-type"])
def test_lasting_server_errors_change_nothing(bucket, s3, to, part):
    store, host = Store(bucket), Host(bucket.location, to)
    publish(store, 1), host.pull(), publish(store, 2)
    s3.fault = lambda request: 500 if part in request.path else None
    with pytest.raises(StorageError, match="500"):
        publish(store, 3)
    if part != "/claims/":
        with pytest.raises(StorageError, match="500"):
            host.pull()
    s3.fault = lambda request: None
    assert night_on(to) == 1 and store.numbers() == [2, 1]


def test_transfers_that_keep_breaking_still_finish(bucket, s3, to):
    publish(Store(bucket), 1)
    s3.fault = lambda request: "cut" if "/blobs/" in request.path else None
    Host(bucket.location, to).pull()
    assert night_on(to) == 1


def test_a_listing_in_pages_is_read_to_its_end(bucket, s3, to):
    host, store = Host(bucket.location, to), Store(bucket)
    for storage in (bucket, host._store.storage):
        storage.client.meta.events.register(
            "provide-client-params.s3.ListObjectsV2", lambda params, **_: params.update(MaxKeys=2)
        )
    assert [publish(store, night).number for night in range(1, 12)] == list(range(1, 12))
    assert clean(store, RUTHLESS).releases == list(range(1, 11)) and len(bucket.keys("blobs")) == 5
    host.pull()
    assert night_on(to) == 11 and any("continuation-token" in path for _, path, _ in s3.requests)


def test_a_server_that_ignores_conditions_is_noticed_before_anything_is_published(bucket, s3):
    bucket.client.meta.events.register(
        "before-sign.s3.PutObject", lambda request, **_: request.headers.__delitem__("If-None-Match")
    )
    with pytest.raises(StorageError, match="ignores conditional writes"):
        publish(Store(bucket), 1)
    assert bucket.keys("") == []


@pytest.mark.parametrize("name", ["images/general/lm.binary", "images/general/packed.ngm"])
@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda data: data[:-1], "cut short"),
        (lambda data: data + b"x", "longer"),
        (lambda data: data[:50] + bytes([data[50] ^ 4]) + data[51:], "hash"),
        (None, "does not exist"),
    ],
)
def test_host_keeps_its_release_when_a_blob_is_spoilt(store, host, to, name, spoil, cause):
    publish(store, 1), host.pull()
    key = publish(store, 2, {"images/general/packed.ngm": b"-1\tword\n" * 200_000}).files[name].stored.key
    sound = store.storage.read(key)
    store.storage.write(key, spoil(sound)) if spoil else store.storage.delete(key)
    with pytest.raises(StorageError, match=cause):
        host.pull()
    (fault,) = verify(store).faults
    assert night_on(to) == 1 and cause in fault and f"{name} of release 2" in fault
    store.storage.write(key, sound)
    host.pull()
    assert night_on(to) == 2


def test_host_keeps_its_release_when_a_write_is_refused_halfway(store, host, to, nightgram):
    publish(store, 1), host.pull(), publish(store, 2)
    assert (
        "too large"
        in nightgram("pull", store.storage.location, "--to", to, fails=True, largest_file=2000).stderr
    )
    assert night_on(to) == 1
    host.pull()
    assert night_on(to) == 2


def fill_disk_at(step, monkeypatch):
    steps = itertools.count()

    def fsync(_):
        if next(steps) >= step:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("os.fsync", fsync)


def test_the_hosts_disk_fills_at_every_step(store, host, to, monkeypatch):
    publish(store, 0), host.pull()
    for night in range(1, 14):
        publish(store, night)
        with monkeypatch.context() as patch, pytest.raises(StorageError, match="No space left"):
            fill_disk_at(night - 1, patch)
            host.pull()
        assert night_on(to) in (night - 1, night) and not list(to.rglob("*.part"))
        host.pull()


def test_the_stores_disk_fills_at_every_step(folder_store, to, monkeypatch):
    publish(folder_store, 0)
    for night in range(1, 14):
        with monkeypatch.context() as patch, pytest.raises(StorageError, match="No space left"):
            fill_disk_at(night - 1, patch)
            publish(folder_store, night)
        Host(folder_store.storage.location, to).pull()
        assert night_on(to) in (night - 1, night)
        assert publish(folder_store, night).number == night + 1


def test_a_release_that_cannot_fit_is_not_begun(folder_store, to, monkeypatch):
    publish(folder_store, 1)
    usage = shutil.disk_usage(folder_store.storage.root)
    monkeypatch.setattr("shutil.disk_usage", lambda _: usage._replace(free=5000))
    with pytest.raises(StorageError, match="Make room"):
        Host(folder_store.storage.location, to).pull()
    assert not list((to / ".nightgram/files").iterdir())


def test_pulls_at_once_swap_once(store, to):
    publish(store, 1)
    with ThreadPoolExecutor(4) as pool:
        pulls = list(pool.map(lambda _: Host(store.storage.location, to).pull(), range(4)))
    assert sum(pulled.changed for pulled in pulls) == 1 and night_on(to) == 1
