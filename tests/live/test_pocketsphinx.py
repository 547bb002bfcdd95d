import json
import math
import random
import signal
import subprocess
import sys
import time

import pocketsphinx
import psutil
import pytest
import soundfile
import soxr
from nightgram import lm
from nightgram.accuracy import align, word_errors
from nightgram.exports.sphinx import write_trie
from nightgram.live import Caption, Image, TopicChange, Word
from nightgram.live.output import HEADERS, render
from nightgram.transcripts import read_transcript

from tests.live.speech import script, timed

SENTENCES = script("gardens", "baking", each=3)
SAID = " ".join(SENTENCES).split()
OPTIONS = ["--no-guess", "--keep", "12", "--steadiness", "2"]


@pytest.fixture(scope="module")
def speech(speak):
    return speak(SENTENCES)


def errors(text):
    return word_errors([align(SAID, text.split())]).errors


def of_kind(kind, text):
    return [event for event in map(json.loads, text.splitlines()) if event["type"] == kind]


@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize("pruned", [False, True])
def test_pocketsphinx_reads_the_probabilities_that_were_written(tmp_path, order, pruned):
    rng = random.Random(order)
    lines = [" ".join(f"w{int(rng.paretovariate(0.4)) % 3000}" for _ in range(20)) for _ in range(3000)]
    model = lm.train(lm.Text.from_lines(lines), order)
    model = lm.prune(model, 1e-5) if pruned and order > 1 else model
    write_trie(model, tmp_path / "model.lm.bin")
    theirs = pocketsphinx.NGramModel.readfile(str(tmp_path / "model.lm.bin"))
    for line in lines[:300]:
        for words in (line.split()[:2], line.split()[:2][::-1]):
            expected = lm.score(model, lm.Text.from_lines([" ".join(words)]))[1]
            assert theirs.prob([*words[::-1], "<s>"]) * math.log10(1.0001) == pytest.approx(
                expected, abs=1e-3
            )


@pytest.mark.parametrize("evidence", ["best-path", "lattice"])
def test_the_topic_s_model_spells_what_the_general_one_cannot(host, speech, nightgram, evidence):
    options = ["--evidence", "lattice", "--keep", 5] if evidence == "lattice" else []
    said = nightgram("live", host, speech, "--partials", *OPTIONS, *options).stdout
    assert [change["image"] for change in of_kind("topic", said)] == ["gardens", "baking"]
    live, general = (" ".join(each[key] for each in of_kind("caption", said)) for key in ("text", "general"))
    assert "flower" in live and "flower" not in general
    assert errors(live) < errors(general) < 8 and len(of_kind("partial", said)) > 30


def test_piped_stereo_gives_captions_that_a_reader_takes(host, speech, nightgram, tmp_path):
    samples, rate = soundfile.read(speech)
    soundfile.write(tmp_path / "in.wav", soxr.resample(samples, rate, 44_100)[:, None].repeat(2, 1), 44_100)
    with (tmp_path / "in.wav").open("rb") as pipe:
        nightgram("live", host, "-o", tmp_path / "out.vtt", *OPTIONS, stdin=pipe)
    captions = read_transcript(tmp_path / "out.vtt")
    assert captions.format == "vtt" and errors(captions.text) < 8
    assert captions.utterances[-1].end == pytest.approx(len(samples) / rate, abs=1)
    assert "\nNOTE 00:00:" in (tmp_path / "out.vtt").read_text()


def test_words_stay_text_in_captions():
    cue = render(Caption([Word("<b>", 0, 1), Word("-->", 1, 2), Word("r&b", 3599, 3600.5)], []), "vtt")
    assert (
        cue == "00:00:00.000 --> 00:00:02.000\n&lt;b&gt; --&gt;\n\n00:59:59.000 --> 01:00:00.500\nr&amp;b\n\n"
    )


@pytest.mark.parametrize("style", ["text", "jsonl", "vtt"])
def test_what_is_written_can_be_scored(style, tmp_path, nightgram):
    change = TopicChange(0, Image(("gardens",), tmp_path, 1))
    events = [change, Caption(timed("a rose"), []), change, Caption(timed("is a nose", 5), [])]
    (tmp_path / "heard").write_text(HEADERS.get(style, "") + "".join(render(each, style) for each in events))
    (tmp_path / "said").write_text("A rose is a rose.")
    assert (
        json.loads(nightgram("score", tmp_path / "said", tmp_path / "heard", "--json").stdout)["wer"] == 0.2
    )


def test_killed_decoders_and_an_interrupt_lose_no_words(host, speech):
    audio = soundfile.read(speech, dtype="int16")[0].tobytes()
    command = [sys.executable, "-m", "nightgram", "live", host, "--partials", *OPTIONS]
    process = psutil.Popen(command, **dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE))
    lines = []

    def give(part, until):
        process.stdin.write(part)
        process.stdin.flush()
        while not lines or json.loads(lines[-1]).get("end", 0) < until:
            lines.append(process.stdout.readline().decode())

    seconds = len(audio) / 32_000
    give(audio[:200_000], 4)
    for child in process.children():
        child.kill()
    give(audio[200_000:] + bytes(8000), seconds - 0.6)
    time.sleep(1)
    family = process.children()
    process.send_signal(signal.SIGINT)
    process.wait(300)
    said = "".join(lines) + process.stdout.read().decode()
    assert b"decoder failed" in process.communicate()[1] and process.returncode == 0
    assert errors(" ".join(each["text"] for each in of_kind("caption", said))) < 8
    assert not any(child.is_running() for child in family)
