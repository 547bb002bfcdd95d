import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta, timezone

import pyarrow.parquet as pq
import pytest
from nightgram.corpus import store
from nightgram.corpus.cleaning import Cleaner
from nightgram.corpus.document import Document
from nightgram.errors import StorageError
from nightgram.storage.folder import Folder

from benchmarks.corpus_tables import sifted

LATER = date(2025, 1, 1)


def column(corpus, name, before=LATER):
    return sifted(corpus, before).documents[name].to_pylist()


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*.parquet")}


def test_a_document_is_mended_and_spoken_and_its_written_form_is_kept(corpus, tmp_path):
    text = "The cafÃ© sold 3 cakes.\n\n<script>\nlet x;\n</script>It was shut \ud83d by noon."
    corpus.add([Document("a", "daily", text, "Cakes &amp; tea", labels=("food",))])
    [row] = sifted(corpus, LATER).documents.to_pylist()
    assert row["spoken"] == "cakes and tea\nthe café sold three cakes\nit was shut by noon\n"
    assert (row["title"], row["labels"], row["day"]) == ("Cakes & tea", ["food"], None)
    [part] = (tmp_path / "corpus/written/undated").iterdir()
    assert pq.read_table(part)["text"].to_pylist() == [text.replace("\ud83d", "\ufffd")]


@pytest.mark.parametrize(
    "text", ["STORM HITS COAST\nRoads shut.", "Storm hits coast. Roads shut.", "Roads shut."]
)
def test_the_title_is_said_once(corpus, text):
    corpus.add([Document("a", "daily", text, "Storm hits coast")])
    assert column(corpus, "spoken") == ["storm hits coast\nroads shut\n"]


def test_a_night_sees_the_undated_and_what_came_before_its_utc_day(corpus, write):
    times = {
        "midnight": datetime(2024, 3, 2, tzinfo=UTC),
        "just before": datetime(2024, 3, 1, 23, 59, 59, tzinfo=UTC),
        "prague": datetime(2024, 3, 2, 0, 30, tzinfo=timezone(timedelta(hours=1))),
        "undated": None,
        "old": datetime(1969, 7, 20, 20, tzinfo=UTC),
    }
    corpus.add(replace(write.document(id), published=time) for id, time in times.items())
    night = date(2024, 3, 2)
    assert column(corpus, "id", night) == ["undated", "old", "prague", "just before"]
    assert column(corpus, "day", night) == [None, date(1969, 7, 20), date(2024, 3, 1), date(2024, 3, 1)]


def test_a_filtered_document_is_counted_under_its_reason(corpus, write):
    russian = "Правительство обсудило новый бюджет и планы строительства школ в городах страны."
    tally = corpus.add(
        [write.document(1), write.document(2, " "), write.document(3, russian, source="other")]
    )
    assert tally.fates == {"daily": {"kept": 1, "empty": 1}, "other": {"alphabet": 1}}
    assert column(corpus, "id") == ["1"]


def test_adding_again_changes_nothing_and_says_so(corpus, write, tmp_path, monkeypatch):
    documents = [write.document(1), write.document(2, day=None), write.document(3, "")]
    corpus.add(documents)
    before = files(tmp_path)
    monkeypatch.delattr(Cleaner, "clean")
    tally = corpus.add(replace(document, fetched=datetime.now(UTC)) for document in documents)
    assert tally.fates == {"daily": {"already stored": 3}}
    assert files(tmp_path) == before
    assert column(corpus, "id") == ["2", "1"]


def test_a_new_version_replaces_the_old_and_keeps_its_key(corpus, write):
    old, new = write.document(1), write.document(1, write.story("new"))
    corpus.add([old])
    keys = column(corpus, "key")
    for document in (new, old, write.document(1, "")):  # neither a retry nor a failed fetch undoes it
        corpus.add([document])
        assert column(corpus, "spoken") == [write.said(new.text)]
    assert column(corpus, "key") == keys


def test_the_version_that_was_fetched_last_wins_whenever_it_is_added(corpus, write):
    corpus.add([write.document(1, "The new text.", fetched=datetime(2024, 3, 3, tzinfo=UTC))])
    corpus.add([write.document(1, "The old text.", fetched=datetime(2024, 3, 2, tzinfo=UTC))])
    assert column(corpus, "spoken") == ["the new text\n"]


def test_the_fingerprint_follows_what_the_night_depends_on(corpus, open_corpus, write, tmp_path):
    night = date(2024, 3, 5)
    corpus.add([write.document(1)])
    first = corpus.fingerprint(night)
    corpus.add([write.document(2, day=5)])
    assert open_corpus(tmp_path).fingerprint(night) == first
    others = {
        open_corpus(tmp_path, {"case": "upper"}).fingerprint(night),
        open_corpus(tmp_path, {"max_digit_share": 0.9}).fingerprint(night),
        open_corpus(tmp_path, boilerplate_documents=9).fingerprint(night),
    }
    corpus.add([write.document(3, day=None)])
    assert len({first, *others, corpus.fingerprint(night)}) == 5


def test_other_text_settings_clean_again_from_the_written_form(corpus, open_corpus, tmp_path, monkeypatch):
    monkeypatch.setattr(store, "BATCH_DOCUMENTS", 1)
    corpus.add([Document("a", "s", "Man Utd won."), Document("b", "s", "We saw " + "11 " * 20)])
    assert column(corpus, "id") == ["a"]
    text = {"case": "upper", "max_digit_share": 1, "replacements": [{"written": "Utd", "spoken": "United"}]}
    changed = open_corpus(tmp_path, text)
    assert sorted(column(changed, "spoken")) == ["MAN UNITED WON\n", "WE SAW" + " ELEVEN" * 20 + "\n"]
    assert column(corpus, "spoken") == ["man utd won\n"]


def test_true_casing_learns_from_the_view(open_corpus, tmp_path):
    corpus = open_corpus(tmp_path, {"case": "true"})
    corpus.add([Document("a", "s", "The mayor of London saw the bridge. London was quiet.")])
    assert column(corpus, "spoken") == ["the mayor of London saw the bridge\nLondon was quiet\n"]


@pytest.mark.parametrize("writes", range(4))
def test_an_add_that_is_cut_short_can_be_run_again(corpus, write, monkeypatch, writes):
    documents = [write.document(n, day=1 + n % 2) for n in range(4)]
    allowed, real_write = iter(range(writes)), Folder.write

    def failing_write(self, key, data):
        if next(allowed, None) is None:
            raise StorageError("cut short")
        real_write(self, key, data)

    with monkeypatch.context() as patch, pytest.raises(StorageError):
        patch.setattr(Folder, "write", failing_write)
        corpus.add(documents)
    corpus.add(documents)
    assert sorted(column(corpus, "id")) == ["0", "1", "2", "3"]


def test_processes_can_add_overlapping_documents_at_once(corpus, tmp_path):
    script = """if True:
        import sys
        from nightgram.config import corpus as settings
        from nightgram.corpus import Corpus, document
        from nightgram.storage import open_storage
        from nightgram.text.settings import TextSettings
        def documents(first):
            yield document.Document("0", "s", "Story 0.")
            print(flush=True), input()  # both have now seen an empty corpus
            yield from (document.Document(str(n), "s", f"Story {n}.") for n in range(first, first + 10))
        corpus = Corpus(open_storage(sys.argv[1]), "en", TextSettings(), settings.CorpusSettings())
        corpus.add(documents(int(sys.argv[2])))
    """
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    adders = [subprocess.Popen([sys.executable, "-c", script, tmp_path, first], **pipes) for first in "16"]
    assert [adder.stdout.readline() for adder in adders] == [b"\n", b"\n"]
    with ThreadPoolExecutor() as threads:
        list(threads.map(lambda adder: adder.communicate(b"\n"), adders))
    assert sorted(map(int, column(corpus, "id"))) == list(range(16))
    assert len(sifted(corpus, LATER).dropped) == 0


@pytest.mark.parametrize("workers_die", [False, True])
def test_a_big_import_gives_what_a_small_one_does(open_corpus, write, tmp_path, monkeypatch, workers_die):
    documents = [write.document(n, day=1 + n % 3) for n in range(24)]
    small, big = (open_corpus(tmp_path / name, {"case": "upper"}) for name in ("small", "big"))
    small.add(documents)
    monkeypatch.setattr(store, "BATCH_DOCUMENTS", 2)
    monkeypatch.setattr(store, "BUFFER_BYTES", 30_000)
    monkeypatch.setattr("nightgram.core.pool.usual_size", lambda: 2)
    if workers_die:
        monkeypatch.setattr(sys, "executable", "false")
    else:
        monkeypatch.delattr(Cleaner, "clean")
    assert big.add(documents).kept == 24
    assert len(files(tmp_path / "big")) > len(files(tmp_path / "small"))
    assert sifted(big, LATER) == sifted(small, LATER)


def test_a_corpus_can_live_in_a_bucket(open_corpus, write, bucket):
    documents = [write.document(1), write.document(2, day=None)]
    assert open_corpus(bucket.location).add(documents).kept == 2
    elsewhere = open_corpus(bucket.location, {"case": "upper"})
    assert elsewhere.add(documents).dropped == {"already stored": 2}
    assert column(elsewhere, "spoken") == [write.said(write.story(n)).upper() for n in (2, 1)]


def test_a_damaged_part_is_named_and_can_be_made_again(corpus, write, tmp_path):
    corpus.add([write.document(1)])
    [part] = files(tmp_path / "corpus/cleaned")
    part.write_bytes(part.read_bytes()[:-20])
    with pytest.raises(StorageError, match=f"{part.name} is damaged.*Delete it"):
        sifted(corpus, LATER)
    part.unlink()
    assert column(corpus, "id") == ["1"]


def test_a_part_of_a_newer_format_is_refused(corpus, write, tmp_path):
    corpus.add([write.document(1)])
    [part] = files(tmp_path / "corpus/written")
    pq.write_table(pq.read_table(part).replace_schema_metadata({"nightgram.format": "99"}), part)
    with pytest.raises(StorageError, match="Upgrade nightgram"):
        corpus.add([write.document(2)])


def test_the_settings_load_without_pyarrow():
    script = "import sys, nightgram.config.corpus; sys.exit('pyarrow' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
