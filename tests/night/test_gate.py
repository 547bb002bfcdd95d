"""The gate stops worse models, lets sound ones through, and cannot be steered by a source."""

import random
from dataclasses import replace
from datetime import timedelta

import kenlm
import numpy as np
import pytest
from nightgram.corpus.hashes import digest
from nightgram.errors import GateError
from nightgram.night import paired, steps
from nightgram.night.allowance import Shares
from nightgram.night.night import Night
from nightgram.night.plan import last_passed
from nightgram.night.recipes import Tuned, tune
from nightgram.night.seen import fit_to_judge
from nightgram.operating.report.morning import Morning
from nightgram.operating.report.page import render
from nightgram.operating.report.summary import describe
from nightgram.releases.recipe import Recipe

from tests.news import USUAL, article, configured, day, news, workspace_with
from tests.night.support import finish, planned

STRICT = "gate.tolerance = 0.01\n"


def verdict(workspace):
    return workspace.store.current().figures["gate"]


def with_recipes(workspace, change, settings):
    """Prepares a night whose recipes were changed after tuning. A setting makes it differ from the published one."""
    night = planned(configured(workspace.storage.location, f"tuning.memory = 0.79\n{settings}"), day(8))
    tune(night)
    tuned = Tuned.of(night)
    change(tuned.recipes)
    tuned.write(night.storage, night.plan.outputs["recipes"])
    finish(night)
    return night


def perplexity(binary, night):
    model, text = kenlm.Model(str(binary)), night.collection.text(np.array(night.plan.held_out))
    lines = " ".join(text.words[word] for word in text.ids).split("</s>")[:-1]
    return 10 ** -np.mean(
        [log for line in lines for log, _, unknown in model.full_scores(line) if not unknown]
    )


def test_the_rise_that_the_gate_finds_is_the_one_that_kenlm_measures_and_accepting_publishes_it(workspace):
    night = with_recipes(workspace, lambda recipes: recipes.update(general=recipes["weather"]), STRICT)
    with pytest.raises(GateError, match=r"hosts keep release 1.*held-out news.*--accept"):
        steps.publish(night.workspace, night.plan.key)
    steps.gate(night.workspace, night.plan.key, accept=True)
    assert steps.publish(night.workspace, night.plan.key).release == 2
    store = workspace.store
    before, after = (
        perplexity(store.file(store.release(n), "images/general/lm.binary"), night) for n in (1, 2)
    )
    found = verdict(workspace)
    assert found["accepted"] and found["judged_on"] == "news"
    assert found["rise"]["mean"] == pytest.approx(after / before - 1, rel=0.35)
    assert 0.01 < found["rise"]["least"] < found["rise"]["mean"]


@pytest.mark.parametrize(("short", "allowance"), [(0.05, 1), (0.1, 1), (0.13, 0.9 / 0.87), (0.28, 1)])
def test_weight_may_move_to_the_short_packages_but_not_far(short, allowance):
    old, new = (Shares.of(Recipe(weights={"all": 1 - each, "last-1d": each})) for each in (0.1, short))
    assert new.allowance(old) == pytest.approx(allowance)


def test_one_command_accepts_a_night_and_the_next_needs_none(workspace, nightgram):
    place = configured(workspace.storage.location, "vocabulary.size = 60").storage.location
    assert "--accept" in nightgram("-C", place, "run", "--date", day(8), fails=True).stderr
    assert "was accepted" in " ".join(
        nightgram("-C", place, "run", "--date", day(8), "--accept").stdout.split()
    )
    assert steps.run(configured(place, "vocabulary.size = 60"), day(9)).release == 3


@pytest.mark.parametrize("size", [20, 60, 120])
def test_a_model_cannot_pass_by_knowing_fewer_words(workspace, size):
    with pytest.raises(GateError, match="unknown words"):
        steps.run(configured(workspace.storage.location, f"{STRICT}vocabulary.size = {size}"), day(8))


def test_the_paired_test_seldom_stops_a_sound_model_and_catches_a_slightly_worse_one():
    rng, sizes = np.random.default_rng(1), np.full(60, 700)

    def least(worse):
        old = rng.normal(-2.5, 0.3, len(sizes))  # documents differ far more than the models do
        return paired.rise(old - np.log10(1 + worse) + rng.normal(0, 0.008, len(sizes)), old, sizes).least

    assert max(least(0) for _ in range(200)) < 0.01 < min(least(0.03) for _ in range(200))


def test_one_odd_document_neither_stops_a_night_nor_hides_a_loss():
    old, sizes, odd = np.full(20, -2.5), np.full(20, 500), np.eye(20)[0]
    assert paired.rise(old - odd, old, sizes).least < 0.01
    assert paired.rise(old - 0.02 + odd, old, sizes).least > 0.03


def test_a_late_copy_that_is_stamped_before_its_trained_twin_does_not_judge(tmp_path):
    workspace = workspace_with(tmp_path, news(range(9)), STRICT, share=0.3)
    steps.run(workspace, day(8))
    late = [
        replace(
            each,
            source="agency",
            published=each.published - timedelta(minutes=1),
            text=each.text + "\nthe last",
        )
        for each in news(range(3, 8))
    ]
    workspace.corpus.add(late)
    # The change of settings makes the night rebuild, so that the copies take their twins' places.
    workspace = configured(tmp_path, f"{STRICT}topics.retire_days = 15", share=0.3)
    night = planned(workspace, day(8))
    assert len(set(night.collection.sources[night.plan.held_out])) == 2
    assert steps.run(workspace, day(8)).release == 2
    assert verdict(workspace)["rise"]["pieces"] < len(night.plan.held_out)


def test_text_that_half_repeats_a_trained_article_neither_tunes_nor_judges(tmp_path):
    trained = [each for each in news([4, 5], ["markets"]) if digest("wire", each.id, "") > 0.4 * 2**64]

    def retold(each):
        half = "\n".join(trained[int(each.id[-1])].text.split("\n")[:7])
        return replace(each, text=f"{half}\n{article('space', 0, each.id, 5)}")

    documents = [retold(each) if each.labels == ("markets",) else each for each in news([7])]
    night = planned(workspace_with(tmp_path, news(range(7)) + documents, "gate.days = 1", share=0.4), day(8))
    is_retold = np.array([labels == ["markets"] for labels in night.collection.labels]) & (
        night.collection.days == day(7).toordinal()
    )
    assert is_retold[night.plan.newest].any() and is_retold[night.plan.held_out].any()
    assert night.plan.tuning and not is_retold[night.plan.tuning].any()
    assert not is_retold[fit_to_judge(night)].any()


def adverts(number, count):
    rng = random.Random(0)
    goods, towns = ([f"{stem}{end}" for end in "abcdefghijklmnop"] for stem in ("widget", "borough"))
    templates = [
        f"{opening} {{}} {middle} {{}} {close}"
        for opening in ("order your brand new", "we deliver the finest", "nobody sells cheaper")
        for middle in ("at half price in", "with free delivery to", "from our depot near")
        for close in ("before midnight tonight", "while stocks last folks")
    ]
    return [
        replace(
            news([number])[0],
            id=f"advert-{each}",
            source="shop",
            labels=(),
            text="\n".join(
                line.format(rng.choice(goods), rng.choice(towns)) for line in rng.sample(templates, 6)
            ),
        )
        for each in range(count)
    ]


def test_a_flood_of_adverts_is_left_out_and_its_source_is_flagged(workspace, tmp_path):
    clean = workspace_with(tmp_path / "clean", news(range(10)))
    steps.run(clean, day(8))
    workspace.corpus.add(adverts(8, 150))
    for each in (clean, workspace):
        steps.run(each, day(9))
    release, path = workspace.store.current(), "images/general/lm.binary"
    assert release.files[path] == clean.store.current().files[path]
    assert [bool(source["flags"]) for source in release.figures["sources"].values()] == [True, False]
    assert "shop sent a flood" in [notice.title for notice in Morning(workspace).notices]


def test_a_source_gets_a_bounded_share_of_its_day_unless_it_is_the_only_one(tmp_path):
    def share_of_space(source):
        extra = [replace(each, source=source) for each in news([11], ["space"], each=90)]
        night = planned(workspace_with(tmp_path / source, news(range(12)) + extra, share=0), day(12))
        is_space = np.array([labels == ["space"] for labels in night.collection.labels])
        return [is_space[each].mean() for each in (night.window.tuning, night.window.packages()["last-1d"])]

    assert all(0.2 < share < 0.45 for share in share_of_space("newcomer"))
    assert all(share > 0.8 for share in share_of_space("wire"))


def test_old_text_stamped_as_today_does_not_steer_the_weights(tmp_path):
    workspace = workspace_with(tmp_path, news(range(21), each=8), "topics.enabled = false")
    for number in (20, 21):
        steps.run(workspace, day(number))
    before = workspace.store.current().recipes["general"].weights
    today = news([21])[0].published
    old = news(range(5), each=20)
    workspace.corpus.add(
        replace(each, id=f"again-{each.id}", published=today) for each in old if each.id[-2] == "1"
    )
    steps.run(workspace, day(22), accept=True)
    assert workspace.store.current().recipes["general"].weights["all"] == pytest.approx(
        before["all"], abs=0.02
    )


def test_the_trusted_text_stays_as_it_was_whatever_its_source_does(tmp_path):
    workspace = workspace_with(tmp_path, news(range(20)), "topics.enabled = false")
    steps.run(workspace, day(20))
    before = Night.open(workspace, last_passed(workspace.storage, day(21))).seal.trusted
    workspace.corpus.add(replace(each, text=article("space", 0, each.id)) for each in news(range(12)))
    night = planned(workspace, day(21))
    after = night.seal.trusted
    assert night.seal.text.date == day(21) and len(before) > 10
    assert after.spell(after.text(after.find(before.keys)).ids) == before.spell(before.ids)
    assert not np.isin(night.collection.keys[night.window.training], before.keys).any()


def test_a_slow_decline_is_caught_by_the_reference(tmp_path):
    workspace = workspace_with(tmp_path, news(range(30)), "topics.enabled = false")
    steps.run(workspace, day(30))
    words, rises = workspace.store.current().figures["vocabulary"]["size"], []
    with pytest.raises(GateError, match=f"drifted since {day(30)}"):
        for size in range(words, 100, -3):
            settings = f"topics.enabled = false\ngate.tolerance = 0.03\nvocabulary.size = {size}"
            steps.run(configured(tmp_path, settings), day(30))
            rises.append(verdict(workspace)["rise"]["mean"])
    assert len(rises) > 1 and max(rises) < 0.05


def test_a_release_without_held_out_text_says_that_it_is_unjudged(tmp_path):
    workspace = workspace_with(tmp_path, news(range(3)), share=0)
    for number in (2, 3):
        steps.run(workspace, day(number))
    assert verdict(workspace).get("judged_on") is None
    assert "unjudged" in describe(workspace.store.current()) and "unjudged" in render(Morning(workspace))


def test_the_page_says_what_was_judged_and_what_updating_has_gained(workspace):
    for number in (9, 10):
        steps.run(workspace, day(number))
    stale, page = verdict(workspace)["stale"], render(Morning(workspace))
    assert (stale["release"], stale["date"]) == (1, str(day(8))) and stale["oov_rate"] < stale[
        "oov_rate_before"
    ]
    assert f"against the model of {day(8)}" in page and "held-out news articles" in page


FAULTS = {
    "swapped": lambda recipes: recipes.update(football=recipes["weather"]),
    "no base": lambda recipes: recipes.update(football=Recipe(weights={"topic-football": 1})),
    "badly weighted": lambda recipes: recipes.update(
        football=Recipe(weights={"all": 0.02, "topic-football": 0.001, "weekday": 0.979})
    ),
}


@pytest.mark.parametrize("prepared", [0, 3])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_bad_topic_falls_back_and_the_rest_is_published(workspace, nightgram, tmp_path, fault, prepared):
    night = with_recipes(workspace, FAULTS[fault], f"{STRICT}images.prepared = {prepared}")
    assert steps.publish(night.workspace, night.plan.key).release == 2
    release = workspace.store.current()
    assert list(verdict(workspace)["fallbacks"]) == [
        topic for topic in USUAL if release.topics[topic].fallback
    ]
    assert list(verdict(workspace)["fallbacks"]) == ["football"]
    nightgram("pull", workspace.storage.root / "store", "--to", tmp_path / "host", "--image", "football")
    general, football = (
        (tmp_path / f"host/current/{name}/lm.binary").read_bytes() for name in ("general", "football")
    )
    assert general == football
