import random

import pytest
from hypothesis import given
from hypothesis import strategies as st
from nightgram.hotwords.lookup import Lookup
from nightgram.hotwords.sounds import SoundIndex, letters_of, similarities
from nightgram.hotwords.suggesting import Story, suggest
from nightgram.hotwords.table import Entry, NameTable
from nightgram.live import Hypothesis
from nightgram.live.names import Names
from nightgram.live.words import spread

ARTICLES = [
    ["Marcelo Toledo", "Marcelo", "Toledo", "Buenos Aires", "Obelisk", "Evita"],
    ["Shane Hoffmann", "Hoffmann", "Oregon", "Tuscaloosa", "HoloLens", "Sabrina Ionescu", "Ionescu"],
    ["Dustin Hoffman", "Hoffman", "Iran", "Kathryn Bigelow"],
    ["Iraq", "Martel", "Petr Čech", "Čech"],
]
WORDS = "a and artist at by coach from hollow in lens met of said saved spoke the then they to was we"
NAMES = Lookup(NameTable([Entry(name) for own in ARTICLES for name in own], ARTICLES), WORDS.split())


def hot_words(text, lookup=NAMES, topics=()):
    return suggest(lookup, text.split(), Story(), topics).hot_words


def correct(names, first, second):
    """Returns the corrected text, and the hot words of each second pass."""
    prompts = []
    names.hear(Hypothesis(spread(first.split(), 0, 9), final=True))
    words = names.corrected(NAMES, (), lambda hot: prompts.append(hot) or second.split())
    assert (words[0].start, words[-1].end) == (0, pytest.approx(9))
    return " ".join(word.text for word in words), prompts


@pytest.mark.parametrize(
    ("heard", "name"),
    [
        ("The artist Martello Toledo said", "Marcelo Toledo"),
        ("We met Catherine Bigelow.", "Kathryn Bigelow"),
        ("They met at the Oblisk", "Obelisk"),
        ("saved by Petr Cech", "Petr Čech"),
        ("we met sabrina yonesku", "Sabrina Ionescu"),
    ],
)
def test_a_misheard_name_is_the_first_hot_word(heard, name):
    assert hot_words(heard)[0] == name


def test_a_name_that_is_right_is_not_pulled_towards_a_neighbour():
    assert hot_words("They spoke in Iran") == ["Iran"]
    in_oregon = hot_words("Dustin Hoffman spoke in Tuscaloosa and Oregon")
    assert in_oregon[0] == "Dustin Hoffman" and "Sabrina Ionescu" in in_oregon
    assert not any("Hoffmann" in name for name in in_oregon)


def test_the_story_finds_a_name_in_a_known_one_and_in_ordinary_words():
    text = "Hoffman spoke of the hollow lens"
    assert hot_words(text) == ["Hoffman"]
    assert set(hot_words(f"in Tuscaloosa and Oregon, {text}")[:2]) == {"Hoffmann", "HoloLens"}


def test_a_topic_brings_its_names_and_decides_between_equals():
    entries = [
        Entry("Jon Meyer", 9, 1, "golf", 9),
        Entry("Jon Mayer", 9, 1, "jazz", 9),
        Entry("Augusta", 9, 1, "golf", 8),
    ]
    lookup = Lookup(NameTable(entries), ["we", "met"])
    assert hot_words("we met Jon Mahyer", lookup, ["jazz"]) == ["Jon Mayer"]
    assert hot_words("we met Jon Myer", lookup, ["golf"]) == ["Jon Meyer", "Augusta"]


def test_only_the_name_is_taken_from_a_second_pass_and_it_is_remembered():
    names, first = Names(), "The artist “Martello Toledo’s” coach said."
    right = "The artist “Marcelo Toledo’s” coach said."
    assert correct(names, first, "artist Marcelo Toledo's couch, couch") == (right, [["Marcelo Toledo"]])
    assert correct(names, first, "") == (right, [])


def test_a_name_that_the_second_pass_does_not_find_is_given_up():
    names, first = Names(), "The artist Martello Toledo said"
    assert [correct(names, first, first) for _ in range(3)] == [(first, [["Marcelo Toledo"]])] * 2 + [
        (first, [])
    ]


def test_a_segment_without_a_doubtful_name_is_not_decoded_again():
    assert correct(Names(), "Marcelo Toledo spoke in Iran", "")[1] == []


def test_the_story_lasts_from_one_segment_to_the_next_until_a_new_recording():
    names = Names()
    correct(names, "in Tuscaloosa and Oregon", "")
    assert correct(names, "the hollow lens was", "the HoloLens was")[0] == "the HoloLens was"
    names.start_over()
    assert correct(names, "the hollow lens was", "the HoloLens was") == ("the hollow lens was", [])


@given(
    st.lists(
        st.one_of(
            st.text(max_size=70), st.sampled_from(["Toledo", "Oblisk,", "de", "Oregon", "\ud800", "\n"])
        )
    )
)
def test_any_words_get_only_names_of_the_table(texts):
    assert set(suggest(NAMES, texts, Story()).hot_words) <= {name for own in ARTICLES for name in own}


def test_the_index_finds_what_a_full_scan_finds():
    rng = random.Random(1)
    syllables = [first + second for first in "bdfgklmnprstvz" for second in ("a", "e", "i", "o", "un", "ar")]
    names = list({"".join(rng.choices(syllables, k=rng.randint(3, 6))): 0 for _ in range(20_000)})
    index, found = SoundIndex(names), 0
    for name in rng.sample(names, 40):
        at = rng.randrange(len(name))
        heard = letters_of(name[:at] + rng.choice("aeiouck") + name[at + 1 :])
        found += max(score for _, score in index.alike(heard)) == pytest.approx(
            similarities([heard], names).max()
        )
    assert found >= 39
