from datetime import date

import kenlm
import pytest
from nightgram import lm
from nightgram.errors import InputError
from nightgram.releases import signing
from nightgram.releases.build import write_image
from nightgram.releases.events import carrying, event_images, publish_image, withdraw_image
from nightgram.releases.host import Host
from nightgram.releases.manifest import IMAGE_FILES, Manifest
from nightgram.releases.recipe import Recipe
from nightgram.releases.rollback import rollback
from nightgram.releases.store import Store


@pytest.fixture
def night(own_world, tmp_path):
    """Publishes the base as a night would."""
    write_image(own_world.base, tmp_path, False, None)
    lm.save(own_world.base, tmp_path / "all.ngm")
    files = {f"images/general/{name}": tmp_path / name for name in IMAGE_FILES}

    def publish(day, *topics, store=own_world.workspace.store):
        recipes = {name: Recipe(weights={"all": 1}) for name in ("general", *topics)}
        draft = Manifest(date=date(2030, 1, day), language="en", fingerprint=str(day), recipes=recipes)
        return carrying(store).publish(draft, files | {"components/all.ngm": tmp_path / "all.ngm"})

    return publish


def test_an_image_is_pulled_by_name_outlives_a_night_and_is_withdrawn(
    own_world, night, slides, tmp_path, nightgram
):
    store, out = own_world.folder / "store", tmp_path / "out"
    night(1)
    said = nightgram("-C", own_world.folder, "adapt", slides, "-o", out, "--publish", "keynote").stdout
    assert "Release 2 has it" in said and night(2).number == 3
    assert Host(store, tmp_path / "other").pull().images == ["general"]
    pulled = Host(store, tmp_path / "host", images=["keynote"]).pull()
    ours, theirs = (kenlm.Model(str(folder / "lm.binary")) for folder in (out, pulled.folder / "keynote"))
    assert theirs.score("the zorblax comet") == pytest.approx(ours.score("the zorblax comet"), abs=1e-3)
    assert "Release 4" in nightgram("-C", own_world.folder, "withdraw", "keynote").stdout
    assert event_images(night(3)) == []


def test_publishing_changes_nothing_else_of_a_release(own_world, night):
    store, model = own_world.workspace.store, own_world.base_file
    with pytest.raises(InputError, match="Run a night first"):
        publish_image(store, "talk", model)
    held = rollback(store, night(1).number)
    published = publish_image(store, "talk", model)
    assert publish_image(store, "talk", model).number == published.number == 3
    assert published.held and withdraw_image(store, "talk") == held.model_copy(update={"number": 4})
    for name, cause in (("general", "The nights publish"), ("My Talk", "Try 'my-talk'")):
        with pytest.raises(InputError, match=cause):
            publish_image(store, name, model)
    with pytest.raises(InputError, match="not an event's image"):
        withdraw_image(store, "general")


def test_a_topic_replaces_an_image_of_its_name(own_world, night):
    night(1)
    for name in ("sport", "talk"):
        publish_image(own_world.workspace.store, name, own_world.base_file)
    assert event_images(night(2, "sport")) == ["talk"]


def test_the_key_signs_only_images_that_it_published(own_world, night, tmp_path):
    signing.generate(tmp_path / "key")
    plain = own_world.workspace.store
    signed = Store(plain.storage, tmp_path / "key")
    night(1)
    publish_image(plain, "stranger", own_world.base_file)
    assert event_images(night(2, store=signed)) == []
    with pytest.raises(InputError, match="not signed as"):
        publish_image(plain, "talk", own_world.base_file)
    publish_image(signed, "talk", own_world.base_file)
    assert event_images(night(3, store=signed)) == ["talk"]
