import os
from dataclasses import replace

import numpy as np
import pytest
from nightgram import lm
from nightgram.corpus import parts
from nightgram.event import archive
from nightgram.event.index import Index, Label
from nightgram.event.ranking import score_passages
from nightgram.workspace import Workspace

from tests.corpus.conftest import Writer

write = Writer()
SEED = lm.Text.from_lines(["storms closed the river roads", "zorblax farmers"])


@pytest.fixture
def workspace(tmp_path):
    return Workspace.create(tmp_path)


def added(workspace, *documents):
    workspace.corpus.add(documents)
    return archive.open_archive(workspace)


def assert_indexes(index, documents):
    """Compares it with an index that was made in one piece, from the documents' own text."""
    whole = Index.of(
        [(Label(each.source, "", each.id), write.said(each.text).splitlines()) for each in documents]
    )
    assert sorted(index.words) == sorted(whole.words)
    for figure in ("totals", "spread", "holding"):
        assert getattr(index, figure)[index.numbers(whole.words)].tolist() == getattr(whole, figure).tolist()
    for method in ("tfidf", "overlap", "cross-entropy"):
        assert score_passages(index, SEED, method) == pytest.approx(score_passages(whole, SEED, method), 1e-4)
    backwards = np.arange(len(whole))[::-1]
    assert np.array_equal(*(np.array(each.words)[each.text(backwards).ids] for each in (index, whole)))
    assert list(map(index.label, index.documents)) == list(map(whole.label, whole.documents))
    assert index.at_addresses([documents[-1].id, "elsewhere"]) == {documents[-1].id: len(documents) - 1}


def test_segments_give_the_results_of_one_index_and_old_ones_are_not_written_again(workspace):
    documents = [write.document(n, write.story(n, 4 + 5 * n), 1 + n) for n in range(4)]
    added(workspace, *documents[:2])
    before = {entry for entry in workspace.storage.entries(archive.FOLDER) if entry.key != archive.HEADER}
    added(workspace, documents[2])
    assert_indexes(added(workspace, documents[3]), documents)
    assert before < set(workspace.storage.entries(archive.FOLDER))


def test_a_replaced_version_leaves_the_index(workspace):
    first, second = write.document(1, f"{write.story(1)} Zorblax."), write.document(2, day=2)
    added(workspace, first, second)
    newer = replace(first, text=write.story("newer"))
    assert_indexes(added(workspace, newer), [second, newer])


def test_recent_segments_are_merged_under_a_job_that_reads_them(workspace, monkeypatch):
    monkeypatch.setattr(archive, "MOST_RECENT", 2)
    monkeypatch.setattr(archive, "BATCH_WORDS", 1000)
    monkeypatch.setattr(archive, "GRACE_SECONDS", -1)
    documents, indexes, segments = [write.document(n, day=1 + n) for n in range(6)], [], []
    for document in documents:
        indexes.append(added(workspace, document))
        segments.append(len(archive.refresh(workspace).segments))
    assert segments == [1, 2, 1, 2, 3, 2]
    assert set(workspace.storage.keys(archive.FOLDER)) == archive.refresh(workspace).keys()
    assert_indexes(indexes[1], documents[:2])
    assert_indexes(indexes[-1], documents)


def test_expired_days_leave_the_results_at_once_and_then_the_disk(workspace):
    documents = [write.document(n, day=1 + n) for n in range(12)]
    added(workspace, *documents)
    for gone, stored in ((1, 12), (2, 10)):
        workspace.storage.delete(parts.list_parts(workspace.storage)[0].written)
        assert_indexes(archive.open_archive(workspace), documents[gone:])
        assert archive.refresh(workspace).view.shards[0].documents == stored


def test_an_index_of_the_first_format_is_replaced(workspace):
    key = f"{archive.FOLDER}/1-0123456789abcdef/index.json"
    workspace.storage.write(key, b'{"format": 1, "words": [], "labels": []}')
    os.utime(workspace.storage.local(key), (0, 0))
    assert_indexes(added(workspace, write.document(1)), [write.document(1)])
    assert not workspace.storage.exists(key)


@pytest.mark.parametrize("kind", ["index", "ledger", "shard", "segment"])
def test_a_damaged_index_is_built_afresh(workspace, kind):
    added(workspace, write.document(1))
    [key] = (
        key for key in workspace.storage.keys(archive.FOLDER) if key.startswith(f"{archive.FILES}/{kind}")
    )
    workspace.storage.write(key, b"damaged")
    documents = [write.document(1), write.document(2, day=2)]
    assert_indexes(archive.inspect(workspace).kept, documents[:1])
    assert_indexes(added(workspace, documents[1]), documents)


def test_inspecting_sees_new_copies_and_writes_nothing(workspace):
    added(workspace, write.document(1), write.document(2))
    workspace.corpus.add([write.document(3, write.story(1), 2), write.document(4, day=2)])
    before = workspace.storage.entries("")
    index, ledgers = archive.inspect(workspace)
    assert workspace.storage.entries("") == before
    keys = {n: parts.written_row(write.document(n), None)["key"] for n in range(1, 5)}
    assert index.document_count == 3
    assert ledgers.reasons(np.array(list(keys.values()), np.uint64)) == {keys[3]: "duplicate"}
    assert ledgers.same_stories(np.array([keys[3], keys[2]], np.uint64)) == {keys[1], keys[3]}
