import json
import random
import shutil
from dataclasses import replace
from itertools import count

import pytest
from nightgram.corpus import parts, rewriting
from nightgram.crawl.state import state_key
from nightgram.errors import StorageError
from nightgram.event.archive import refresh
from nightgram.maintenance import maintain
from nightgram.night import steps
from nightgram.releases import upkeep
from nightgram.storage.cache import cached
from nightgram.storage.folder import Folder
from nightgram.workspace import Workspace

from benchmarks.corpus_tables import sifted
from tests.maintenance.support import age, before_change, contents, seen, stored_ids, survives
from tests.news import configured, day, news, workspace_with


def scattered(location, settings=""):
    """Two days, each in three parts."""
    workspace = workspace_with(location, news(range(2), each=1), settings)
    for each in (2, 3):
        workspace.corpus.add(news(range(2), each=each))
    return workspace


def test_compaction_leaves_a_part_a_day_and_the_same_documents(storage):
    workspace = scattered(storage.location)
    before, ids = seen(workspace), stored_ids(workspace)
    done = maintain(workspace, day(2))
    assert (done.parts_merged, done.parts_made, done.indexed) == (6, 2, True)
    assert len(storage.keys("corpus")) == 4
    assert (seen(workspace), stored_ids(workspace)) == (before, ids)
    assert workspace.corpus.add(news(range(2), each=3)).dropped == {"already stored": 18}
    assert maintain(workspace, day(2)).message.startswith("Nothing to do.")


@pytest.mark.parametrize("seed", range(4))
def test_compaction_keeps_the_version_and_the_copy_that_a_night_would_take(tmp_path, seed):
    rng, pool = random.Random(seed), news(range(2), each=2)
    workspace = workspace_with(tmp_path, [])
    for _ in range(6):
        workspace.corpus.add(
            replace(each, text=rng.choice(pool).text, published=rng.choice([None, each.published]))
            for each in rng.sample(pool, 5)
        )
    before = sifted(workspace.corpus, day(2))
    assert maintain(workspace, day(2)).parts_made == 3
    assert sifted(workspace.corpus, day(2)) == before


def test_compaction_changes_no_model_and_is_no_new_text(workspace, tmp_path):
    untouched = Workspace.open(shutil.copytree(workspace.storage.root, tmp_path / "untouched"))
    assert maintain(workspace, day(6)).parts_merged == 12
    assert "No new text" in steps.run(workspace, day(7)).message
    for each in (workspace, untouched):
        each.corpus.add(news([6]))
        assert steps.run(each, day(7)).release == 3
    assert workspace.store.current() == untouched.store.current()


def test_a_kill_at_any_point_loses_and_doubles_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr("nightgram.maintenance.routine.refresh", lambda _: None)
    original = scattered(tmp_path / "original")
    before, ids = seen(original), stored_ids(original)
    for changes in count():
        workspace = Workspace.open(shutil.copytree(tmp_path / "original", tmp_path / str(changes)))
        if survives(lambda: maintain(workspace, day(2)), changes):  # noqa: B023
            break
        assert seen(workspace) == before
        maintain(workspace, day(2))
        assert (seen(workspace), stored_ids(workspace)) == (before, ids)
        assert len(workspace.storage.keys("corpus/written")) == 2
    assert changes == 20


@pytest.mark.parametrize("changes", range(10))
def test_an_import_and_a_second_run_may_come_at_any_point(tmp_path, changes):
    workspace = scattered(tmp_path)

    def others():
        assert workspace.corpus.add(news(range(2), each=4)).kept == 6
        maintain(workspace, day(2))

    with before_change(changes, others):
        maintain(workspace, day(2))
    assert sorted(seen(workspace)["id"].to_pylist()) == sorted(each.id for each in news(range(2), each=4))
    maintain(workspace, day(2))
    assert set(stored_ids(workspace).values()) == {1}


@pytest.mark.parametrize("reader", ["view", "import"])
def test_a_reader_goes_on_when_its_parts_are_merged_under_it(tmp_path, monkeypatch, reader):
    workspace, read, turns = scattered(tmp_path), parts.read, count()
    before = seen(workspace)

    def late(*arguments):
        if not next(turns):
            maintain(workspace, day(2))
        return read(*arguments)

    monkeypatch.setattr("nightgram.corpus.store.STORAGE_THREADS", 1)
    monkeypatch.setattr(parts, "read", late)
    if reader == "import":
        assert workspace.corpus.add(news(range(2), each=3)).kept == 0
    assert seen(workspace) == before
    assert len(parts.list_parts(workspace.storage)) == 2


def test_a_listing_that_misses_a_part_and_its_successor_is_not_believed(tmp_path, monkeypatch):
    storage, keys, turns = scattered(tmp_path).storage, Folder.keys, count()
    monkeypatch.setattr(Folder, "keys", lambda *arguments: keys(*arguments)[next(turns) == 1 :])
    assert len(parts.list_parts(storage)) == 6


def test_parts_are_merged_only_up_to_a_size(tmp_path, monkeypatch):
    storage = scattered(tmp_path).storage
    sizes = [entry.size for entry in storage.entries("corpus/written")]
    monkeypatch.setattr(rewriting, "PART_BYTES", 2 * max(sizes))
    assert [len(group) for group in rewriting.mergeable(storage)] == [2, 2]


def test_by_default_no_document_is_ever_removed(workspace):
    ids = stored_ids(workspace)
    age(workspace.storage.root, 5000)
    maintain(workspace, day(5000))
    assert stored_ids(workspace) == ids


def test_corpus_days_removes_older_documents_but_no_undated_one(storage):
    undated = replace(news([9])[0], published=None)
    workspace = workspace_with(storage.location, [*news(range(4)), undated], "retention.corpus_days = 2")
    assert maintain(workspace, day(4)).removed["corpus"].files == 2
    assert set(seen(workspace)["day"].to_pylist()) == {None, day(2), day(3)}
    assert len(storage.keys("corpus")) == 6


def test_what_is_past_its_time_goes_and_nothing_else(workspace):
    root = workspace.storage.root
    maintain(workspace, day(6))
    workspace = configured(root, 'store.keep = 1\n[[sources]]\nurl = "https://example.org"\nname = "kept"')
    gone = {
        "raw_pages": f"crawl/warc/{day(370)}/a.warc.gz",
        "crawl_reports": f"crawl/reports/{day(310)}/a.json",
        "crawl_state": state_key("removed"),
        "cleaned_text": f"corpus/cleaned/other/{day(0)}/{parts.list_parts(workspace.storage)[0].name}.parquet",
        "unfinished_nights": f"nights/{day(9)}/collection-a.npz",
        "backtests": "backtests/a.html",
        "task_logs": "airflow-logs/dag_id=nightly/attempt=1.log",
        "event_results": "events/images/keynote/a/lm.arpa",
        "web_cache": "events/pages/a.json",
        "search_indexes": "events/index/1-a/ids.npy",
    }
    stay = [f"crawl/warc/{day(371)}/a.warc.gz", f"crawl/reports/{day(311)}/a.json", state_key("kept")]
    stay += ["squads.csv", "inbox/a.json.gz", *workspace.storage.keys("nights")]
    stay += refresh(workspace).keys()
    partial = "corpus/written/undated/.partial-1-a.parquet"
    for key in [*gone.values(), *stay, partial]:
        if not workspace.storage.exists(key):
            workspace.storage.write(key, b"x")
    (root / "crawl/warc/2020-01-01").mkdir()
    age(root, 366)
    fresh = ["backtests/b.html", "events/images/talk/b/lm.arpa", f"nights/{day(8)}/.partial-1-b.npz"]
    for key in fresh:
        workspace.storage.write(key, b"x")

    before = contents(workspace.storage)
    foreseen = maintain(workspace, day(400), dry_run=True)
    assert contents(workspace.storage) == before
    done = maintain(workspace, day(400))
    assert (done.removed, done.releases) == (foreseen.removed, [1])
    assert {kind: each.files for kind, each in done.removed.items() if kind in gone} == dict.fromkeys(gone, 1)
    removed = {key for key in before.keys() - contents(workspace.storage) if not key.startswith("store/")}
    assert removed == {*gone.values(), partial}
    assert not (root / "crawl/warc/2020-01-01").exists()
    assert upkeep.verify(workspace.store).faults == []


def test_unused_local_copies_go(tmp_path, monkeypatch):
    monkeypatch.setenv("NIGHTGRAM_CACHE", str(tmp_path / "cache"))
    old = cached("old", lambda path: path.write_text("x"))
    age(tmp_path, 8)
    new = cached("new", lambda path: path.write_text("x"))
    maintain(workspace_with(tmp_path / "workspace", []), day(0))
    assert (old.exists(), new.exists()) == (False, True)


def test_a_damaged_part_is_named_and_kept_and_the_rest_is_done(tmp_path):
    workspace = scattered(tmp_path)
    damaged = parts.list_parts(workspace.storage)[0].written
    workspace.storage.write(damaged, b"cut off")
    with pytest.raises(StorageError, match=f"{damaged} is damaged"):
        maintain(workspace, day(2))
    assert [part.day for part in parts.list_parts(workspace.storage)] == [*[str(day(0))] * 3, str(day(1))]


def test_the_command_prints_its_figures(tmp_path, nightgram):
    scattered(tmp_path)
    assert "Would merge 6 parts" in nightgram("-C", tmp_path, "maintain", "--dry-run").stdout
    figures = json.loads(nightgram("-C", tmp_path, "maintain", "--json").stdout)
    assert (figures["parts_made"], figures["usage"]["corpus"]["files"]) == (2, 4)
