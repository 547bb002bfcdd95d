"""Ordinary nights stand on a seal, which a rebuild renews now and then."""

import shutil
from dataclasses import replace
from datetime import UTC, datetime, time

import kenlm
import numpy as np
import pytest
from nightgram import lm
from nightgram.corpus import parts
from nightgram.errors import InputError, StorageError
from nightgram.images.host import Host
from nightgram.maintenance import maintain
from nightgram.night import budget, planning, rebuild, rebuilding, steps
from nightgram.night.sampling import topic_sample
from nightgram.operating.report.morning import Morning
from nightgram.topics.identifier import Identifier
from nightgram.tuning.holdout import Catalogue
from nightgram.workspace import Workspace

from tests.news import USUAL, article, configured, day, name_of, news, workspace_with
from tests.night.support import planned

SEALED = 30


@pytest.fixture(scope="module")
def month_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("month")
    steps.run(workspace_with(folder, news(range(SEALED)), "images.prepared = 1"), day(SEALED))
    return folder


@pytest.fixture
def month(month_folder, tmp_path):
    """Thirty days of news, sealed and published. A day's news is 3% of that."""
    return Workspace.open(shutil.copytree(month_folder, tmp_path / "workspace"))


def night_after(workspace, number, documents=None):
    workspace.corpus.add(news([number]) if documents is None else documents)
    steps.run(workspace, day(number + 1))
    return workspace.store.current()


def sealed_on(release):
    return release.figures["seal"]["date"]


def words_of(workspace):
    return set(
        workspace.store.file(workspace.store.current(), "images/general/vocab.txt").read_text().split()
    )


def test_an_ordinary_night_reads_only_new_parts_and_changes_no_sealed_file(month, monkeypatch, tmp_path):
    host, before, read, keys = (
        Host(month.store.storage.location, tmp_path / "host"),
        month.store.current(),
        parts.read,
        set(),
    )
    host.pull()
    month.corpus.add(news([SEALED]))
    monkeypatch.setattr(parts, "read", lambda storage, key, *rest: keys.add(key) or read(storage, key, *rest))
    steps.run(month, day(SEALED + 1))
    after = month.store.current()
    assert {key.split("/")[-2] for key in keys if "/cleaned/" in key} == {str(day(SEALED))}
    # Names are taken from all the unsealed documents, which include the gate's of the last days.
    assert min(key.split("/")[-2] for key in keys) == str(day(SEALED - month.settings.gate.days))
    sealed = {path: file for path, file in before.files.items() if path.endswith("sealed.ngc")}
    assert len(sealed) == 2 + 2 * len(USUAL) and sealed.items() <= after.files.items()
    pulled = host.pull()
    assert pulled.fetched <= sum(blob.size for blob in after.blobs - before.blobs)
    assert name_of(SEALED) in kenlm.Model(str(pulled.image() / "lm.binary"))


def test_sealed_and_recent_counts_give_the_model_of_all_the_text(month):
    release = night_after(month, SEALED)
    night = planned(configured(month.storage.root, "images.prepared = 2"), day(SEALED + 1))
    held_out = {
        " ".join(night.collection.spell(night.collection.tokens(each))) for each in night.plan.held_out
    }
    kept = [each for each in news(range(SEALED + 1)) if " ".join(each.text.split()) not in held_out]
    assert sealed_on(release) == str(day(SEALED)) and release.figures["documents"] == len(kept) < 15 * (
        SEALED + 1
    )
    text = lm.Text.from_lines(article("football", SEALED, 99, 200).split("\n"))
    for name, documents in (
        ("all", kept),
        ("topic-football", [each for each in kept if each.labels == ("football",)]),
    ):
        pooled = lm.train(lm.Text.from_lines(line for each in documents for line in each.text.split("\n")), 3)
        ours = month.store.component(release, name)
        assert (ours.words, ours.counts) == (pooled.words, pooled.counts)
        assert lm.score(ours, text) == pytest.approx(lm.score(pooled, text), abs=0.01)


def test_a_rebuild_is_due_when_a_fifth_is_new_and_a_replay_gives_the_same_releases(month, tmp_path):
    twin = Workspace.open(shutil.copytree(month.storage.root, tmp_path / "twin"))
    twin.corpus.add(news(range(SEALED, SEALED + 8)))  # it has the later days from the start
    numbers = [SEALED, SEALED + 3, SEALED + 6, SEALED + 7]
    releases = [night_after(month, each, news(range(SEALED, each + 1))) for each in numbers]
    assert [sealed_on(each) for each in releases] == [str(day(each)) for each in (30, 30, 37, 37)]
    for number, release in zip(numbers, releases, strict=True):
        steps.run(twin, day(number + 1))
        assert twin.store.current().files == release.files
    assert len({key.split("/")[2] for key in month.storage.keys("nights/seals")}) == 1


def test_a_trickle_of_news_is_sealed_after_two_weeks(month):
    dates = [sealed_on(night_after(month, each, news([each], each=1))) for each in (35, 42, 43)]
    assert dates == [str(day(SEALED)), str(day(SEALED)), str(day(44))]


def test_old_text_that_comes_late_is_trained_on_but_is_no_news(month):
    late = [replace(each, id=f"late-{each.id}", published=news([2])[0].published) for each in news([77])]
    release = night_after(month, SEALED, late + news([SEALED]))
    assert sealed_on(release) == str(day(SEALED))
    knows = {
        name
        for name in release.recipes["general"].weights
        if name_of(77) in month.store.component(release, name).words
    }
    assert knows == {"all"}


def notices(workspace, number):
    morning = Morning(workspace, datetime.combine(day(number), time(8), UTC))
    return [(notice.tone, notice.title) for notice in morning.notices]


@pytest.mark.parametrize("isolated", [False, True])
def test_the_night_goes_on_from_the_old_seal_when_its_rebuild_fails(month, monkeypatch, caplog, isolated):
    monkeypatch.setattr(rebuilding, "ISOLATED_TOKENS", 0 if isolated else 10**9)
    starved = configured(month.storage.root, 'images.prepared = 1\nmodel.memory = "1MB"')
    starved.corpus.add(news(range(SEALED, 40)))
    assert "rebuild did not finish" in steps.run(starved, day(40)).message
    assert "The rebuild failed" in caplog.text and "memory" in caplog.text
    seal = month.store.current().figures["seal"]
    assert (seal["date"], seal["overdue"]) == (str(day(SEALED)), True) and name_of(39) in words_of(month)
    assert ("warn", "The last rebuild did not finish") in notices(month, 40)
    seal = night_after(configured(month.storage.root, "images.prepared = 1"), 40).figures["seal"]
    assert (seal["date"], seal["overdue"]) == (str(day(41)), False)
    assert "warn" not in dict(notices(month, 41))


def test_a_failed_rebuild_stops_a_night_that_has_no_seal_to_go_on_from(month):
    changed = configured(month.storage.root, 'model.order = 4\nmodel.memory = "1MB"')
    with pytest.raises(InputError, match="memory"):
        steps.run(changed, day(SEALED))
    with pytest.raises(StorageError, match="needs a rebuild"):
        steps.plan(changed, steps.dedup(changed, day(SEALED)))


def test_expired_text_leaves_the_models_even_without_news(month):
    assert name_of(1) in words_of(month)
    windowed = configured(month.storage.root, "images.prepared = 1\nretention.corpus_days = 26")
    maintain(windowed, day(SEALED))
    assert steps.run(windowed, day(SEALED)).release == 2
    assert name_of(1) not in words_of(month)
    assert steps.run(windowed, day(SEALED + 1)).release is None


def test_a_large_archive_drops_expired_text_within_two_weeks(month, monkeypatch):
    monkeypatch.setattr(planning, "QUICK_TOKENS", 0)
    windowed = configured(month.storage.root, "images.prepared = 1\nretention.corpus_days = 26")
    maintain(windowed, day(SEALED))
    assert [steps.run(windowed, day(SEALED + each)).release for each in (13, 14)] == [None, 2]
    assert name_of(1) not in words_of(month)


def test_a_new_label_is_a_topic_before_the_next_rebuild(month):
    release = night_after(month, SEALED, news([SEALED]) + news([SEALED], ["space"], each=8))
    assert sealed_on(release) == str(day(SEALED)) and release.own_weight("space") > 0
    identifier = Identifier.load(month.store.file(release, "identifier.npz"))
    for topic in ("space", *USUAL):
        assert list(identifier.identify(article(topic, SEALED, 99).split())) == [topic]


def test_a_new_story_is_a_topic_before_the_next_rebuild_and_keeps_its_name(tmp_path):
    workspace = workspace_with(
        tmp_path, news(range(SEALED), labelled=False), "topics.count = 3\nimages.prepared = 0"
    )
    steps.run(workspace, day(SEALED))
    before = workspace.store.current()
    after = night_after(workspace, SEALED, news([SEALED], (*USUAL, "space"), each=8, labelled=False))
    (story,) = after.topics.keys() - before.topics.keys()
    assert sealed_on(after) == sealed_on(before) and "rocket" in after.topics[story].keywords
    assert sum(topic.documents for topic in after.topics.values()) == after.figures["documents"]
    rebuilt = night_after(workspace, 38, news(range(SEALED + 1, 39), (*USUAL, "space"), labelled=False))
    assert sealed_on(rebuilt) == str(day(39)) and rebuilt.topics.keys() == after.topics.keys()


def test_a_full_vocabulary_keeps_room_for_new_names(tmp_path):
    workspace = workspace_with(tmp_path, news(range(SEALED)), "vocabulary.size = 160\nimages.prepared = 0")
    steps.run(workspace, day(SEALED))
    assert sealed_on(night_after(workspace, SEALED)) == str(day(SEALED))
    assert name_of(SEALED) in words_of(workspace) and 152 < len(words_of(workspace)) <= 160


def test_every_image_fits_the_size_and_stays_a_good_model(tmp_path):
    def perplexity(size):
        workspace = workspace_with(
            tmp_path / str(size), news(range(SEALED)), f'images = {{size = "{size}B", prepared = 1}}'
        )
        steps.run(workspace, day(SEALED))
        pulled = Host(workspace.store.storage.location, tmp_path / f"host-{size}", all_images=True).pull()
        assert max((pulled.image(name) / "lm.binary").stat().st_size for name in pulled.images) <= size
        model = kenlm.Model(str(pulled.image() / "lm.binary"))
        lines = [line for each in news([SEALED - 1], each=20)[5:20] for line in each.text.split("\n")]
        return 10 ** -np.mean([log for line in lines for log, _, _ in model.full_scores(line)])

    assert max(map(perplexity, (400_000, 60_000, 20_000))) < 1.1 * perplexity(10**7)


def test_whole_images_are_stored_on_request_and_are_what_hosts_would_mix(month):
    mixed = month.store.current()
    steps.run(configured(month.storage.root, "images = {prepared = 1, whole = true}"), day(SEALED))
    whole, path = month.store.current(), "images/general/lm.binary"
    assert sealed_on(whole) == sealed_on(mixed) and whole.files[path].sha256 == mixed.files[path].sha256
    assert whole.files[path].stored in whole.blobs - mixed.blobs


@pytest.mark.parametrize("scheme", ["isolated", "sliding"])
def test_text_that_ages_out_of_the_windows_joins_the_oldest_package(tmp_path, scheme):
    settings = f'time = {{scheme = "{scheme}", window_days = 3, windows = 3}}\nimages.prepared = 0'
    workspace = workspace_with(tmp_path, news(range(SEALED)), settings, share=0)
    steps.run(workspace, day(SEALED))
    release = night_after(workspace, SEALED + 1, news([SEALED, SEALED + 1]))
    (oldest,) = (name for name in release.recipes["general"].weights if name.endswith("-on"))
    newest = SEALED + 2 - int(oldest.split("-")[1])
    words = workspace.store.component(release, oldest)
    seen = {words.words[word] for word in words.ngrams(2)[:, 1]}
    assert sealed_on(release) == str(day(SEALED))
    assert name_of(newest) in seen and name_of(newest + 1) not in seen


def test_a_large_archive_gives_its_topics_a_sample_and_its_base_everything(month, monkeypatch):
    monkeypatch.setattr(rebuild, "most_sample_tokens", lambda _: 20_000)
    steps.run(configured(month.storage.root, "images.prepared = 1\ntopics.retire_days = 9"), day(SEALED))
    release = month.store.current()
    assert (
        release.topics.keys() == set(USUAL) and sum(each.words for each in release.topics.values()) < 23_000
    )
    assert release.figures["words"] > 50_000 and name_of(0) in words_of(month)


def test_the_sample_keeps_small_labels_whole_and_the_newest_of_large_ones():
    labels = ["old"] * 5 + ["big", ""] * 100
    keys, days = np.arange(205, dtype=np.uint64), np.arange(1, 206, dtype=np.int32)
    catalogue = Catalogue(keys, days, np.full(205, 10), np.zeros_like(keys), np.zeros(205, bool))
    chosen = topic_sample(catalogue, np.arange(205), labels, 950).tolist()
    assert chosen[:5] == [0, 1, 2, 3, 4] and len(chosen) == 95
    assert [each for each in chosen if labels[each] == "big"] == list(range(185, 205, 2))


def test_the_default_size_holds_fifty_million_ngrams_in_its_base(month):
    assert 45e6 < budget.Budget.of(month.settings, ["newsword"] * 300_000).base < 60e6
