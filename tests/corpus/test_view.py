import random
from dataclasses import replace
from datetime import UTC, date, datetime

import numpy as np
import pytest
from nightgram.corpus import intake, parts, rewriting
from nightgram.corpus.collection import Collection
from nightgram.corpus.forgotten import Request, Subject
from nightgram.corpus.view import View, expired_tokens, extend, read_shard
from nightgram.errors import NightgramError
from nightgram.storage import open_storage

from benchmarks.corpus_copies import EDITS, edited_copy
from benchmarks.corpus_tables import spoken

FOOTER = "Sign up for our morning newsletter and follow us for more stories like this one."


class Nights:
    """Extends one view again and again, and passes it through JSON as a night does."""

    def __init__(self, corpus, folder):
        self.corpus, self.storage, self.view = corpus, open_storage(folder), None

    def add(self, *documents, before=date.max):
        self.corpus.add(documents)
        view = extend(self.corpus, self.storage, "shards", self.view, before)
        self.view = View.model_validate_json(view.model_dump_json())
        return self.view

    def texts(self):
        joined = Collection.join([read_shard(self.storage, self.view, shard) for shard in self.view.shards])
        assert len(joined.ids) == self.view.tokens
        assert len(joined) == self.view.tally.kept
        return [spoken(joined, row) for row in range(len(joined))]

    def files(self):
        return {key: self.storage.read(key) for key in self.view.keys()}  # noqa: SIM118


@pytest.fixture
def nights(corpus, tmp_path):
    return Nights(corpus, tmp_path / "nightly")


@pytest.fixture
def afresh(corpus, tmp_path_factory):
    def afresh(before=date.max):
        other = Nights(corpus, tmp_path_factory.mktemp("afresh"))
        other.add(before=before)
        return other

    return afresh


@pytest.mark.parametrize("seed", range(6))
def test_extending_day_by_day_keeps_what_one_pass_keeps(nights, afresh, write, seed):
    chance, stories, updatable = random.Random(seed), [], []
    for day in range(1, 9):
        news = [write.document((seed, day, n), day=day, source=chance.choice("ab")) for n in range(4)]
        today = list(news)
        for n, story in enumerate(chance.sample(stories, min(3, len(stories)))):
            copy = edited_copy(story, write.document("other"), chance.choice(list(EDITS)), chance)
            today.append(
                write.document((day, n), chance.choice([copy, story]).text, day, chance.choice("cd"))
            )
        if updatable:
            old = updatable.pop(chance.randrange(len(updatable)))
            scope = chance.choice([old.scope, str(day)])
            updatable.append(replace(old, text=f"{old.text}\n{write.sentence(day)}", scope=scope))
            today.append(updatable[-1])
        stories += news[1:]
        updatable.append(news[0])
        nights.add(*today)
    whole = afresh()
    assert (len(nights.view.shards), len(whole.view.shards)) == (8, 1)
    assert sorted(nights.texts()) == sorted(whole.texts())
    assert (nights.view.fingerprint, nights.view.tally) == (whole.view.fingerprint, whole.view.tally)


def test_an_empty_corpus_has_an_empty_view(nights):
    assert (nights.add().shards, nights.texts()) == ([], [])


def test_nothing_new_gives_an_equal_view(nights, write):
    view = nights.add(write.document(1), write.document(2, day=9), before=date(2024, 3, 2))
    assert nights.add(before=date(2024, 3, 9)) == view


def test_the_document_that_came_first_stays_whatever_its_date(nights, write):
    view = nights.add(write.document(1, day=5))
    later = nights.add(
        write.document("old", write.story(1), 1), write.document("undated", write.story(1), None)
    )
    assert (later.shards, later.fingerprint) == (view.shards, view.fingerprint)
    assert later.tally.dropped == {"duplicate": 2}


def test_late_and_undated_text_is_taken_in(nights, write):
    nights.add(write.document(1, day=5))
    shard = nights.add(write.document(2, day=1), write.document(3, day=None)).shards[-1]
    assert (shard.documents, shard.first_day, shard.last_day) == (2, 0, date(2024, 3, 1).toordinal())
    assert nights.texts() == [write.said(write.story(n)) for n in (3, 2, 1)]


def test_a_page_that_is_updated_every_day_is_not_its_own_boilerplate(nights, write):
    for paragraphs in range(4, 14):
        view = nights.add(write.document(1, write.story(1, paragraphs)))
    assert nights.texts() == [write.said(write.story(1, 13))]
    assert [len(view.replaced(shard)) for shard in view.shards] == [1] * 9 + [0]
    assert len(read_shard(nights.storage, view, view.shards[0], with_replaced=True)) == 1


def test_a_version_that_arrived_earlier_replaces_nothing(nights, corpus, write):
    corpus.add([write.document(1, write.story("first"), 5), write.document(1, write.story("second"), 1)])
    nights.add(before=date(2024, 3, 2))
    nights.add()
    assert nights.texts() == [write.said(write.story("second"))]


def test_a_new_version_is_no_copy_of_a_copy_of_the_old_one(nights, write):
    edited = write.story(1).replace("minister", "mayor")
    nights.add(write.document(1), write.document(2, edited, 2, "herald"))
    nights.add(write.document(1, edited))
    assert nights.texts() == [write.said(edited)]


def test_a_paragraph_goes_from_new_documents_once_enough_hold_it(nights, write):
    for n in range(7):
        nights.add(write.document(n, f"{write.story(n)}\n{FOOTER}", 1 + n))
    nights.add(write.document("x", f"{write.story('x')}\n{FOOTER}", 9, "herald"))
    assert [write.said(FOOTER) in text for text in nights.texts()] == [True] * 4 + [False] * 3 + [True]


@pytest.mark.parametrize("title", ["", "Storm closes roads"])
def test_a_story_that_a_source_republishes_every_day_stays_once(nights, write, title):
    for n in range(12):
        paragraphs = write.story("storm", 12).split("\n")
        paragraphs[n] = write.story(n, 1)
        view = nights.add(write.document(n, "\n".join(paragraphs), 1 + n, title=title))
    assert (view.tally.kept, view.tally.dropped) == (1, {"near-duplicate": 11})


def test_long_boilerplate_stops_merging_articles_once_three_hold_it(nights, write):
    for n in range(12):
        view = nights.add(write.document(n, f"{write.story(n, 1)}\n{write.story('footer', 12)}", 1 + n))
    assert (view.tally.kept, view.tally.dropped) == (11, {"near-duplicate": 1})


def test_true_casing_remembers_earlier_shards(open_corpus, write, tmp_path):
    nights = Nights(open_corpus(tmp_path, {"case": "true"}), tmp_path)
    nights.add(write.document(1, "They said that the talks with Smith were over and that people had left."))
    nights.add(
        write.document(2, "Talks are over for the year. Smith has left. Roads and more roads are closed.", 2)
    )
    assert (
        nights.texts()[1] == "talks are over for the year\nSmith has left\nroads and more roads are closed\n"
    )


def test_a_compaction_changes_no_shard_and_reads_no_text(nights, corpus, write, monkeypatch):
    nights.add(write.document(1))
    view = nights.add(write.document(2))
    [group] = rewriting.mergeable(corpus.storage)
    rewriting.replace(corpus.storage, group, corpus.cleaning)
    columns, read = [], parts.read
    monkeypatch.setattr(parts, "read", lambda *given: columns.extend(given[2]) or read(*given))
    after = nights.add()
    assert (after.ledgers, after.fingerprint, after.tally) == (view.ledgers, view.fingerprint, view.tally)
    assert "version" in columns
    assert "spoken" not in columns


@pytest.mark.parametrize("day", [None, 1, "each its own"])
def test_a_large_archive_is_divided_and_a_killed_call_resumes(nights, afresh, write, monkeypatch, day):
    monkeypatch.setattr(intake, "BATCH_WORDS", 700)
    documents = [
        write.document(n, write.story(n % 9), 1 + n if day == "each its own" else day) for n in range(12)
    ]
    view = nights.add(*documents)
    assert [shard.documents for shard in view.shards] == [3, 3, 3]
    assert view.tally.dropped == {"duplicate": 3}
    files, stamps = nights.files(), nights.storage.entries("shards")
    lost = [key for key in files if view.ledgers[1] in key and "ledger" in key]
    nights.storage.delete(*lost)
    assert nights.add() == view == afresh().view
    assert nights.files() == files
    assert len(set(stamps) - set(nights.storage.entries("shards"))) == 2


def test_other_rules_or_an_earlier_date_start_from_nothing(nights, open_corpus, afresh, write, tmp_path):
    nights.add(write.document(1))
    nights.add(write.document(2, day=2))
    assert nights.add(before=date(2024, 3, 2)) == afresh(date(2024, 3, 2)).view
    nights.corpus = open_corpus(tmp_path, near_duplicates=False)
    assert [shard.documents for shard in nights.add().shards] == [2]


def test_forgotten_text_leaves_a_view_that_held_it(nights, corpus, write):
    nights.add(write.document(1), write.document(2, source="herald"))
    subjects = [Subject(kind="source", name="herald")]
    request = Request(number=1, made=datetime.now(UTC), subjects=subjects, erasure=True)
    corpus.storage.write(request.key, request.encode())
    assert list(nights.add().tally.fates) == ["daily"]
    assert nights.texts() == [write.said(write.story(1))]


def test_a_revised_document_is_counted_once_when_its_own_key_comes_again(nights, afresh, write):
    first = write.document(1, scope="a")
    nights.add(first)
    assert nights.add(replace(first, text=f"{first.text} More.", scope="b")).tally.dropped == {"replaced": 1}
    view = nights.add(replace(first, text=write.story("another")))
    assert (view.tally, view.fingerprint) == (afresh().view.tally, afresh().view.fingerprint)
    assert len(nights.texts()) == 2


def test_expired_tokens_are_those_of_the_deleted_days(nights, corpus, write):
    view = nights.add(write.document(1), write.document(2, write.story(2, 3), 2))
    assert expired_tokens(corpus, view) == 0
    corpus.storage.delete(parts.list_parts(corpus.storage)[0].written)
    assert expired_tokens(corpus, nights.add()) == 16 * 15


@pytest.mark.parametrize("kind", ["ledger", "shard"])
def test_a_damaged_file_is_named(nights, write, kind):
    key = f"shards/{kind}-{nights.add(write.document(1)).ledgers[0]}.npz"
    nights.storage.write(key, nights.storage.read(key)[:-100])
    with pytest.raises(NightgramError, match=f"{key} .*damaged"):
        nights.add(write.document(2, write.story(1).replace("minister", "mayor"), 2))


def test_a_view_from_a_later_nightgram_is_refused(nights):
    with pytest.raises(NightgramError, match="Upgrade"):
        View.model_validate(nights.add().model_dump() | {"format": 99})


def test_taking_and_joining_keep_the_text(nights, write):
    view = nights.add(*(write.document(n, write.story(n, 1), 1 + n // 2) for n in range(6)))
    whole = read_shard(nights.storage, view, view.shards[0])
    taken = whole.take(np.array([5, 0, 1]))
    assert set(taken.words[3:]) == set(" ".join(spoken(whole, row) for row in (5, 0, 1)).split())
    joined = Collection.join([taken, whole.take(np.array([4, 2])), whole.take(np.array([]))])
    assert [spoken(joined, row) for row in range(5)] == [spoken(whole, row) for row in (0, 1, 2, 5, 4)]
    assert joined.keys.tolist() == whole.keys[[0, 1, 2, 5, 4]].tolist()


def test_a_collection_is_mapped_and_one_that_numpy_wrote_is_still_read(nights, write, tmp_path):
    view = nights.add(write.document(1))
    mapped = read_shard(nights.storage, view, view.shards[0])
    assert not mapped.ids.flags.writeable
    with np.load(nights.storage.local(f"shards/shard-{view.shards[0].name}.npz")) as arrays:
        np.savez(tmp_path / "old.npz", **arrays)
    old = Collection.load(tmp_path / "old.npz")
    assert old.ids.flags.aligned
    assert spoken(old, 0) == write.said(write.story(1))
