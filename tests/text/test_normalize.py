import gzip

import pytest

TEXT = "Mr. Lee paid £5. He left.\n\n***\nThe café shut in 2019\n"
SPOKEN = "mister lee paid five pounds\nhe left\nthe café shut in twenty nineteen\n"


def test_standard_input_gives_one_sentence_a_line(nightgram):
    assert nightgram("normalize", input=TEXT).stdout == SPOKEN


def test_keep_lines_gives_one_line_for_each(nightgram):
    lines = nightgram("normalize", "--keep-lines", input=TEXT + "a\u2028b\x0cc").stdout.split("\n")
    assert lines == [
        "mister lee paid five pounds he left",
        "",
        "",
        "the café shut in twenty nineteen",
        "a b c",
        "",
    ]


@pytest.mark.parametrize(
    "data",
    [
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        TEXT.encode("cp1252"),
        gzip.compress(TEXT.encode(), mtime=0),
    ],
)
def test_a_file_is_read_however_it_was_saved(nightgram, tmp_path, data):
    (tmp_path / "news.txt").write_bytes(data)
    assert nightgram("normalize", tmp_path / "news.txt").stdout == SPOKEN


def test_true_case_is_learnt_from_the_text(nightgram):
    result = nightgram("normalize", "--case", "true", input="The dog saw the Thames. Thames water is cold.")
    assert result.stdout == "the dog saw the Thames\nThames water is cold\n"


def test_a_language_without_rules_gets_a_notice(nightgram):
    result = nightgram("normalize", "--language", "fr", input="Il a 20 ans.")
    assert result.stdout == "il a vingt ans\n"
    assert "no rules" in result.stderr


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (bytes(range(256)) * 9, "not plain text"),
        (gzip.compress(TEXT.encode(), mtime=0)[:-9], "cut off"),
        (None, "No such"),
    ],
)
def test_a_file_that_is_no_text_is_named(nightgram, tmp_path, data, cause):
    if data:
        (tmp_path / "news.txt").write_bytes(data)
    message = nightgram("normalize", tmp_path / "news.txt", fails=True).stderr
    assert "news.txt" in message
    assert cause in message
