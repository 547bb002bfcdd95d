import json
import shutil

import kenlm
import numpy as np
import pytest
from nightgram import lm
from nightgram.corpus.document import Document
from nightgram.errors import InputError
from nightgram.event import stored
from nightgram.event.adaptation import Adaptation
from nightgram.event.archive import open_archive
from nightgram.event.check import Parts
from nightgram.event.job import FILES, EventJob
from nightgram.event.seed import read_seed
from nightgram.text import Speaker
from nightgram.workspace import Workspace


def adaptation(world, mode, path, *settings):
    workspace = world.using(*settings)
    return Adaptation(
        mode, workspace, read_seed([path], workspace.settings, mode == "focus"), world.base, world.archive
    )


@pytest.fixture(scope="module")
def talk(prose):
    return {subject: Speaker("en").speak(prose(subject, 80, "talk")) for subject in ("stars", "bread")}


def test_the_command_writes_a_better_model_and_a_report_without_a_release(
    world, slides, talk, tmp_path, nightgram
):
    out = tmp_path / "out"
    command = "-C", world.folder, "adapt", slides, "-o", out, "--base", world.base_file, "--json"
    result = json.loads(nightgram(*command).stdout)
    assert sorted(path.name for path in out.iterdir()) == sorted(FILES)
    assert result["adapted"] and result["new_words"] == ["near", "zorblax"]
    assert result["documents"][0]["source"] == "stars"
    assert "zorblax" in (out / "vocab.txt").read_text().split()
    base, arpa, binary = (
        kenlm.Model(str(path)) for path in (world.base_file, out / "lm.arpa", out / "lm.binary")
    )
    right, wrong = (sum(binary.score(line) - base.score(line) for line in lines) for lines in talk.values())
    assert wrong < 0 < right
    assert arpa.score(talk["stars"][0]) == pytest.approx(binary.score(talk["stars"][0]), abs=1e-3)
    report = (out / "report.html").read_text()
    assert report.count("<svg") == 2 and "zorblax" in report and next(iter(result["queries"])) in report
    assert "&lt;b&gt;On stars" in report and "<b>" not in report
    written = (out / "lm.binary").stat().st_mtime_ns
    assert "already holds" in nightgram(*command).stderr
    assert (out / "lm.binary").stat().st_mtime_ns == written


@pytest.mark.parametrize("ranking", ["cross-entropy", "tfidf", "overlap", "perplexity"])
def test_focus_gains_without_the_first_passs_own_words(world, slides, talk, ranking):
    focus = adaptation(world, "focus", slides, f"ranking={ranking}")
    model, truth = focus.mixture.mix(), lm.Text.from_lines(talk["stars"])
    assert focus.trial.passed and not model.knows(["zorblax"])[0]
    assert model.counts == world.base.counts
    assert lm.perplexity(model, truth).perplexity < lm.perplexity(world.base, truth).perplexity


def test_the_first_pass_is_learnt_on_request(world, slides):
    assert "zorblax" in adaptation(world, "focus", slides, "first_pass_ngrams=true").mixture.mix().words


def test_a_cut_down_mixture_scores_its_text_as_the_whole_one_does(world, slides, talk):
    mixture, text = adaptation(world, "adapt", slides).mixture, lm.Text.from_lines(talk["stars"][:5])
    assert np.allclose(lm.score(mixture.for_text(text).mix(), text), lm.score(mixture.mix(), text), atol=1e-5)


def test_the_held_out_parts_reach_neither_training_nor_the_queries(world, slides):
    whole = adaptation(world, "adapt", slides)
    parts = Parts.of(whole.seed)
    pieces = [part.sentences for part in (parts.training, parts.tuning, parts.checking)]
    assert all(pieces) and sorted(each for piece in pieces for each in piece) == sorted(whole.seed.sentences)
    selection = type(whole.selection)(**{**vars(whole.selection), "seed": parts.training})
    assert set(selection.hits) < set(whole.found.hits)


def test_a_result_that_is_no_better_hands_back_the_base(world, prose, tmp_path):
    (tmp_path / "all.txt").write_text(
        "\n".join(prose(subject, 1, at) for at in range(40) for subject in ("stars", "bread", "boats"))
    )
    result = EventJob("focus", world.workspace, [tmp_path / "all.txt"], world.base_file).run(tmp_path / "out")
    assert not result.adapted and "no better" in result.summary
    assert (tmp_path / "out/lm.arpa").read_bytes() == world.base_file.read_bytes()


def test_a_few_keywords_are_enough(world, tmp_path):
    (tmp_path / "words.txt").write_text("Comet, Zorblax; solar eclipse")
    result = EventJob("adapt", world.workspace, [tmp_path / "words.txt"], world.base_file).run(
        tmp_path / "out"
    )
    assert result.new_words == ["solar", "zorblax"] and "too short to hold" in result.summary
    assert set(result.queries) == {"comet", "zorblax", "solar eclipse"}


def test_a_size_keeps_the_core_the_pinned_and_the_subjects_words(world, slides):
    settings = (
        "vocabulary_size=58",
        "core_size=3",
        'vocabulary.pinned=["quux"]',
        'vocabulary.banned=["comet"]',
    )
    model = adaptation(world, "adapt", slides, *settings).mixture.mix()
    assert len(model.words) == 58 + 3
    assert model.knows(["the", "quux", "zorblax", "quasar", "comet"]).tolist() == [True] * 4 + [False]
    assert (10.0 ** model.levels[0].probabilities).sum() == pytest.approx(1, abs=1e-4)


def test_a_grid_keeps_the_settings_that_tune_best(world, slides, tmp_path):
    grid = ["ranking=tfidf,overlap", "amounts=[100],[500,3000]"]
    result = EventJob("focus", world.workspace, [slides], world.base_file, grid).run(tmp_path / "out")
    best = min(result.grid, key=lambda point: point.tuning_perplexity)
    assert len(result.grid) == 4 and result.settings.amounts == (500, 3000)
    assert (best.settings[0], best.gain) == (f"ranking={result.settings.ranking}", result.gain)


def test_the_index_follows_the_archive_and_mends_itself(own_world):
    own_world.workspace.corpus.add(
        [Document("new", "news", "A zorblax was seen over the harbour last night.")]
    )
    assert (
        own_world.archive.numbers(["zorblax"]) == 0 < open_archive(own_world.workspace).numbers(["zorblax"])
    )
    for path in own_world.folder.glob("events/index/*/segment-*"):
        path.unlink()
        path.write_bytes(b"damaged")
    assert open_archive(own_world.workspace).document_count == 37


def test_each_dead_end_names_its_cause(world, slides, tmp_path):
    (tmp_path / "odd.txt").write_text("zorblax\nquux\n")
    shutil.copy(world.base_file, tmp_path / "lm.arpa")
    for job, cause in [
        (EventJob("adapt", world.workspace, [tmp_path / "odd.txt"], tmp_path), "no results for odd.txt"),
        (EventJob("adapt", Workspace.create(tmp_path / "new"), [slides], tmp_path), "archive is empty"),
        (EventJob("adapt", world.workspace, [slides]), "no release yet.*--base"),
        (EventJob("adapt", world.workspace, [slides], tmp_path / "gone.arpa"), "gone.arpa does not exist"),
        (
            EventJob("adapt", world.workspace, [slides], tmp_path, ["model.order=2,3"]),
            "expected a setting of",
        ),
    ]:
        with pytest.raises(InputError, match=cause):
            job.run(tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_base_in_another_case_is_refused(world, slides, tmp_path):
    lm.save(lm.train(lm.Text.from_lines(["THE COMET IS NEAR"])), tmp_path / "upper.arpa")
    with pytest.raises(InputError, match=r"upper.arpa is in upper case"):
        EventJob("adapt", world.workspace, [slides], tmp_path / "upper.arpa").run(tmp_path / "out")


def test_a_forms_job_stays_within_the_workspace(own_world, slides):
    workspace = own_world.workspace
    workspace.storage.upload("base.arpa", own_world.base_file)
    workspace.storage.upload("talks/slides.txt", slides)
    form = {"name": "talk", "files": ["talks/slides.txt"], "text": None, "base": "base.arpa"}
    assert stored.search(workspace, "adapt", form) > 0
    stored.build(workspace, "adapt", form)
    folder, result = stored.build(workspace, "adapt", form | {"text": "quux"})
    assert "quux" in result.new_words
    assert workspace.storage.keys("events/images") == sorted(f"{folder}/{name}" for name in FILES)
    for change in (
        {"files": [str(slides)]},
        {"files": ["../slides.txt"]},
        {"files": None},
        {"name": "../up"},
    ):
        with pytest.raises(InputError):
            stored.build(workspace, "adapt", form | change)
