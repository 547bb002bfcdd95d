import math
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from nightgram.live import Hypothesis, LiveSettings, Word, merge
from nightgram.live.detector import Detector
from nightgram.live.window import Window, recency

from tests.live.speech import timed

THESIS = {
    "constant": lambda i, n: 1,
    "linear": lambda i, n: i / n,
    "sigmoid": lambda i, n: 1 / (1 + math.exp(-0.25 * (i - n / 2))),
    "logarithmic": lambda i, n: math.log(i, n),
    "exponential": lambda i, n: i ** (5 / math.log10(n)) / 10**5,
}
PARENTS = {"chelsea": "football", "arsenal": "football"}


def texts(words):
    return " ".join(word.text for word in words)


@pytest.mark.parametrize("weighting", THESIS)
def test_weightings_are_the_thesis_s(weighting):
    expected = [THESIS[weighting](i, 50) for i in range(1, 51)]
    assert recency(weighting, np.arange(1.0, 51), 50) == pytest.approx(expected)
    assert list(recency(weighting, np.ones(1), 1)) == [1]


@pytest.mark.parametrize(
    ("settings", "seen"),
    [
        ({"drop": 2, "keep": 3}, "d e f"),
        ({"drop": 0, "keep": 100}, "a b c d e f g h"),
        ({"drop": 9, "keep": 3}, ""),
        ({"unit": "seconds", "drop": 1, "keep": 2}, "d e f g"),
    ],
)
def test_the_window_is_cropped_across_utterances(settings, seen):
    window = Window(LiveSettings(**settings))
    window.add(Hypothesis(timed("a b c d e"), final=True), 2.5)
    window.add(Hypothesis(timed("wrong", 2.5)), 3)
    window.add(Hypothesis(timed("f g h", 2.5)), 4)
    assert texts(window.crop(4.5)[0]) == seen


def test_a_recogniser_need_not_mark_the_end_of_an_utterance():
    window = Window(LiveSettings(drop=0))
    for words in (timed("a"), timed("a b"), timed("c", 1), timed("c d", 1)):
        window.add(Hypothesis(words), words[-1].end)
    assert texts(window.crop(2)[0]) == "a b c d"


def test_a_lattice_s_words_count_by_their_posteriors():
    window = Window(LiveSettings(evidence="lattice", drop=0, weighting="constant"))
    window.add(Hypothesis(timed("sail"), True, [Word("sail", 0, 0.5, 0.7), Word("sale", 0, 0.5, 0.3)]), 1)
    window.add(Hypothesis(timed("on", 1)), 1.5)
    words, weights = window.crop(1.5)
    assert (texts(words), list(weights)) == ("sail sale on", [0.7, 0.3, 1])


def detected(named, steadiness=3):
    detector = Detector(steadiness)
    return [
        "+".join(detector.update(each.split("+"), now, PARENTS)) for now, each in enumerate(named.split())
    ]


def test_a_topic_counts_once_it_has_been_named_throughout():
    assert detected("a a a a b a b b b b") == ["", "", "", "a", "a", "a", "a", "a", "a", "b"]
    assert detected("a b", steadiness=0) == ["a", "b"]
    assert detected("a a+b a+b a+b a+b")[-2:] == ["a", "a+b"]


def test_wavering_between_subtopics_gives_their_parent_but_a_blip_changes_nothing():
    assert detected("chelsea arsenal chelsea arsenal")[-1] == "football"
    assert set(detected("chelsea chelsea chelsea chelsea arsenal chelsea chelsea chelsea")[3:]) == {"chelsea"}


def test_the_adapted_words_overlay_the_general_but_for_their_edges():
    general, adapted = timed("a b c d e f g h i j", step=1), timed("C D E F G H I", 2, 1)
    assert texts(merge(general, adapted, start=2, end=9)) == "a b c d E F G h i j"
    assert texts(merge(general, adapted, start=2)) == "a b c d E F G H I"
    assert texts(merge(general, adapted[:3], start=2, end=5)) == texts(general)
    assert texts(merge(general, [])) == texts(general)


def test_the_joint_is_where_both_decoders_start_a_word():
    general = [Word("a", 0, 2), Word("recognise", 2, 4), Word("speech", 4, 5), Word("now", 5, 6)]
    adapted = [Word("WRECK", 1, 2.6), Word("NICE", 2.6, 4), Word("BEACH", 4, 5), Word("NOW", 5, 6)]
    assert texts(merge(general, adapted, start=0.7)) == "a recognise BEACH NOW"


lengths = st.lists(st.integers(1, 12), min_size=1, max_size=40)


@given(lengths, lengths, st.integers(0, 100), st.booleans())
def test_merging_keeps_words_in_order_and_loses_none_where_the_decoders_agree(own, other, edge, broken_off):
    def words(lengths, start=0):
        return [Word("w", a / 10, b / 10) for a, b in pairwise(np.cumsum([start, *lengths]).tolist())]

    general, adapted = words(own), words(other, edge)
    merged = merge(general, adapted, edge / 10, adapted[-1].end if broken_off else None)
    assert all(a.start < b.end and a is not b for a, b in pairwise(merged))
    agreeing = [word for word in general if word.start >= edge / 10]
    assert merge(general, agreeing, edge / 10, general[-1].end if broken_off else None) == general
