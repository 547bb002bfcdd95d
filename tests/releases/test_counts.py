"""Releases that hold counts, and whose images a host mixes."""

import hashlib
import json
import shutil
import weakref

import kenlm
import pytest
from nightgram import lm
from nightgram.config.store import StoreSettings
from nightgram.errors import StorageError
from nightgram.releases import mixed
from nightgram.releases.compare import diff
from nightgram.releases.events import carrying, event_images, publish_image
from nightgram.releases.host import Host
from nightgram.releases.manifest import MIXING_VERSION, counts_path
from nightgram.releases.recipe import Recipe
from nightgram.releases.rollback import resume, rollback
from nightgram.releases.upkeep import clean, verify
from nightgram.workspace import Workspace

from tests.releases.nights import SUBJECTS, publish_night, served, texts
from tests.releases.support import edit, night_on, publish


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NIGHTGRAM_CACHE", str(tmp_path / "cache"))


@pytest.fixture
def estimated(monkeypatch):
    """The files of each component that a host has estimated, and how many others it held at that time."""
    calls, models, load = [], weakref.WeakSet(), mixed.load_component

    def counted(paths):
        calls.append((tuple(paths), len(models)))
        models.add(model := load(paths))
        return model

    monkeypatch.setattr(mixed, "load_component", counted)
    return calls


def test_a_host_mixes_the_nights_files_and_then_downloads_only_the_recent_parts(store, host, to):
    first, files = publish_night(store, 1)
    assert first.format == 2 and not store.storage.exists(first.files["images/general/lm.binary"].key)
    assert host.pull().images == ["general", "sport"] and served(to) == files
    second, files = publish_night(store, 2)
    recent = {second.files[counts_path(name, "recent")] for name in second.recipes["sport"].components[::2]}
    recent |= {second.files[counts_path("unigrams", "recent")]}
    assert host.pull().fetched == sum(file.size for file in recent) and served(to) == files
    assert kenlm.Model(str(to / "current/sport/lm.binary")).order == 3


def test_a_component_is_the_model_of_both_its_texts(folder_store):
    release, _ = publish_night(folder_store, 1)
    lines = [line for part in texts(SUBJECTS, 1).values() for line in part]
    text = lm.Text.from_lines(lines[-20:])
    expected = lm.score(lm.train(lm.Text.from_lines(lines), 3), text)
    for model in (folder_store.component(release, "all"), folder_store.component(release, "all", text)):
        assert lm.score(model, text) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("size", "pinned"),
    [(10**6, "6877d799eea2b8b7"), (30_000, "b277af578bc93f76"), (18_000, "bd5e36f22645e42b")],
)
def test_the_bytes_of_a_mixed_image_change_only_with_the_mixing_version(folder_store, size, pinned):
    """Hosts check what they mix against the night's hashes, so other bytes stop every host at another version.

    The sizes give a probing table, a compact trie and a pruned one. If the change is meant, raise
    `MIXING_VERSION`, pin the new hashes, and tell operators in the changelog to upgrade their hosts.
    """
    _, files = publish_night(folder_store, 1, topics=["sport"], size=size)
    digest = hashlib.sha256(b"".join(files[name] for name in sorted(files))).hexdigest()[:16]
    assert (MIXING_VERSION, digest) == (1, pinned)


def test_every_image_that_a_host_mixes_fits_the_size(folder_store, to):
    _, files = publish_night(folder_store, 1, size=18_000)
    Host(folder_store.storage.location, to, images=["sport", "cup+politics"]).pull()
    sizes = [path.stat().st_size for path in to.glob("current/*/lm.binary")]
    assert served(to).items() > files.items() and len(sizes) == 3 and max(sizes) <= 18_000


def test_a_host_takes_whole_files_without_the_components(folder_store, to, estimated):
    _, files = publish_night(folder_store, 1, whole=True)
    fetched = Host(folder_store.storage.location, to).pull().fetched
    assert (served(to), fetched, estimated) == (files, sum(map(len, set(files.values()))), [])


def test_a_host_takes_an_images_exports_and_mixes_the_rest(folder_store, to):
    _, files = publish_night(folder_store, 1, extra={"images/sport/kaldi/G.fst": b"fst"})
    Host(folder_store.storage.location, to).pull()
    assert served(to) == files and (to / "current/sport/kaldi/G.fst").read_bytes() == b"fst"


def test_each_component_is_estimated_once_and_dropped_after_its_last_image(folder_store, to, estimated):
    release, _ = publish_night(folder_store, 1)
    Host(folder_store.storage.location, to, all_images=True).pull()
    assert len({paths for paths, _ in estimated}) == len(estimated) == len(release.components)
    assert max(held for _, held in estimated) < len(release.recipes["sport"].components)


def test_images_with_one_recipe_are_mixed_once(folder_store, to, monkeypatch):
    recipes, mix = [], mixed.mix_models
    monkeypatch.setattr(
        mixed, "mix_models", lambda recipe, models: recipes.append(recipe) or mix(recipe, models)
    )
    monkeypatch.setattr(
        "tests.releases.nights.recipe_of", lambda _: Recipe(weights={"all": 0.9, "standing-terms": 0.1})
    )
    publish_night(folder_store, 1), Host(folder_store.storage.location, to, all_images=True).pull()
    binaries = [data for name, data in served(to).items() if name.endswith(".binary")]
    assert (len(binaries), len(set(binaries))) == (5, 1)
    assert len(recipes) == 2  # once for the prepared images, and once for the others


def test_nothing_is_mixed_again_for_a_poll_a_rollback_or_a_resume(folder_store, to, estimated):
    host = Host(folder_store.storage.location, to, images=["sport", "cup"], components=True)
    publish_night(folder_store, 1), host.pull()
    first = served(to)
    publish_night(folder_store, 2), host.pull(), estimated.clear()
    assert not host.pull().changed
    for step in (rollback, resume):
        step(folder_store)
        assert (host.pull().fetched, served(to), estimated) == (0, first, [])


def test_a_host_mends_a_mixed_file_that_was_deleted(folder_store, to):
    release, files = publish_night(folder_store, 1)
    host = Host(folder_store.storage.location, to)
    host.pull()
    (to / "current/general/lm.arpa").unlink()
    (to / ".nightgram/files" / release.files["images/general/lm.arpa"].sha256).unlink()
    assert host.pull().fetched == 0 and served(to) == files


@pytest.mark.parametrize(
    ("version", "said"), [(MIXING_VERSION, "manifest. Run"), (99, "version 99 of the mixing")]
)
def test_a_host_keeps_its_release_when_it_mixes_other_bytes(folder_store, to, estimated, version, said):
    host = Host(folder_store.storage.location, to)
    _, files = publish_night(folder_store, 1)
    host.pull(), publish_night(folder_store, 2)
    edit(folder_store, 2, lambda content: content["recipes"]["sport"].pop("history"))
    edit(folder_store, 2, lambda content: content.update(mixing_version=version))
    for poll in range(2):
        estimated.clear()
        with pytest.raises(StorageError, match=rf"images/sport/lm\.binary .*{said}.* images\.whole"):
            host.pull()
        assert served(to) == files and bool(estimated) == (poll == 0)
    with pytest.raises(StorageError, match="same version of nightgram"):
        folder_store.file(folder_store.current(), "images/sport/lm.binary")
    _, files = publish_night(folder_store, 3)
    assert host.pull().changed and served(to) == files


def test_a_host_does_not_begin_without_room_for_what_it_will_mix(folder_store, to, monkeypatch):
    release, _ = publish_night(folder_store, 1)
    usage = shutil.disk_usage(folder_store.storage.root)._replace(free=sum(b.size for b in release.blobs) + 1)
    monkeypatch.setattr("shutil.disk_usage", lambda _: usage)
    with pytest.raises(StorageError, match="Make room"):
        Host(folder_store.storage.location, to).pull()
    assert not list((to / ".nightgram/files").iterdir())


def test_a_host_that_was_away_catches_up_after_its_releases_are_cleaned_up(folder_store, web, to):
    publish_night(folder_store, 1), Host(web.url, to).pull()
    for night in range(2, 31):
        publish(folder_store, night)
    _, files = publish_night(folder_store, 31)
    assert len(clean(folder_store, StoreSettings(keep=1, grace_hours=0)).releases) == 30
    assert Host(web.url, to).pull().manifest.number == 31 and served(to) == files


def test_the_store_gives_any_file_of_a_release(store):
    release, files = publish_night(store, 1)
    assert {name: store.file(release, f"images/{name}").read_bytes() for name in files} == files


def test_upkeep_knows_which_files_are_stored(folder_store):
    old, new = (publish_night(folder_store, night)[0] for night in (1, 2))
    assert diff(folder_store, old, new)["words"]["added"] == sorted(f"{topic}2" for topic in SUBJECTS)
    cleaned = clean(folder_store, StoreSettings(keep=1, grace_hours=0))
    assert set(cleaned.blobs) == {blob.key for blob in old.blobs - new.blobs}
    assert json.loads(folder_store.read(1)) == {"format": 1, "number": 1, "expired": True}
    assert verify(folder_store).faults == []
    folder_store.storage.write(new.files[counts_path("all", "sealed")].key, b"short")
    assert "components/all/sealed.ngc of release 2" in verify(folder_store).faults[0]


def test_a_rollback_to_format_1_is_one_that_an_old_host_can_read(folder_store, to):
    host = Host(folder_store.storage.location, to)
    first = publish(folder_store, 1)
    host.pull(), publish_night(folder_store, 2), host.pull(), rollback(folder_store), host.pull()
    stored = json.loads(folder_store.read(3))
    assert (night_on(to), stored["format"], first.image_size) == (1, 1, None)
    assert not {"image_size", "mixing_version"} & set(stored)


@pytest.mark.parametrize("version", [MIXING_VERSION, 99])
def test_a_rollback_warns_of_a_release_that_was_mixed_by_another_method(folder_store, caplog, version):
    publish_night(folder_store, 1, topics=["sport"]), publish(folder_store, 2)
    edit(folder_store, 1, lambda content: content.update(mixing_version=version))
    assert rollback(folder_store).mixing_version == version
    assert ("another method" in caplog.text) == (version != MIXING_VERSION)


def test_a_rosters_image_is_made_from_counts_and_fits_the_size(tmp_path, nightgram):
    publish_night(Workspace.create(tmp_path / "news").store, 1, size=18_000)
    names, text, out = tmp_path / "names.txt", tmp_path / "text.txt", tmp_path / "out"
    (
        names.write_text("Ada Quillfeather\n"),
        text.write_text("The coach said that Ada Quillfeather was first.\n"),
    )
    nightgram("-C", tmp_path / "news", "roster", names, "--image", "sport", "--text", text, "-o", out)
    assert {"quillfeather", "coach"} <= set((out / "vocab.txt").read_text().split())
    assert (out / "lm.binary").stat().st_size <= 18_000


def test_an_event_image_is_carried_into_a_release_of_counts(folder_store, to, tmp_path):
    lm.save(lm.train(lm.Text.from_lines(["welcome to the keynote"]), 3), tmp_path / "talk.arpa")
    publish(folder_store, 1)
    assert publish_image(folder_store, "talk", tmp_path / "talk.arpa").format == 1
    assert event_images(publish_night(carrying(folder_store), 2)[0]) == ["talk"]
    pulled = Host(folder_store.storage.location, to, images=["talk"]).pull()
    assert "keynote" in kenlm.Model(str(pulled.image("talk") / "lm.binary"))


def test_a_topic_is_exported_from_its_counts(folder_store, nightgram, tmp_path):
    _, files = publish_night(folder_store, 1)
    nightgram("export", "arpa", "--store", folder_store.storage.location, "--image", "sport", "-o", tmp_path)
    (tmp_path / "lm.binary").write_bytes(files["sport/lm.binary"])
    exported, image = (kenlm.Model(str(tmp_path / name)) for name in ("lm.arpa", "lm.binary"))
    assert exported.score("the team has a coach") == pytest.approx(
        image.score("the team has a coach"), abs=1e-3
    )


@pytest.mark.parametrize(
    "change",
    [
        lambda c: c["files"]["components/all/sealed.ngc"].update(mixed=True),
        lambda c: c["files"].update({"images/sport/kaldi/G.fst": c["files"]["images/sport/lm.binary"]}),
        lambda c: c["files"]["images/sport/lm.binary"].update(zstd=c["files"]["components/all/sealed.ngc"]),
        lambda c: c["files"]["components/all/recent.ngc"].update(
            base=c["files"]["components/all/sealed.ngc"]
        ),
        lambda c: [c["files"].pop(f"components/all/{part}.ngc") for part in ("sealed", "recent")],
        lambda c: c.update(image_size=0),
        lambda c: c.update(format=1),
    ],
)
def test_a_manifest_that_contradicts_itself_is_refused(folder_store, change):
    publish_night(folder_store, 1, topics=["sport"])
    edit(folder_store, 1, change)
    with pytest.raises(StorageError, match="not a valid manifest"):
        folder_store.current()
