import base64
import datetime
import hashlib
import json

import pytest
from cryptography.hazmat.primitives import serialization
from nightgram.config.store import StoreSettings
from nightgram.errors import InputError, StorageError
from nightgram.releases import signing
from nightgram.releases.host import Host
from nightgram.releases.recipe import Recipe
from nightgram.releases.rollback import resume, rollback
from nightgram.releases.store import Held, Store, Superseded

from tests.releases.support import contents, edit, key_of, night_on, publish


def test_a_store_holds_only_blobs_named_by_hash_and_numbered_manifests(store):
    assert store.current() is None
    assert [publish(store, night).number for night in (1, 2)] == [1, 2]
    blobs = {
        f"blobs/{hashlib.sha256(data).hexdigest()}" for night in (1, 2) for data in contents(night).values()
    }
    assert set(store.storage.keys("")) == blobs | {"releases/1.json", "releases/2.json"}
    stored = json.loads(store.storage.read("releases/2.json"))
    assert (stored["format"], stored["date"]) == (1, "2019-01-03")
    assert stored["files"]["images/general/vocab.txt"]["size"] == 4


def test_the_tenth_release_follows_the_ninth(folder_store):
    for night in range(1, 12):
        publish(folder_store, night)
    assert folder_store.current().number == 11


def test_the_same_night_publishes_once(store):
    first, entries = publish(store, 1), store.storage.entries("")
    assert publish(store, 1) == store.check(first.date, first.fingerprint) == first
    assert store.storage.entries("") == entries


def test_an_old_night_never_replaces_a_newer_release(store):
    publish(store, 2)
    with pytest.raises(Superseded, match="2019-01-03"):
        publish(store, 1)
    assert publish(store, 2, fingerprint="other settings").number == 2


def test_a_store_serves_one_language(folder_store):
    publish(folder_store, 1)
    with pytest.raises(InputError, match="store of its own"):
        publish(folder_store, 2, language="cs")


def test_a_release_that_lacks_a_component_is_not_published(folder_store):
    with pytest.raises(InputError, match=r"lacks components/recent\.ngm"):
        publish(folder_store, 1, recipes=dict.fromkeys(("general", "sport"), Recipe(weights={"recent": 1})))
    assert folder_store.storage.keys("") == []


def test_a_large_component_is_stored_compressed_and_comes_back_plain(store):
    data = b"-1.5\tword\n" * 200_000
    file = publish(store, 1, {"components/all.ngm": data}).files["components/all.ngm"]
    stored = store.storage.read(file.stored.key)
    assert len(stored) < len(data) / 10 and hashlib.sha256(stored).hexdigest() == file.stored.sha256
    assert store.local(file).read_bytes() == data


def test_a_damaged_blob_is_refused_locally_and_mended_by_the_next_publish(folder_store, to):
    store = folder_store
    file = publish(store, 1).files["images/general/vocab.txt"]
    store.storage.write(file.key, b"a\nc\n")
    with pytest.raises(StorageError, match="damaged"):
        store.local(file)
    publish(store, 2)
    Host(store.storage.location, to).pull()
    assert night_on(to) == 2


@pytest.mark.parametrize(("location", "expected"), [("store", "{}/store"), ("/srv/models", "/srv/models")])
def test_a_relative_store_is_in_the_workspace(location, expected, tmp_path):
    store = Store.open(StoreSettings(location=location, signing_key="key"), str(tmp_path))
    assert (store.storage.location, store.signing_key) == (expected.format(tmp_path), tmp_path / "key")


def test_a_workspace_in_a_bucket_has_its_store_there(bucket):
    assert Store.open(StoreSettings(location="./store"), bucket.location).storage.location == bucket.where(
        "store"
    )


def test_a_rollback_holds_until_it_is_lifted(store, host, to):
    publish(store, 1), host.pull(), publish(store, 2), host.pull()
    restored = rollback(store)
    assert (restored.number, restored.restores, host.pull().fetched, night_on(to)) == (3, 1, 0, 1)
    for night in (2, 3):
        with pytest.raises(Held, match="nightgram resume"):
            publish(store, night)
    with pytest.raises(Held):
        store.check(datetime.date(2019, 2, 1))
    assert resume(store).files == restored.files and resume(store) is None
    assert publish(store, 3).number == 5


def test_each_rollback_goes_further_back_and_skips_what_was_withdrawn(folder_store):
    store = folder_store
    publish(store, 1), publish(store, 2), publish(store, 3)
    rollback(store), resume(store), publish(store, 4)
    assert [rollback(store).figures["night"] for _ in range(2)] == [2, 1]
    with pytest.raises(InputError, match="no release before 1"):
        rollback(store)


def test_a_rollback_refuses_damaged_files_but_gets_past_a_damaged_manifest(folder_store):
    for night in (1, 2, 3):
        publish(folder_store, night)
    folder_store.storage.write(key_of(1), b"short")
    folder_store.storage.write("releases/3.json", b"{")
    with pytest.raises(StorageError, match="Release 1 cannot be restored"):
        rollback(folder_store, 1)
    assert rollback(folder_store).restores == 2


@pytest.fixture
def signed(folder_store, tmp_path):
    signing.generate(tmp_path / "key")
    folder_store.signing_key = tmp_path / "key"
    publish(folder_store, 1, figures={"night": 1, "ratio": 0.1 + 0.2, "word": "žluť"})
    return folder_store


@pytest.mark.parametrize("forgery", ["unsigned", "other key", "changed", "replayed", "withdrawn", "garbled"])
def test_a_host_with_the_key_refuses_any_other_manifest(signed, forgery, tmp_path, to):
    publish(signed, 2)
    host = Host(signed.storage.location, to, keys=[tmp_path / "key.pub"])
    host.pull()
    if forgery == "withdrawn":
        signed.storage.delete("releases/2.json")
    elif forgery == "replayed":
        signed.storage.write("releases/3.json", signed.read(1))
    elif forgery in ("changed", "garbled"):
        publish(signed, 3)
        edit(
            signed,
            3,
            lambda c: c.update(signature=7) if forgery == "garbled" else c["files"].pop("identifier.npz"),
        )
    else:
        signing.generate(tmp_path / "other")
        publish(Store(signed.storage, tmp_path / "other" if forgery == "other key" else None), 3)
    with pytest.raises(StorageError, match=r"not signed|does not match|copy of release 1|gone back"):
        host.pull()
    assert night_on(to) == 2


def test_another_library_reads_the_keys_and_checks_the_signature_as_documented(signed, tmp_path):
    public = serialization.load_pem_public_key((tmp_path / "key.pub").read_bytes())
    assert serialization.load_pem_private_key((tmp_path / "key").read_bytes(), None).public_key() == public
    content = json.loads(signed.read(1))
    signature = base64.b64decode(content.pop("signature"))
    public.verify(
        signature,
        b"nightgram manifest\n" + json.dumps(content, sort_keys=True, separators=(",", ":")).encode(),
    )


def test_a_host_can_trust_an_old_key_and_a_new_one(signed, tmp_path, to):
    new = signing.generate(tmp_path / "new")
    new.write_text(new.read_text(), encoding="utf-16", newline="\r\n")
    host = Host(signed.storage.location, to, keys=[tmp_path / "key.pub", new])
    host.pull()
    publish(Store(signed.storage, tmp_path / "new"), 2)
    assert host.pull().manifest.number == 2


def test_a_rollback_is_signed_but_never_signs_a_forgery(signed, tmp_path, to):
    publish(signed, 2)
    with pytest.raises(InputError, match="--signing-key"):
        rollback(Store(signed.storage))
    edit(signed, 1, lambda content: content.update(language="xx"))
    with pytest.raises(signing.Untrusted, match="--trust"):
        rollback(signed)
    rollback(signed, trust=True), resume(signed)
    assert Host(signed.storage.location, to, keys=[tmp_path / "key.pub"]).pull().manifest.number == 4


def test_keys_are_private_never_overwritten_and_not_mixed_up(signed, tmp_path):
    assert (tmp_path / "key").stat().st_mode & 0o777 == 0o600
    for mistake, path in [
        (signing.generate, "key"),
        (signing.public_key, "key"),
        (signing.private_key, "key.pub"),
    ]:
        with pytest.raises(InputError, match=path):
            mistake(tmp_path / path)
