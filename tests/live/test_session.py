"""Sessions with a made-up recogniser, whose audio is words. With an adapted image it writes them in capitals."""

import threading
import time

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from nightgram.live import Caption, Hypothesis, LiveSettings, Loop, Session, TopicChange, session

from tests.live.speech import script, timed

SENTENCES = script("sailing", "gardens")
SAID = " ".join(SENTENCES).split()


class Reader:
    def __init__(self, trouble=lambda adapted: None):
        self.trouble = trouble

    def begin(self, image, state):
        self.adapted, self.words = image.name != "general", []

    def feed(self, audio):
        self.trouble(self.adapted)
        self.words.append(audio.decode().upper() if self.adapted else audio.decode())
        return self.finish()

    def finish(self):
        return Hypothesis(timed(" ".join(self.words)))

    def close(self):
        pass


def run(host, decoder=Reader, sentences=SENTENCES, **options):
    options = {"keep": 12, "steadiness": 2, "mode": "offline"} | options
    events, now = [], 0
    with Loop(host, LiveSettings(**options)) as loop, Session(loop, decoder) as listening:
        for sentence in sentences:
            for word in sentence.split():
                events += listening.feed(word.encode(), now, now := now + 0.5)
            events += listening.pause(now := now + 0.5)
        events += listening.finish()
    words = [word.text for event in events if isinstance(event, Caption) for word in event.words]
    return words, [event for event in events if isinstance(event, TopicChange)]


def test_the_words_before_a_swap_are_decoded_again(host):
    words, changes = run(host, redecode=10)
    assert words == [word.upper() for word in SAID]
    assert [change.image.name for change in changes] == ["sailing", "gardens"]
    late, later_changes = run(host, redecode=0)
    assert late[0] == SAID[0] and late[-1] == SAID[-1].upper()
    assert later_changes[-1].time > changes[-1].time + 5


@settings(max_examples=8, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.floats(0, 12), st.floats(0, 3), st.sampled_from([1, 2, 8]))
def test_no_word_is_lost_or_doubled_wherever_a_swap_falls(host, redecode, trim, joined):
    sentences = [" ".join(SENTENCES[at : at + joined]) for at in range(0, len(SENTENCES), joined)]
    words, changes = run(host, sentences=sentences, redecode=redecode, merge_trim=trim)
    assert [word.lower() for word in words] == SAID and words[-1].isupper()
    assert sorted(times := [change.time for change in changes]) == times


@pytest.mark.parametrize("which", ["adapted", "general"])
def test_no_word_is_lost_when_a_decoder_fails_once(host, which, caplog):
    calls = iter(range(10**6))

    def trouble(adapted):
        if adapted == (which == "adapted") and next(calls) == 12:
            raise RuntimeError("out of order")

    words, _ = run(host, lambda: Reader(trouble))
    assert [word.lower() for word in words] == SAID and words[-1].isupper()
    assert f"The {which} decoder failed" in caplog.text


def test_the_general_decoder_carries_on_if_the_adapted_one_never_works(host):
    words, changes = run(host, lambda: Reader(lambda adapted: 1 / (not adapted)))
    assert words == SAID and [change.image.name for change in changes] == ["general"]


def test_the_words_so_far_survive_a_general_decoder_that_cannot_go_on(host):
    broken = []
    with Loop(host) as loop, Session(loop, lambda: Reader(lambda _: 1 / (not broken))) as listening:
        listening.feed(b"hello", 0, 0.5)
        broken.append(True)
        with pytest.raises(ZeroDivisionError):
            listening.feed(b"there", 0.5, 1)
        assert listening.finish()[-1].words == timed("hello")


def test_live_captions_do_not_wait_for_an_adapted_decoder_that_hangs(host, monkeypatch):
    monkeypatch.setattr(session.Session, "_grace", lambda *_: 0)  # as if the audio came in real time
    released = threading.Event()
    words, _ = run(
        host, lambda: Reader(lambda adapted: adapted and released.wait()), script("baking"), mode="online"
    )
    released.set()
    assert words == " ".join(script("baking")).split()


@pytest.mark.parametrize("mode", ["online", "offline"])
def test_a_file_does_not_run_ahead_of_a_slow_adapted_decoder(host, mode):
    options, delays, now = LiveSettings(keep=12, steadiness=2, mode=mode), [], 0
    with (
        Loop(host, options) as loop,
        Session(loop, lambda: Reader(lambda adapted: time.sleep(0.005 * adapted))) as listening,
    ):
        for sentence in SENTENCES * 2:
            for word in sentence.split():
                events = listening.feed(word.encode(), now, now := now + 0.5)
                captions = [event for event in events if isinstance(event, Caption)]
                delays += [now - each.words[-1].end for each in captions if each.words[-1].start > 60]
            listening.pause(now)
    assert delays and max(delays) <= options.redecode + 0.5
