import json
from dataclasses import replace
from datetime import UTC, date, datetime

import kenlm
import numpy as np
import pytest
from nightgram import lm
from nightgram.config.reading import parse_settings
from nightgram.corpus.document import Document
from nightgram.errors import InputError, SettingsError
from nightgram.night import steps
from nightgram.night.roster_base import current_image
from nightgram.topics.identifier import Identifier
from nightgram.workspace import Workspace

from tests.night.support import planned

SETTINGS = """
[text]
min_language_share = 0
[corpus]
near_duplicates = false
boilerplate_documents = 0
[topics]
min_documents = 5
[vocabulary]
banned = ["Rudeword"]
[[rosters]]
name = "squads"
path = "squads.csv"
"""
SQUADS = "name,topic\nZed Quarrie,Sport/Football\nYara Oort,sport\nXan Ulm,\nWim Teel,curling\nAl Rudeword,\n"
DAY = date(2020, 1, 3)


def make(folder, reports):
    (folder / "nightgram.toml").write_text(SETTINGS)
    (folder / "squads.csv").write_text(SQUADS)
    workspace = Workspace.open(folder)
    workspace.corpus.add(
        Document(
            str(at), "news", text, published=datetime(2020, 1, 1, tzinfo=UTC), labels=(f"sport/{sport}",)
        )
        for at, (sport, text) in enumerate(reports)
    )
    return workspace


@pytest.fixture(scope="module")
def folder(tmp_path_factory, reports):
    folder = tmp_path_factory.mktemp("workspace")
    workspace = make(folder, reports)
    later = "Zebras met Uma Later. " + "Zebras Later zebras. " * 5
    workspace.corpus.add([Document("later", "news", later, published=datetime(2020, 1, 3, tzinfo=UTC))])
    assert steps.run(workspace, DAY).release == 1
    return folder


def chance(binary, context, word):
    model = kenlm.Model(str(binary))
    return 10 ** (model.score(f"{context} {word}", eos=False) - model.score(context, eos=False))


@pytest.mark.parametrize(
    ("image", "names"),
    [
        ("general", "quarrie oort ulm teel"),
        ("sport-tennis", "oort ulm teel"),
        ("sport-football", "quarrie oort ulm teel"),
    ],
)
def test_names_go_into_their_topic_its_subtopics_and_the_general_image(folder, image, names):
    words = current_image(Workspace.open(folder), image).model.words
    wanted = ("quarrie", "oort", "ulm", "teel", "rudeword", "rudeword's", "zebras")
    assert [word for word in wanted if word in words] == names.split()


def test_the_published_image_has_names_where_names_stand(folder):
    store = Workspace.open(folder).store
    release = store.current()
    binary = store.file(release, "images/sport-football/lm.binary")
    assert chance(binary, "then", "quarrie") > 0.03 > 100 * chance(binary, "and the", "quarrie")
    for recipe in release.recipes.values():
        share = sum(each for name, each in recipe.weights.items() if "squads" in name)
        assert share == pytest.approx(0.2, abs=0.001)


def test_a_topics_name_is_rare_in_the_general_image_and_tells_its_topic(folder):
    store = Workspace.open(folder).store
    release = store.current()
    general, own = (store.file(release, f"images/{name}/lm.binary") for name in ("general", "sport-football"))
    assert 0 < 100 * chance(general, "then", "quarrie") < chance(own, "then", "quarrie")
    identifier = Identifier.load(store.file(release, "identifier.npz"))
    assert list(identifier.identify(["zed", "quarrie"])) == ["sport-football"]


def test_an_edited_roster_gives_a_new_release_and_a_removed_one_is_forgotten(tmp_path, reports):
    workspace = make(tmp_path, reports)
    steps.run(workspace, DAY)
    (tmp_path / "squads.csv").write_text("Vi Sarn\n")
    assert steps.run(workspace, date(2020, 1, 4)).release == 2
    assert current_image(workspace, "general").model.knows(["sarn", "ulm"]).tolist() == [True, False]
    (tmp_path / "squads.csv").unlink()
    workspace = replace(workspace, settings=workspace.settings.model_copy(update={"rosters": ()}))
    assert steps.run(workspace, date(2020, 1, 5)).release == 3


def test_a_roster_edited_during_the_night_stops_it(tmp_path, reports):
    workspace = make(tmp_path, reports)
    night = planned(workspace, DAY).plan.key
    (tmp_path / "squads.csv").write_text("Vi Sarn\n")
    with pytest.raises(InputError, match=r"squads\.csv has changed"):
        steps.tune(workspace, night)


def test_rosters_must_leave_room_for_the_news():
    settings = SETTINGS + 'weight = 0.5\n[[components]]\nname = "a"\npath = "a.txt"\nweight = 0.5\n'
    with pytest.raises(SettingsError, match="sum to less than 1"):
        parse_settings(settings.encode(), "nightgram.toml")


def test_the_command_adapts_a_topics_image_with_that_topics_people(folder, nightgram, tmp_path):
    (tmp_path / "new.csv").write_text("name,topic\nVi Sarn,sport\nBo Rell,sport/football\nAl Rudeword,\n")
    out = tmp_path / "out"
    nightgram("-C", folder, "roster", tmp_path / "new.csv", "-o", out, "--image", "sport-tennis")
    assert chance(out / "lm.binary", "then", "sarn") > 0.1
    assert {"sarn", "rell", "rudeword", "zebras"} & set((out / "vocab.txt").read_text().split()) == {"sarn"}
    assert lm.load(out / "lm.arpa").knows(["sarn's"]).all()


def test_a_base_of_ones_own_learns_from_the_corpus_before_any_night(nightgram, tmp_path, reports, sample):
    make(tmp_path, reports)
    arguments = ("roster", "squads.csv", "-o", "out", "--base", "base.arpa")
    lm.save(lm.train(lm.Text(sample.words, np.concatenate(sample.spoken))), tmp_path / "base.arpa")
    nightgram(*arguments, cwd=tmp_path)
    binary = tmp_path / "out/lm.binary"
    assert chance(binary, "then", "ulm") > 0.01 > 10 * chance(binary, "the", "ulm")
    lm.save(lm.train(lm.Text.from_lines(["THEN THE BALL"])), tmp_path / "base.arpa")
    assert "another letter case" in nightgram(*arguments, cwd=tmp_path, fails=True).stderr


def test_the_command_needs_no_workspace_and_follows_the_bases_case(nightgram, tmp_path, sample, reports):
    lines = [" ".join(sample.words[word].upper() for word in ids if word > 2) for ids in sample.spoken]
    lm.save(lm.train(lm.Text.from_lines(lines)), tmp_path / "base.arpa")
    (tmp_path / "news.jsonl").write_text("\n".join(json.dumps({"text": text}) for _, text in reports))
    (tmp_path / "new.csv").write_text("Vi Sarn\n")
    arguments = ("roster", "new.csv", "-o", "out", "--base", "base.arpa", "--text", "news.jsonl", "--json")
    figures = json.loads(nightgram(*arguments, cwd=tmp_path).stdout)
    assert (figures["people"], figures["new_words"], figures["mentions"]) == (1, 3, 3 * len(reports))
    assert chance(tmp_path / "out/lm.binary", "WON BY", "VI") > 0.1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--weight", "2"], "--weight is 2.0"),
        ([], "holds no release"),
        (["--base", "out/lm.arpa"], "would replace the base"),
        (["--language", "cs"], "workspace's is en"),
    ],
)
def test_the_command_explains_a_mistake(nightgram, tmp_path, arguments, message):
    Workspace.create(tmp_path)
    (tmp_path / "new.csv").write_text("Vi Sarn\n")
    assert message in nightgram("roster", "new.csv", "-o", "out", *arguments, cwd=tmp_path, fails=True).stderr
