"""Hosts that name a topic which later releases no longer have."""

import pytest
from nightgram.config.store import StoreSettings
from nightgram.errors import InputError
from nightgram.releases.host import Host
from nightgram.releases.upkeep import clean

from tests.releases.nights import publish_night, served
from tests.releases.support import edit


def forget_the_past(store):
    clean(store, StoreSettings(keep=1, grace_hours=0))


def test_a_retired_topic_gets_its_nearest_ancestor_and_last_the_general_image(folder_store, to, caplog):
    def pull_after(night, topics):
        _, files = publish_night(folder_store, night, topics, prepared=topics)
        forget_the_past(folder_store), caplog.clear()
        assert Host(folder_store.storage.location, to, images=["Cup"], keep=1).pull().images == [
            "cup",
            "general",
        ]
        return next(name for name in files if files[name] == served(to)["cup/lm.binary"]).partition("/")[0]

    assert pull_after(1, ["sport", "football", "cup"]) == "cup" and not caplog.text
    for night, topics, nearest in [
        (2, ["sport", "football"], "football"),
        (3, ["sport", "football"], "football"),
        (4, ["sport"], "sport"),
        (5, ["politics"], "general"),
    ]:
        assert pull_after(night, topics) == nearest
        assert f"no longer has the topic 'cup', so current/cup holds the image of {nearest}" in caplog.text
    assert pull_after(6, ["sport", "football", "cup"]) == "cup" and not caplog.text


def test_a_retired_topic_is_replaced_within_a_mixture(folder_store, to, tmp_path):
    location = folder_store.storage.location
    host = Host(location, to, images=["cup+politics", "football+sport"], keep=1)
    publish_night(folder_store, 1), host.pull()
    for night in (2, 3):
        publish_night(folder_store, night, ["sport", "politics"]), forget_the_past(folder_store)
        host.pull(), Host(location, tmp_path / "other", images=["sport+politics", "sport"]).pull()
        ours, theirs = served(to), served(tmp_path / "other")
        assert ours["cup+politics/lm.binary"] == theirs["sport+politics/lm.binary"]
        assert ours["football+sport/lm.binary"] == theirs["sport/lm.binary"]
    assert not host.pull().changed


@pytest.mark.parametrize("note", [None, b"{"])
def test_a_host_without_its_note_learns_the_parents_from_the_release_that_it_keeps(folder_store, to, note):
    host = Host(folder_store.storage.location, to, images=["cup"])
    publish_night(folder_store, 1), host.pull()
    path = to / ".nightgram/lineage.json"
    path.write_bytes(note) if note else path.unlink()
    _, files = publish_night(folder_store, 2, ["sport"], extra={"images/sport/kaldi/G.fst": b"fst"})
    forget_the_past(folder_store), host.pull()
    assert served(to)["cup/lm.binary"] == files["sport/lm.binary"]
    assert (to / "current/cup/kaldi/G.fst").read_bytes() == b"fst"


def test_a_new_host_learns_the_parents_from_the_stores_earlier_releases(folder_store, to):
    publish_night(folder_store, 1)
    _, files = publish_night(folder_store, 2, ["sport"])
    Host(folder_store.storage.location, to, images=["cup"]).pull()
    assert served(to)["cup/lm.binary"] == files["sport/lm.binary"]


def test_parents_that_form_a_cycle_lead_to_the_general_image(folder_store, to):
    host = Host(folder_store.storage.location, to, images=["cup"])
    publish_night(folder_store, 1)
    edit(folder_store, 1, lambda content: content["topics"]["football"].update(parent="cup"))
    host.pull()
    _, files = publish_night(folder_store, 2, ["sport"])
    host.pull()
    assert served(to)["cup/lm.binary"] == files["general/lm.binary"]


@pytest.mark.parametrize("label", ["golf", "cup+golf"])
def test_a_name_that_was_never_a_topic_is_an_error(folder_store, to, label):
    publish_night(folder_store, 1), publish_night(folder_store, 2), publish_night(folder_store, 3, ["sport"])
    folder_store.storage.write("releases/1.json", b"{")
    with pytest.raises(InputError, match="no image 'golf'"):
        Host(folder_store.storage.location, to, images=[label]).pull()
