import bz2
import gzip
import lzma

import pytest
from hypothesis import given
from hypothesis import strategies as st
from nightgram import lm
from nightgram.errors import InputError
from nightgram.lm import lines
from nightgram.lm.text import read_vocabulary

CLEAN = "the café opens\nat nine\n"
TOKENS = ["the", "café", "opens", "</s>", "at", "nine", "</s>"]


def tokens(text):
    return [text.words[index] for index in text.ids]


@given(st.text(st.sampled_from("aaabé \t\n\r\x01\x0c\xa0")), st.integers(0, 300))
def test_text_splits_at_ascii_white_space_wherever_a_block_ends(content, indent):
    data = (" " * indent + content * 9).encode()
    rows = [[word for word in line.replace(b"\t", b" ").split(b" ") if word] for line in data.splitlines()]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(lines, "BLOCK", 7)
        text = lm.Text.from_bytes(data)
    assert tokens(text) == [word.decode() for row in rows if row for word in (*row, b"</s>")]


def test_many_long_words_with_one_beginning_stay_apart():
    words = [f"internationalisation{number}" for number in range(20_000)]
    assert tokens(lm.Text.from_lines([" ".join(words * 4)])) == [*words * 4, "</s>"]


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("utf-32"),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace("\n", " \n\n").encode(),
        CLEAN.strip().encode(),
        gzip.compress(CLEAN.encode(), mtime=0),
        bz2.compress(CLEAN.encode()),
        lzma.compress(CLEAN.encode("utf-16")),
    ],
    ids=range(11),
)
def test_text_reads_the_same_however_it_was_saved(tmp_path, data):
    (tmp_path / "text").write_bytes(data)
    assert tokens(lm.Text.read([tmp_path / "text"])) == TOKENS


def test_blank_lines_can_count_as_sentences(tmp_path):
    (tmp_path / "text").write_bytes(b"a\r\n\r\nb")
    assert tokens(lm.Text.read(tmp_path / "text", keep_blank_lines=True)) == [
        "a",
        "</s>",
        "</s>",
        "b",
        "</s>",
    ]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "empty"),
        (b" \n\n", "empty"),
        (b"a\n\n<s> b </s>\n", "line 3: the text holds a literal <s>"),
        (b"a </s>\n", "line 1: the text holds a literal </s>"),
        ("plain\ncafé\n".encode("cp1252"), "line 2: this is not UTF-8"),
        (b"made by hand\n\\data\\\nngram 1=3\n", "is a language model"),
        (b"\x89NGM\r\n\x1a\n\x01\0\0\0", "is a language model"),
        (b"PK\x03\x04\x14\0\0\0\x08\0", "binary data"),
        (b"x" * 3_000_000, "no space"),
        (gzip.compress(b"a b c\n" * 1000, mtime=0)[:-20], "cut off"),
    ],
    ids=range(10),
)
def test_bad_text_is_refused_by_name_and_cause(tmp_path, data, message):
    (tmp_path / "corpus.txt").write_bytes(data)
    with pytest.raises(InputError, match=f"corpus.txt.*{message}"):
        lm.Text.read(tmp_path / "corpus.txt")


@pytest.mark.parametrize(
    "content", ["<s>\nb\n7\n", "\ufeff<s>\r\n\r\nb \r\n7", "<s> 0\nb\t12\n7 3\n", "<s> b 7"]
)
def test_vocabulary_may_have_counts_or_ids(tmp_path, content):
    (tmp_path / "words").write_bytes(content.encode())
    assert read_vocabulary(tmp_path / "words") == ["<s>", "b", "7"]


def test_pronouncing_dictionary_is_not_taken_for_a_vocabulary(tmp_path):
    (tmp_path / "words").write_text("\nnight N AY T\ngram G R AE M\n")
    with pytest.raises(InputError, match="words, line 2: a vocabulary has one word a line"):
        read_vocabulary(tmp_path / "words")


def test_no_break_space_stays_in_its_word_with_a_warning(tmp_path, caplog):
    (tmp_path / "text").write_bytes("ten\xa0pounds".encode())
    assert tokens(lm.Text.read(tmp_path / "text")) == ["ten\xa0pounds", "</s>"]
    assert "invisible character" in caplog.text
