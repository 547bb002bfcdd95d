import kenlm
import pytest
from nightgram import lm
from nightgram.errors import InputError
from nightgram.releases.build import write_image
from nightgram.releases.host import Host
from nightgram.releases.manifest import Manifest, component_path
from nightgram.releases.recipe import Recipe, combine

from tests.releases.support import mix_recipe

TEXTS = {"sport": ["the team won", "a team lost"], "uk-news": ["the vote was lost", "a vote was won"]}
RECIPES = {"general": Recipe(weights={"all": 1})} | {
    name: Recipe(weights={"all": 0.3, name: 0.7}) for name in TEXTS
}


@pytest.fixture
def components(tmp_path):
    paths = {}
    for name, lines in (TEXTS | {"all": TEXTS["sport"] + TEXTS["uk-news"]}).items():
        paths[name] = tmp_path / f"{name}.ngm"
        lm.save(lm.train(lm.Text.from_lines(lines), 3), paths[name])
    return paths


@pytest.fixture
def location(folder_store, components, tmp_path, monkeypatch):
    """A store in which only the general image is prepared, and the components are compressed."""
    monkeypatch.setattr("nightgram.releases.blobs.WORTH_COMPRESSING", 0)
    monkeypatch.setenv("NIGHTGRAM_CACHE", str(tmp_path / "cache"))
    write_image(mix_recipe(RECIPES["general"], components), tmp_path / "general", True, None)
    files = {component_path(name): path for name, path in components.items()}
    files |= {f"images/general/{path.name}": path for path in (tmp_path / "general").iterdir()}
    folder_store.publish(Manifest(date="2019-01-01", language="en", fingerprint="1", recipes=RECIPES), files)
    return folder_store.storage.location


def test_a_host_mixes_the_bytes_that_the_pipeline_would_publish(
    location, components, to, tmp_path, nightgram
):
    nightgram("pull", location, "--to", to, "--all", "--image", "UK News+sport")
    for name, recipe in (RECIPES | {"uk-news+sport": combine([RECIPES[name] for name in TEXTS])}).items():
        write_image(mix_recipe(recipe, components), tmp_path / "expected" / name, name == "general", None)
        mixed, expected = (
            {p.name: p.read_bytes() for p in (root / name).iterdir()}
            for root in (to / "current", tmp_path / "expected")
        )
        assert mixed == expected
    sport, news = (kenlm.Model(str(to / "current" / name / "lm.binary")) for name in TEXTS)
    assert sport.score("the team won") > news.score("the team won")


def test_an_image_is_mixed_once_and_from_only_its_own_components(location, to):
    first = Host(location, to, images=["sport"]).pull()
    assert not (to / ".nightgram/files" / first.manifest.files[component_path("uk-news")].sha256).exists()
    assert not Host(location, to, images=["sport"]).pull().changed
    second = Host(location, to, all_images=True).pull()
    assert (second.image("sport") / "lm.binary").samefile(first.image("sport") / "lm.binary")


def test_an_unknown_topic_is_answered_with_the_known_ones(location, to):
    with pytest.raises(InputError, match=r"no image 'golf'\. It has general, sport, uk-news"):
        Host(location, to, images=["sport+golf"]).pull()


def test_any_topic_of_a_store_can_be_exported(location, nightgram, tmp_path):
    nightgram("export", "arpa", "--store", location, "--image", "sport", "-o", tmp_path / "out")
    model = kenlm.Model(str(tmp_path / "out/lm.arpa"))
    assert model.score("the team won") > model.score("a vote was won")
