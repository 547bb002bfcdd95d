import gzip
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st
from nightgram.errors import InputError
from nightgram.transcripts import read_transcript

SAID = "the café opens at nine it closes late"
FILES = {
    "ctm": ";; a comment\n"
    + "".join(f"rec A {0.3 * at:.2f} 0.25 {word} 0.9\n" for at, word in enumerate(SAID.split())),
    "stm": ";; labels\nrec A ann 0.0 2.0 <o,f0> the { café / cafe } opens at nine\n"
    "rec A ann 2.0 3.0 IGNORE_TIME_SEGMENT_IN_SCORING\nrec A bob 3.0 4.0 it [noise] closes (late)\n",
    "trn": "the café opens at nine (rec-1)\nit closes late (rec-2)\n",
    "kaldi": "rec-1 the café opens <unk> at nine\nrec-2 it closes late\n",
    "srt": "1\n00:00:01,000 --> 00:00:02,000\n<i>the café</i>\nopens at nine\n\n"
    "2\n00:00:02,000 --> 00:00:03,500\n- it closes late [door slams]\n",
    "vtt": "WEBVTT\n\nNOTE not said\n\nintro\n00:01.000 --> 00:02.000 align:start\n<v Ann>the caf&eacute; opens at nine"
    "\n\nNOTE nor this\n\n00:02.000 --> 00:03.500\nit closes late\n",
    "sbv": "0:00:01.000,0:00:02.000\nthe café opens at nine\n\n0:00:02.000,0:00:03.500\n>> it closes late\n",
    "whisper": json.dumps(
        {"segments": [{"start": 1, "end": 2, "text": " the café opens at nine"}, {"text": " it closes late"}]}
    ),
    "text": "the café opens at nine\n\nit closes late\n",
}
SAVED = {
    "plain": str.encode,
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "utf-16": lambda text: text.encode("utf-16"),
    "bom and blank lines": lambda text: f"\n{text}\n\n".encode("utf-8-sig"),
    "gzip": lambda text: gzip.compress(text.encode()),
}


def read(folder, content, name="saved.txt"):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return read_transcript(folder / name, language="en")


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("format", FILES)
def test_each_format_is_known_by_its_content_however_it_was_saved(tmp_path, format, saved):
    transcript = read(tmp_path, SAVED[saved](FILES[format]))
    assert (transcript.format, transcript.text.split()) == (format, SAID.split())


@pytest.mark.parametrize("columns", ["rec\t1\tann\t", ""])
def test_the_seven_column_stm_gives_its_last_column(tmp_path, columns):
    transcript = read(tmp_path, f"{columns}0.0\t3.48\t<../my audio/1.wav>\tthe b_ b_ c_ said [ciao]\n")
    assert [(each.text, each.end) for each in transcript.utterances] == [("the b b c said ciao", 3.48)]


def test_a_ctm_is_put_in_order_and_cut_at_pauses(tmp_path):
    lines = [
        "r A 5.0 0.2 three",
        "r A 0.0 0.2 one",
        "r A * * <ALT_BEGIN>",
        "r A 0.3 0.2 two(2)",
        "r A * * <ALT>",
    ]
    transcript = read(
        tmp_path, "\n".join([*lines, "r A 0.3 0.2 too", "r A * * <ALT_END>", "r B 0.1 0.2 yes"])
    )
    assert [each.text for each in transcript.utterances] == ["one two", "three", "yes"]


def test_cues_are_joined_into_their_sentences(tmp_path):
    cues = "0:00:01.000,0:00:02.000\nToday we cover\n\n0:00:02.000,1:00:03.000\ntwo topics.\n"
    transcript = read(tmp_path, cues)
    assert (transcript.text, transcript.utterances[1].end) == ("Today we cover two topics.", 3603)


def test_a_cue_may_be_a_number_or_empty(tmp_path):
    cues = "1\n00:00:01,000 --> 00:00:02,000\n\n2\n00:00:02,000 --> 00:00:03,000\n1984\n\n"
    assert read(tmp_path, cues + "3\n00:00:03,000 --> 00:00:04,000\nyes\n").text == "1984\nyes"


@pytest.mark.parametrize(
    "text", ["1. Apples\n2. Pears\n", "Intel (US)\nNokia (FI)\n", "B12\nH2O\n", "2019 was good\n"]
)
def test_lists_are_not_taken_for_records(tmp_path, text):
    assert read(tmp_path, text).format == "text"


def test_a_bad_line_is_named(tmp_path):
    with pytest.raises(InputError, match=r"call.ctm, line 10: expected a recording"):
        read(tmp_path, FILES["ctm"] + "rec A 9.0\n", "call.ctm")


@given(st.sampled_from(sorted(FILES)), st.integers(0, 200), st.integers(0, 20), st.binary(max_size=8))
def test_a_damaged_file_is_read_or_refused(tmp_path_factory, format, at, lost, noise):
    data = FILES[format].encode()
    try:
        transcript = read(
            tmp_path_factory.getbasetemp(), data[:at] + noise + data[at + lost :], f"damaged.{format}"
        )
    except InputError as error:
        assert "damaged" in str(error)
    else:
        assert len(transcript.text) <= 2 * len(data)


@pytest.mark.parametrize(
    ("name", "format", "opening"),
    [
        ("ctm/earnings21-rev-4386541.ctm", "ctm", "welcome to the cumulus media"),
        ("ctm/sctk-lvc_hyp.ctm", "ctm", "THEY PRIDE ABOUT A;S FAR"),
        ("stm/sctk-lvc_ref.stm", "stm", "i've um a;s far as i'm concerned i find"),
        ("trn/sctk-csrnab.ref.trn", "trn", "AS COMPETITION IN THE MUTUAL"),
        ("kaldi/text", "kaldi", "BECAUSE YOU WERE SLEEPING"),
        ("srt/pysrt-no-indexes.srt", "srt", "About 2 months ago I found myself on the comment"),
        ("vtt/youtube_dl.vtt", "vtt", "yeah what this will happen is I'm telling"),
        ("vtt/comments.vtt", "vtt", "Ta en kopp varmt te. Det är inte varmt. Har en kopp te."),
        ("lecture/shell-tools.sbv", "sbv", "Okay, welcome back. Today we're gonna"),
        ("whisper/gloria.mp3.words.json", "whisper", "Hello. How are you?"),
        ("broadcast/qt_kaldi_hypothesis.txt", "text", "tonight the prime minister"),
    ],
)
def test_files_from_real_tools(shared, tmp_path, name, format, opening):
    transcript = read(tmp_path, (shared / "samples/asr-formats" / name).read_bytes())
    assert transcript.format == format
    assert " ".join(transcript.text.split()).startswith(opening)


def test_a_legacy_code_page_gives_the_same_captions(shared):
    texts = [
        read_transcript(shared / f"samples/asr-formats/srt/pysrt-{name}.srt")
        for name in ("utf-8", "windows-1252")
    ]
    assert texts[0].utterances[5:100] == texts[1].utterances[5:100]
    assert "中" not in texts[1].text and "é" in texts[1].text
