import json
import random
import shutil
import socket
from dataclasses import replace
from datetime import timedelta

import kenlm
import pytest
from nightgram import lm
from nightgram.errors import GateError
from nightgram.night import images, steps
from nightgram.night.components import Components
from nightgram.night.night import Night

from tests.news import USUAL, article, configured, day, name_of, news, workspace_with
from tests.night.support import planned


def mark(name):
    return "qq" + "".join(
        "abcdefghij"[int(each)] if each.isdigit() else each for each in name.replace("-", "x")
    )


def words_of(store, path):
    return store.local(store.current().files[path]).read_text().split()


def test_a_user_imports_runs_pulls_and_identifies(nightgram, tmp_path):
    rows = [
        {"text": each.text, "published": str(each.published), "labels": each.labels}
        for each in news(range(6))
    ]
    (tmp_path / "news.jsonl").write_text("\n".join(map(json.dumps, rows)))
    nightgram("init", "w", cwd=tmp_path)
    configured(tmp_path / "w", "images.prepared = 2")
    nightgram("-C", "w", "import", "news.jsonl", cwd=tmp_path)
    printed = nightgram("-C", "w", "run", cwd=tmp_path).stdout
    assert [
        part for part in ("Documents", "football", "last-3d", name_of(5), "Perplexity") if part not in printed
    ] == []
    nightgram("pull", "w/store", "--to", "host", "--all", cwd=tmp_path)
    current = tmp_path / "host/current"
    assert (current / "general/lm.arpa").read_text().startswith("\\data\\\n")
    for topic in USUAL:
        lines = article(topic, 6, 0).split("\n")
        scores = {
            image: sum(map(kenlm.Model(str(current / image / "lm.binary")).score, lines))
            for image in ("general", *USUAL)
        }
        assert max(scores, key=scores.get) == topic
    told = nightgram(
        "identify", "host", "--json", input="A late penalty; the KEEPER saved the goal.", cwd=tmp_path
    )
    assert [topic["name"] for topic in json.loads(told.stdout)["topics"]] == ["football"]
    assert "no words" in nightgram("identify", "host", input="", cwd=tmp_path, fails=True).stderr
    assert "pull" in nightgram("identify", "w", input="goal", cwd=tmp_path, fails=True).stderr


def test_a_warning_about_too_little_text_names_its_component(tmp_path, caplog):
    # So much text from so few words leaves no word that was seen after only one other.
    steps.run(workspace_with(tmp_path / "w", news(range(30)), "images.prepared = 0"), day(30))
    named = {message.partition(":")[0] for message in caplog.messages if "fallback discounts" in message}
    assert "topic-football" in named and not any(" " in name for name in named)


def test_a_night_sees_only_what_was_published_before_it_and_lists_the_words_it_gains(workspace):
    assert name_of(7) in words_of(workspace.store, "images/general/vocab.txt")
    assert name_of(8) not in words_of(workspace.store, "images/general/vocab.txt")
    assert steps.run(workspace, day(9)).release == 2
    assert name_of(8) in words_of(workspace.store, "words/gained.txt")
    gate = workspace.store.current().figures["gate"]
    assert gate["images"]["general"]["perplexity_before"] > 1 and gate["forward"]["oov_rate"] > 0


def test_a_second_night_tunes_on_its_newest_day(workspace):
    night = planned(workspace, day(9))
    assert set(night.collection.days[night.plan.tuning]) == {day(8).toordinal()}


@pytest.mark.parametrize("date", [day(7), day(9), day(10)])
def test_neither_tuning_nor_gate_text_is_in_what_is_judged_on_it(workspace, date):
    """Each article has a word of its own, which a model knows only if it was trained on that article."""
    marked = [replace(each, text=f"{each.text} {mark(each.id)}") for each in news(range(10))]
    workspace = workspace_with(workspace.storage.root.with_name("marked"), marked)
    steps.run(workspace, date - timedelta(days=1))
    night = planned(workspace, date)

    def marks(documents):
        return {
            word
            for word in night.collection.spell(night.collection.text(documents).ids)
            if word.startswith("qq")
        }

    held_out, tuning = marks(night.window.held_out), marks(night.window.tuning)
    assert held_out and tuning
    for components, unseen in (
        (Components(night), held_out),
        (Components(night, shifted=True), held_out | tuning),
    ):
        known = {word for name in components.slices for word in components.model(name).words}
        assert known.isdisjoint(unseen)
        assert len({word for word in known if word.startswith("qq")}) == night.view.tally.kept - len(unseen)


def test_running_a_night_twice_publishes_once(workspace):
    assert "already published" in steps.run(workspace, day(8)).message
    assert workspace.store.current().number == 1


def test_a_night_with_only_copies_has_no_new_text(workspace):
    steps.run(workspace, day(10))
    later = news([10])[0].published
    workspace.corpus.add(replace(each, source="copycat", published=later) for each in news([3]))
    outcome = steps.run(workspace, day(11))
    assert "No new text" in outcome.message and outcome.release is None
    assert workspace.store.current().date == day(10)


def test_changed_settings_publish_again(workspace):
    assert steps.run(configured(workspace.storage.location, "images.prepared = 1"), day(8)).release == 2
    assert len(workspace.store.current().prepared) == 2


def test_an_old_night_is_replayed_but_replaces_nothing(workspace):
    assert "not published" in steps.run(workspace, day(5)).message
    assert workspace.store.current().number == 1
    assert Night.open(workspace, planned(workspace, day(9)).plan.last).plan.date == day(8)


def test_a_dead_feed_is_reported_and_the_night_goes_on(workspace):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        source = f'[[sources]]\nname = "dead"\nurl = "http://127.0.0.1:{closed.getsockname()[1]}/feed.xml"'
        workspace = configured(
            workspace.storage.location, f'crawl.allow_hosts = ["127.0.0.1"]\ncrawl.retries = 0\n{source}'
        )
        assert steps.run(workspace, day(9)).release == 2
    assert workspace.store.current().figures["sources"]["dead"]["error"]


def test_a_worse_candidate_fails_the_gate_and_hosts_keep_their_release(workspace):
    with pytest.raises(GateError, match=r"hosts keep release 1.*unknown words.*gate\.tolerance"):
        steps.run(configured(workspace.storage.location, "vocabulary.size = 5"), day(9))
    assert workspace.store.current().number == 1
    assert steps.run(configured(workspace.storage.location), day(9)).release == 2


@pytest.mark.parametrize(
    ("fault", "message"),
    [("cut", "kenlm cannot load the image general"), ("other", "otherwise than its recipe")],
)
def test_a_binary_that_is_not_its_model_fails_the_gate(workspace, monkeypatch, fault, message):
    write_image = images.write_image

    def faulty(model, folder, *arguments):
        model, binary = write_image(model, folder, *arguments), folder / "lm.binary"
        if fault == "cut":
            binary.write_bytes(binary.read_bytes()[:2000])
        else:
            lm.save(lm.train(lm.Text.from_lines(["goal goal"]), 3, vocabulary=model.words), binary)
        return model

    monkeypatch.setattr(images, "write_image", faulty)
    with pytest.raises(GateError, match=message):
        steps.run(workspace, day(9))
    assert workspace.store.current().number == 1


def test_working_files_level_off(workspace):
    for number in (9, 10):
        steps.run(workspace, day(number))
    keys = workspace.storage.keys("nights")
    assert {key.split("/")[1] for key in keys} == {str(day(9)), str(day(10)), "shards", "seals"}
    assert not [key for key in keys if "/image-" in key]


def test_topics_that_predict_nothing_fall_back_to_the_general_recipe(tmp_path):
    """Each label's past is about something else than its present."""
    swapped = dict(zip(USUAL, USUAL[1:] + USUAL[:1], strict=True))
    documents = news(range(6))
    for each in news([6]):
        opening, rest = each.text.split("\n")[:4], article(swapped[each.labels[0]], 6, each.id).split("\n")
        documents.append(replace(each, text="\n".join(opening + rest)))
    workspace = workspace_with(tmp_path, documents)
    steps.run(workspace, day(7))
    release = workspace.store.current()
    assert [(topic.fallback, topic.gain < 0.005) for topic in release.topics.values()] == [(True, True)] * 3
    assert release.recipes["football"] == release.recipes["general"]


def test_each_topic_has_its_own_weights(workspace):
    release = workspace.store.current()
    assert all(topic.gain > 0 and not topic.fallback for topic in release.topics.values())
    assert len({release.recipes[topic].weights[f"topic-{topic}"] for topic in USUAL}) == 3
    assert all(sum(recipe.weights.values()) == pytest.approx(1) for recipe in release.recipes.values())


def test_a_host_mixes_a_topic_to_the_bytes_that_the_night_would(workspace, nightgram, tmp_path):
    other = workspace_with(tmp_path / "other", news(range(10)), "images.prepared = 0")
    steps.run(other, day(8))
    nightgram("pull", tmp_path / "other/store", "--to", tmp_path / "host", "--image", "football")
    prepared = workspace.store.file(workspace.store.current(), "images/football/lm.binary")
    assert (tmp_path / "host/current/football/lm.binary").read_bytes() == prepared.read_bytes()


@pytest.mark.parametrize("documents", [1, 2, 11])
@pytest.mark.parametrize("dated", [True, False])
def test_even_a_tiny_corpus_gives_a_release(tmp_path, documents, dated):
    chosen = random.Random(0).sample(news(range(2), labelled=False), documents)
    workspace = workspace_with(
        tmp_path, [each if dated else replace(each, published=None) for each in chosen]
    )
    assert steps.run(workspace, day(3)).release == 1


@pytest.mark.parametrize(
    "settings",
    [
        *(
            f'time.scheme = "{scheme}"\ntime.window_days = 3'
            for scheme in ("standard", "isolated", "sliding", "accumulated")
        ),
        'model.order = 5\nmodel.min_counts = [1, 2]\nmodel.smoothing = "witten-bell"\nvocabulary.size = 150',
        'topics.use_labels = false\ntopics.subtopic_words = 2000\ntext.case = "upper"',
        'model.order = 2\ntopics.enabled = false\ntext.case = "true"',
    ],
)
def test_two_nights_run_under_other_settings(tmp_path, settings):
    workspace = workspace_with(tmp_path, news(range(8)), settings)
    assert [steps.run(workspace, day(number)).release for number in (7, 8)] == [1, 2]


def test_an_empty_workspace_says_how_to_fill_it(nightgram, tmp_path):
    nightgram("init", tmp_path)
    assert "nightgram import" in nightgram("-C", tmp_path, "run", fails=True).stderr
    assert "not a date" in nightgram("-C", tmp_path, "run", "--date", "2024-02-30", fails=True).stderr


def test_a_workspace_and_store_in_a_bucket_give_the_same_models(workspace, bucket):
    remote = workspace_with(bucket.location, news(range(10)))
    for number in (8, 9):
        steps.run(remote, day(number))
    steps.run(workspace, day(9))
    assert remote.store.current().files == workspace.store.current().files


@pytest.mark.parametrize("engine", ["srilm", "kenlm"])
def test_the_peers_programs_give_a_night_like_ours(tmp_path, engine):
    if not all(map(shutil.which, ("ngram", "ngram-count", "compute-best-mix"))):
        pytest.skip("SRILM's programs are not on PATH")  # they mix the models with either engine
    if not all(map(shutil.which, ("lmplz", "build_binary"))):
        pytest.skip("KenLM's programs are not on PATH")
    plain, scores = "tuning.history = false\ntuning.marginals = false\ntime.short_days = [3]\n", []
    for name in ("nightgram", engine):
        workspace = workspace_with(tmp_path / name, news(range(6)), f'{plain}model.engine = "{name}"')
        steps.run(workspace, day(6))
        image = kenlm.Model(str(workspace.store.file(workspace.store.current(), "images/football/lm.binary")))
        scores.append(sum(map(image.score, article("football", 5, 77, 100).split("\n"))))
    assert scores[1] == pytest.approx(scores[0], rel=0.02)


@pytest.mark.parametrize(
    ("language", "corpus"),
    [("cs", "cs-seznamzpravy"), ("de", "de-10kgnad"), ("hi", "hi-bbc"), ("zh", "zh-xinwenlianbo")],
)
@pytest.mark.long
def test_a_night_runs_in_each_language(nightgram, shared, tmp_path, language, corpus):
    nightgram("init", tmp_path, "--language", language)
    nightgram("-C", tmp_path, "import", shared / "corpora" / corpus / "docs.jsonl.gz")
    result = json.loads(nightgram("-C", tmp_path, "run", "--json").stdout)
    assert result["published"] and len(result["topics"]) > 1
    assert sum(topic["gain"] or 0 for topic in result["topics"].values()) > 0
    nightgram("pull", tmp_path / "store", "--to", tmp_path / "host")
    assert lm.load(tmp_path / "host/current/general/lm.arpa").order == 3
