import random

import pytest
from nightgram.transcripts.said import said

FIRST, SECOND = "The ferries are running again.", "We waited six days in the U.S. for this boat."


@pytest.mark.parametrize(
    "layout",
    [
        "Aired May 2, 2019 - 04:00:00 &nbsp; ET JO DOE, TV 10 HOST: {} (BEGIN VIDEO CLIP) UNIDENTIFIED MALE: {} END",
        "THIS IS A RUSH TRANSCRIPT.\n[18:00:05]\nSEN. JO McROE (D-VT), CHAIR (voice-over): {} [applause]\nDOE: {}",
        ">> reporter: {}\n♪♪\n>> {}",
        "0:0:0.0 --> 0:0:4.120\nJane Doe\n{}\n0:0:4.500 --> 0:0:9.40\nJohn Roe\n{}",
        "1\n00:00:01,000 --> 00:00:02,000\nJane Doe: {}\n\n2\n00:00:02,000 --> 00:00:03,000\n{}",
        "Jane Doe  0:03\n{}\n\nSpeaker 2  1:15\n{}",
        "Speaker 1 (00:03):\n{}\nJohn Roe (01:02:03):\n{}",
        "[00:00:01] SPEAKER_00: {}\n00:00:07 SPEAKER_01: {}",
        "Jane Doe: {} (Laughter)\nAudience: {}",
        "host: {}\nhost: {}",
        "主持人：{}（掌声）\n主持人：{}",
    ],
)
def test_only_what_was_said_is_left(layout):
    assert said(layout.format(FIRST, SECOND)).replace("\n", " ") == f"{FIRST} {SECOND}"


@pytest.mark.parametrize(
    "text",
    [
        "9:30 is too late. She ran it in 2:03:59 last year.",
        "Here is the thing: it works at NASA. OK.",
        "THEY WON 3-0 AT 6:30 P.M. AND DR. ROE SAID SO.",
        "Africa: the continent of the future.",
    ],
)
def test_what_was_said_stays(text):
    assert said(text) == text


def test_lines_are_joined_into_sentences_and_backticks_are_apostrophes():
    assert said("I`m here in\nthe `90s.\nGood night.") == "I'm here in the '90s.\nGood night."


def test_any_text_gives_only_words_that_it_had():
    rng = random.Random(0)
    pieces = ["DOE", "Jane", "word", ":", "(", ")", "[", "]", ">>", "0:01", "-->", ".", ",", "\n"]
    for _ in range(500):
        text = " ".join(rng.choices(pieces, k=rng.randrange(30)))
        assert set(said(text).split()) <= set(pieces)
