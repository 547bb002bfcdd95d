import json
import random

import kenlm
import pytest
from nightgram import lm
from nightgram.errors import InputError
from nightgram.night import steps
from nightgram.operating.explain import as_text, explain
from nightgram.operating.likelihood import log_probabilities
from nightgram.releases.build import write_image
from nightgram.releases.manifest import Manifest, component_path, tombstone
from nightgram.releases.recipe import Marginal, Recipe
from nightgram.releases.rollback import rollback
from nightgram.workspace import Workspace

from tests.news import USUAL, article, configured, day, name_of, news, workspace_with
from tests.releases.nights import publish_night
from tests.releases.support import mix_recipe


def entry(workspace, word):
    entered = explain(workspace, word, images=["general"]).words[0].entered
    return entered.release, entered.date, entered.exact


@pytest.mark.parametrize("place", ["workspace", "in_bucket"])
def test_a_word_is_traced_to_its_release_and_its_documents(request, place):
    found = explain(request.getfixturevalue(place), "Quokka")
    assert (found.words[0].entered.release, found.words[0].entered.date) == (2, day(9))
    assert (found.mentions.documents, found.mentions.occurrences) == (3, 9)
    first = found.mentions.listed[0]
    assert (first.date, first.source, first.url, first.count) == (
        day(8),
        "wire",
        "https://example.org/quokka",
        3,
    )
    assert {each.image: each.prepared for each in found.images}.keys() >= {"general", "football", "weather"}


def test_digits_and_several_words_are_taken_as_they_are_said(workspace):
    found = explain(workspace, "won 21 Races!")
    assert (found.spoken, found.mentions.documents) == ("won twenty one races", 3)
    assert found.mentions.listed[0].snippet == "the quokka won twenty one races"
    assert explain(workspace, "quok").mentions.documents == 0


def test_crawled_text_sends_the_terminal_no_control_codes(workspace, nightgram):
    printed = nightgram("-C", workspace.storage.location, "explain", "quokka", "--json").stdout
    assert "wins" in json.loads(printed)["mentions"]["listed"][0]["title"]
    text = as_text(explain(workspace, "quokka"))
    assert "wins" in text and (text + printed).replace("\n", "").isprintable()


def test_it_claims_no_more_than_the_kept_releases_show(workspace):
    assert entry(workspace, "goal") == (1, day(8), True)
    workspace.store.storage.write("releases/1.json", tombstone(1))
    assert entry(workspace, "goal") == (2, day(9), False)
    assert entry(workspace, "quokka") == (2, day(9), True)  # release 2 lists what it gained
    workspace.store.storage.write("releases/2.json", tombstone(2))
    assert entry(workspace, "quokka") == (3, day(10), False)


def test_after_a_rollback_it_says_which_release_had_the_word(workspace):
    rollback(workspace.store, 1)
    [word] = explain(workspace, "quokka").words
    assert (word.in_vocabulary, word.last_seen.release, word.reason) == (False, 3, "waiting")


@pytest.mark.parametrize(
    ("word", "reason", "fates"),
    [
        ("quoka", "never seen", set()),
        (name_of(11), "waiting", {"waiting"}),
        ("wombat", "dropped", {"near-duplicate"}),
        ("numbat", "dropped", {"digits"}),
    ],
)
def test_a_missing_word_gets_its_reason_and_the_way_to_pin_it(workspace, word, reason, fates):
    found = explain(workspace, word)
    assert (found.words[0].reason, set(found.mentions.fates)) == (reason, fates)
    assert f'pinned = ["{word}"]' in found.words[0].advice
    assert all(each.log10_probability is None for each in found.images)


def test_rare_held_out_banned_and_pinned_words(tmp_path):
    documents = news(range(4))
    marks = {each.id: f"own{name_of(at)}" for at, each in enumerate(documents)}
    marked = [
        type(each)(each.id, "wire", f"{each.text} {marks[each.id]}", published=each.published)
        for each in documents
    ]
    settings = 'topics.enabled = false\nvocabulary.size = 30\nvocabulary.banned = ["Goal"]\n'
    workspace = workspace_with(tmp_path, marked, settings, share=0.3)
    assert explain(workspace, "rain").words[0].reason == "waiting"
    steps.run(workspace, day(4))
    assert {explain(workspace, word).words[0].reason for word in list(marks.values())[:12]} == {
        "too rare",
        "held out",
    }
    assert (
        explain(workspace, "rain").mentions.fates["held out"] <= workspace.store.current().figures["held_out"]
    )
    assert explain(workspace, "goal").words[0].reason == "banned"
    workspace = configured(tmp_path, settings + 'vocabulary.pinned = ["quokka"]', share=0.3)
    assert explain(workspace, "quokka").words[0].reason == "pinned"
    steps.run(workspace, day(4))
    assert entry(workspace, "quokka") == (2, day(4), True)


def test_probabilities_are_kenlms_on_the_whole_images(tmp_path):
    def trained(name, topics, order):
        lines = [
            line for topic in topics for seed in range(6) for line in article(topic, 3, seed).split("\n")
        ]
        lm.save(lm.train(lm.Text.from_lines(lines), order), files.setdefault(name, tmp_path / f"{name}.ngm"))

    files, models, chance = {}, {}, random.Random(1)
    for name, order in (("all", 3), ("unigrams", 1)):
        trained(name, USUAL, order)
    for name, order in (("sport", 3), ("sport-words", 1), ("pairs", 2)):
        trained(name, ["football"], order)
    weights, history = {"all": 0.6, "sport": 0.3, "pairs": 0.1}, [0.1, 0.3, -0.5, 0.4, 0.2, -0.3, 0.6]
    recipes = {
        "general": Recipe(weights={"all": 1}),
        "plain": Recipe(weights=weights),
        "scaled": Recipe(
            weights=weights,
            history={"all": [0] * 7, "sport": history},
            marginals={"sport-words": Marginal(exponent=0.5, tokens=700)},
        ),
    }
    for image, recipe in recipes.items():
        write_image(mix_recipe(recipe, files), tmp_path / image, False, None)
        models[image] = kenlm.Model(str(tmp_path / image / "lm.binary"))
    store = Workspace.create(tmp_path / "workspace").store
    release = store.publish(
        Manifest(date=day(0), language="en", fingerprint="1", recipes=recipes),
        {component_path(name): path for name, path in files.items()}
        | {f"images/general/{path.name}": path for path in (tmp_path / "general").iterdir()},
    )
    said = article("football", 3, 1).split()
    for length in (1, 1, 2, 2, 3, 3, 4, 6):
        start = chance.randrange(len(said) - length)
        for words in (said[start : start + length], chance.sample(said + ["rain"] * 50, length)):
            expected = {
                name: model.score(" ".join(words), bos=False, eos=False) for name, model in models.items()
            }
            assert log_probabilities(store, release, list(models), words) == pytest.approx(expected, abs=1e-3)


def test_probabilities_from_counts_are_kenlms_on_the_whole_images(tmp_path):
    store = Workspace.create(tmp_path / "workspace").store
    release, _ = publish_night(store, 1, whole=True)
    models = {
        name: kenlm.Model(str(store.file(release, f"images/{name}/lm.binary"))) for name in release.prepared
    }
    for phrase in ("coach", "the team", "zorblax comet", "last first big team", "law goal the a sport1"):
        expected = {name: model.score(phrase, bos=False, eos=False) for name, model in models.items()}
        assert log_probabilities(store, release, list(models), phrase.split()) == pytest.approx(
            expected, abs=1e-3
        )


@pytest.mark.parametrize(("typed", "images"), [("?!", []), ("", []), ("a" * 300, []), ("goal", ["cricket"])])
def test_what_cannot_be_explained_is_refused(tmp_path, typed, images):
    with pytest.raises(InputError):
        explain(Workspace.create(tmp_path), typed, images=images)


def test_an_empty_workspace_has_never_seen_a_word(tmp_path):
    found = explain(Workspace.create(tmp_path), "goal")
    assert (found.release, found.words[0].reason, found.images) == (None, "never seen", [])
