import json
from datetime import date

import pytest
from nightgram.workspace import Workspace

from benchmarks.corpus_tables import sifted


@pytest.fixture
def run(nightgram, tmp_path):
    (tmp_path / "nightgram.toml").touch()
    return lambda *arguments, **options: nightgram("import", *arguments, cwd=tmp_path, **options)


def stored(folder):
    return sifted(Workspace.open(str(folder)).corpus).documents.to_pylist()


def test_import_reports_bad_rows_and_a_second_run_changes_nothing(run, tmp_path):
    (tmp_path / "a.jsonl").write_text('{"text": "It cost $5."}\n{"text": \n')
    first = run("a.jsonl")
    assert first.stdout == "Imported 1 document.\n  left out, bad row: 1\n"
    assert "a.jsonl, line 2: it is not JSON" in first.stderr
    second = json.loads(run("a.jsonl", "--json").stdout)
    assert (second["kept"], second["sources"]) == (0, {"a": {"already stored": 1, "bad row": 1}})
    assert second["problems"][0]["line"] == 2
    assert [row["spoken"] for row in stored(tmp_path)] == ["it cost five dollars\n"]


def test_flags_say_what_the_file_cannot(run, tmp_path):
    flags = "--format csv --separator : --text-column words --date-order mdy --published 2020-05-06"
    table = "words:date\nRoads shut.:01/02/2024\nSun shone.:\n"
    run("-", *flags.split(), "--source", "daily", "--label", "a", "--label", "b", input=table)
    assert [(row["day"], row["source"], row["labels"]) for row in stored(tmp_path)] == [
        (date(2020, 5, 6), "daily", ["a", "b"]),
        (date(2024, 1, 2), "daily", ["a", "b"]),
    ]


def test_a_file_that_cannot_be_read_fails_the_command_but_not_the_other_files(run, tmp_path):
    (tmp_path / "a.pdf").write_text("No PDF.")
    (tmp_path / "b.txt").write_text("Roads shut.")
    assert "c.txt: no such file" in run("b.txt", "c.txt", fails=True).stderr
    assert stored(tmp_path) == []
    assert "a.pdf: it is not a PDF" in run("a.pdf", "b.txt", fails=True).stderr
    assert [row["id"] for row in stored(tmp_path)] == ["b.txt"]


def test_an_import_of_nothing_usable_fails(run, tmp_path):
    (tmp_path / "a.txt").write_text(
        "Правительство обсудило новый бюджет и планы строительства школ в городах."
    )
    assert "workspace's language" in run("a.txt", fails=True).stderr
