import json
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st
from nightgram.accuracy import Errors, align, matched_pairs, name_errors, scoring, word_errors
from nightgram.accuracy.matching import Side
from nightgram.errors import InputError
from nightgram.rosters.names import read_names

from benchmarks.scoring import texts
from tests.transcripts.test_formats import FILES, SAVED

WORDS = st.lists(st.sampled_from("abcd"), max_size=300)


@pytest.fixture
def score(tmp_path):
    def run(*contents, names=None, suffix=".txt", **options):
        paths = [tmp_path / f"{at}{suffix}" for at in range(len(contents))]
        for path, text in zip(paths, contents, strict=True):
            path.write_bytes(text.encode() if isinstance(text, str) else text)
        reference, *hypotheses = (Side.read(path, None, options.get("language")) for path in paths)
        return scoring.score(reference, hypotheses, scoring.Options(**options), names)

    return run


def least_cost(said, heard):
    row = [3 * at for at in range(len(heard) + 1)]
    for word in said:
        above, row = row, [row[0] + 3]
        for at, other in enumerate(heard):
            row.append(min(above[at] + 4 * (word != other), above[at + 1] + 3, row[-1] + 3))
    return row[-1]


@given(WORDS, WORDS)
def test_an_alignment_holds_both_texts_at_the_least_cost(said, heard):
    pairs = align(said, heard)
    assert [pair.reference for pair in pairs if pair.reference] == said
    assert [pair.hypothesis for pair in pairs if pair.hypothesis] == heard
    errors = word_errors([pairs])
    assert 4 * errors.substitutions + 3 * (errors.deletions + errors.insertions) == least_cost(said, heard)


def test_an_hour_as_one_utterance_finds_the_errors_that_were_planted(score):
    chance = random.Random(0)
    said = ["".join(chance.choices("abcdefghijkl", k=6)) for _ in range(10_000)]
    heard = [f"{word}x" if at % 10 == 0 else word for at, word in enumerate(said) if not 4001 <= at < 4501]
    [system] = score(" ".join(said), " ".join(heard)).systems
    assert system.words == Errors(8550, 950, 500, 0)
    assert system.characters.deletions - system.characters.insertions == 6 * 500 - 950


def test_cutting_a_long_text_where_words_agree_changes_no_character_count(score):
    said, heard = texts(1500)
    whole = word_errors([align(list("".join(said)), list("".join(heard)))])
    assert whole.words > scoring.LETTERS_AT_ONCE
    assert score(" ".join(said), " ".join(heard)).systems[0].characters == whole


def test_nists_sample_has_1406_words_and_twelve_percent_errors(shared, nightgram):
    files = [shared / f"samples/asr-formats/trn/sctk-csrnab.{side}.trn" for side in ("ref", "hyp")]
    result = json.loads(nightgram("score", *files, "--json").stdout)
    assert (result["words"], round(result["wer"], 3)) == (1406, 0.120)
    assert result["substitutions"] + result["deletions"] + result["insertions"] == result["errors"]


def test_the_command_shows_an_alignment_and_compares_two_systems(tmp_path, nightgram):
    files = {
        "ref": "we met Ann Lee at the old mill",
        "one": "we met an lee at the mill",
        "two": "we met \x1b[2Jann lee at the old mill",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(f"{text}\n" * 9)
    (tmp_path / "names").write_text("Ann Lee\n")
    printed = nightgram("score", *files, "--alignment", "--names", "names", cwd=tmp_path).stdout
    rows = [line.split() for line in printed.splitlines()]
    assert ["HYP", "we", "met", "an", "lee", "at", "the", "*", "mill"] in rows and ["S", "D"] in rows
    assert (
        ["Names", "18", "9", "0", "0", "50.0%"] in rows
        and "two is better" in printed
        and "\x1b" not in printed
    )


@pytest.mark.parametrize("first", FILES)
def test_any_format_is_scored_against_any_other(score, first):
    for second, text in FILES.items():
        heard = SAVED["utf-16"](text.replace("nine", "ten"))
        [system] = score(FILES[first], heard, form="words", whole=second == "ctm").systems
        assert system.words == Errors(7, 1, 0, 0), second


@pytest.mark.parametrize(
    ("said", "heard", "method", "errors"),
    [
        ("u1 a b\nu2 c d\n", "u2 c d\nu1 a\n", "id", Errors(3, 0, 1, 0)),
        ("a b (utt-1)\nc d (utt-2)\n", "UTT-2 c d\nutt-1\n", "id", Errors(2, 0, 2, 0)),
        ("utt-1 a b\nutt-2 c\n", "utt-2 1 0 1 c\nutt-1 1 1 1 b\nutt-1 1 0 1 a\n", "id", Errors(3)),
        ("a b\nc d\ne f\n", "a b\n\nd e f\n", "line", Errors(4, 0, 2, 1)),
        ("a b c d e f\ng\n", "a\nb c d e f g\n", "whole", Errors(7)),
        ("a b\nc d\n", "a b c d", "whole", Errors(4)),
        ("a b\nc d\n", "", "whole", Errors(0, 0, 4, 0)),
        ("a b (utt-1)\nc d (utt-2)\n", "", "id", Errors(0, 0, 4, 0)),
        ("r A s 0 1 a\nr A s 1 2 b\n", "", "time", Errors(0, 0, 2, 0)),
        ("r A s 1 2 b\nr A s 0 1 a\n", "r.wav 1 0.1 0.2 a\nr.wav 1 1.1 0.2 b\n", "time", Errors(2)),
    ],
)
def test_utterances_are_matched_as_the_files_allow(score, said, heard, method, errors):
    scores = score(said, heard)
    assert (scores.method, scores.systems[0].words) == (method, errors)


def test_an_utterance_that_a_system_lacks_is_reported(score, caplog):
    files = "utt-1 a b\nutt-2 c d\n", "utt-1 a b\n", "utt-1 a b\nutt-2 c\n"
    scores = score(*files)
    assert scores.missing == ["utt-2"] and "lacks 1 of the 2" in caplog.text
    assert [each.words for each in scores.systems] == [Errors(2), Errors(2)]
    assert [each.words.deletions for each in score(*files, count_missing=True).systems] == [2, 1]


def test_systems_that_are_cut_differently_are_compared_on_the_whole_text(score):
    scores = score("a b\nc d\n", "a b\nc x\n", "a b c d\n")
    assert (scores.method, [each.words.errors for each in scores.systems]) == ("whole", [1, 0])


@pytest.mark.parametrize(
    ("said", "heard", "message"),
    [
        ("a (u-1)\nb (u-1)\n", "a (u-1)\n", "0.trn: two utterances are named 'u-1'"),
        ("a (u-1)\n", "a (u-2)\n", "1.trn has 'u-2', which .*0.trn lacks"),
        ("a { b / c (u-1)\n", "a (u-1)\n", "0.trn: a `{` is not closed"),
        ("{ " * 5000 + "(u-1)\n", "a (u-1)\n", "nest over"),
        ("", "a (u-1)\n", "0.trn holds no words"),
    ],
    ids=range(5),
)
def test_a_mistake_names_its_file(score, said, heard, message):
    with pytest.raises(InputError, match=message):
        score(said, heard, suffix=".trn")


@pytest.mark.parametrize(
    "text", ['<?xml version="1.0"?><tt/>', '{"said": "a"}', "token|speaker|ts|end\na|0||"]
)
def test_a_format_that_is_not_read_is_not_taken_for_text(score, text):
    with pytest.raises(InputError, match="no transcript format"):
        score(text, "a")


def test_punctuation_is_no_error_and_spoken_form_reads_numbers(score):
    said, heard = "“Well,” he said—it’s 21 Café Street.", "well he said it's twenty one cafe\u0301 street"
    assert score(said, heard).systems[0].words == Errors(6, 1, 0, 1)
    assert score(said, heard, form="spoken").systems[0].words == Errors(8)


def test_mandarin_is_counted_by_character(score):
    scores = score("今天天气很好，我们去公园。", "今天 天汽 很 好 我们 去 公园")
    assert (scores.by_character, scores.systems[0].words) == (True, Errors(10, 1, 0, 0))


@pytest.mark.parametrize("form", ["words", "spoken"])
def test_proper_nouns_are_the_capitals_that_no_position_explains(score, form):
    said = "The team met Kane in Paris. Kane said I was late. Then we left."
    heard = "a team met cane in paris kane said i was late then we left paris"
    assert score(said, heard, form=form).systems[0].proper_nouns == Errors(2, 1, 0, 1)
    assert score(said.upper(), heard, form=form).systems[0].proper_nouns.rate is None


def test_only_whole_names_count():
    pairs = align(
        ["will", "hughes", "will", "pass", "to", "kane"], ["bill", "hughes", "well", "pass", "to", "hughes"]
    )
    more = align(["a", "goal"], ["a", "kane", "goal"])
    assert name_errors([pairs, more], ["Will Hughes", "Hughes", "Kane"]) == Errors(1, 2, 0, 1)


@pytest.mark.parametrize(
    ("name", "content"), [("names.txt", "# home\nJan Novák\n\n"), ("team.csv", "surname;given\nNovák;Jan\n")]
)
def test_names_come_with_their_surnames_and_cases(tmp_path, name, content):
    (tmp_path / name).write_text(content, "utf-16")
    names = read_names(tmp_path / name, "cs")
    assert {"jan novák", "novák", "novákovi"} <= names and "home" not in names


def test_equal_systems_do_not_differ():
    wrong, right = [align(["a", "b"], ["a"])] * 5, [align(["a"], ["a"])]
    assert [(test.z, test.p) for test in (matched_pairs(wrong, wrong), matched_pairs(right, right))] == [
        (0, 1)
    ] * 2
