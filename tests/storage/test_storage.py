import os
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from nightgram.errors import StorageError
from nightgram.storage import Missing, cache, open_storage


def test_what_is_written_is_read_listed_and_deleted(storage):
    keys = ["a/b/č +%.txt", "a/empty", "ab/other"]
    for key, data in zip(keys, [b"0123456789", b"", b"x"], strict=True):
        storage.write(key, data)
    assert storage.keys("a") == storage.keys("a/") == keys[:2]
    assert storage.keys("") == keys
    assert [entry.size for entry in storage.entries("a")] == [10, 0]
    assert storage.read("a/empty") == b""
    assert [b"".join(storage.chunks(keys[0], start)) for start in (7, 10)] == [b"789", b""]
    storage.delete(keys[0])
    storage.delete(keys[0])
    assert not storage.exists(keys[0]) and storage.keys("nothing") == []
    for reader in (storage.read, storage.local):
        with pytest.raises(Missing, match="does not exist"):
            reader(keys[0])


def test_a_failed_write_leaves_the_old_content(storage):
    storage.write("model.ngm", b"old")
    with pytest.raises(KeyError), storage.writing("model.ngm") as path:
        assert path.suffix == ".ngm"
        path.write_bytes(b"ne")
        raise KeyError
    assert storage.read("model.ngm") == b"old" and storage.keys("") == ["model.ngm"]


def test_one_of_many_creators_wins(storage):
    with ThreadPoolExecutor(8) as pool:
        wins = list(pool.map(lambda number: storage.create("releases/1.json", b"%d" % number), range(8)))
    assert sum(wins) == 1
    assert storage.read("releases/1.json") == b"%d" % wins.index(True)


def test_a_local_copy_keeps_its_suffix_and_follows_the_key(storage):
    for data in (b"one", b"two"):
        storage.write("days/lm.arpa.gz", data)
        path = storage.local("days/lm.arpa.gz")
        assert path.name.endswith(".arpa.gz") and path.read_bytes() == data


def test_a_bucket_downloads_a_file_once(bucket, s3):
    bucket.write("file", b"data")
    assert bucket.local("file") == open_storage(bucket.location).local("file")
    assert [method for method, _, _ in s3.requests].count("GET") == 1


def test_a_large_file_goes_up_in_parts(bucket, s3, tmp_path):
    data = os.urandom(1 << 20) * 65
    (tmp_path / "large").write_bytes(data)
    bucket.upload("large", tmp_path / "large")
    assert sum("partNumber" in path for _, path, _ in s3.requests) == 3
    assert bucket.read("large") == data


def test_create_tries_again_while_a_rival_write_is_pending(bucket):
    from botocore.awsrequest import AWSResponse

    conflicts = [(AWSResponse("", 409, {}, None), {"Error": {"Code": "ConditionalRequestConflict"}})]
    bucket.client.meta.events.register(
        "before-call.s3.PutObject", lambda **_: conflicts.pop() if conflicts else None
    )
    assert bucket.create("key", b"data") and bucket.read("key") == b"data" and not conflicts


def test_the_cache_drops_only_idle_copies_beyond_its_room(tmp_path, monkeypatch):
    monkeypatch.setenv("NIGHTGRAM_CACHE", str(tmp_path))
    monkeypatch.setattr(cache, "ROOMY", 5)
    paths = [cache.cached(name, lambda path: path.write_bytes(bytes(10))) for name in ("idle", "used")]
    os.utime(paths[0], (0, time.time() - 2 * cache.IN_USE))
    cache.cached("new", lambda path: path.write_bytes(bytes(10)))
    assert [path.exists() for path in paths] == [False, True]


def test_a_missing_bucket_and_missing_credentials_are_named(s3, monkeypatch):
    with pytest.raises(StorageError, match="no bucket absent"):
        open_storage("s3://absent/en").keys("releases")
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "wrong")
    with pytest.raises(StorageError, match="SignatureDoesNotMatch"):
        open_storage("s3://models/en").keys("releases")
    monkeypatch.setenv("AWS_PROFILE", "nobody")
    with pytest.raises(StorageError, match="nobody"):
        open_storage("s3://models/en")


@pytest.mark.parametrize(
    "location", ["ftp://127.0.0.1/store", "s3://", "https://", "https://127.0.0.1:port/"]
)
def test_a_malformed_location_is_refused(location):
    with pytest.raises(StorageError, match=r"expected|malformed"):
        open_storage(location)


def test_a_web_store_is_read_only(web):
    with pytest.raises(StorageError, match="only to pull"):
        open_storage(web.url).write("key", b"")


def test_an_unknown_certificate_is_refused(web, monkeypatch):
    monkeypatch.delenv("SSL_CERT_FILE")
    with pytest.raises(StorageError, match="SSL_CERT_FILE"):
        open_storage(web.url).read("key")


def test_https_is_not_redirected_to_plain_http(web):
    with pytest.raises(StorageError, match="not HTTPS"):
        open_storage(f"{web.url}/to-plain").read("key")


def test_a_password_and_a_query_reach_the_server_but_no_message(web):
    seen = []
    web.fault = lambda request: seen.append((request.path, request.headers["Authorization"])) or 401
    with pytest.raises(StorageError, match="401") as failure:
        open_storage(web.url.replace("//", "//ann:secret@") + "/en/?token=secret").read("key")
    assert seen == [("/en/key?token=secret", "Basic YW5uOnNlY3JldA==")]
    assert "secret" not in str(failure.value)
