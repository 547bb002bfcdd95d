from nightgram.releases.recipe import Topic
from nightgram.tuning.preparing import most_useful


def chosen(topics, count, before=(), **tokens):
    return most_useful(topics, dict.fromkeys(topics, 1e6) | tokens, count, before)


def test_a_small_topic_that_gains_much_beats_a_large_one_that_gains_little():
    topics = {
        "world": Topic(words=300, gain=0.02),
        "football": Topic(words=100, gain=0.25),
        "misc": Topic(words=900, gain=0.001, fallback=True),
    }
    assert chosen(topics, 3) == ["football", "world", "misc"]


def test_a_parent_is_not_prepared_beside_its_near_twin():
    topics = {
        "sport": Topic(words=100, gain=0.2),
        "sport-football": Topic(words=90, gain=0.21, parent="sport"),
        "sport-golf": Topic(words=10, gain=0.4, parent="sport"),
        "books": Topic(words=20, gain=0.05),
    }
    assert chosen(topics, 4) == ["sport", "sport-golf", "books"]


def test_a_gain_that_rests_on_a_few_tokens_counts_little():
    topics = {"lucky": Topic(words=100, gain=0.6), "sure": Topic(words=100, gain=0.2)}
    assert chosen(topics | {"dull": Topic(words=100, gain=0.02)}, 1, lucky=50) == ["sure"]


def test_a_prepared_topic_keeps_its_place_against_a_slightly_better_one():
    topics = {"old": Topic(words=100, gain=0.1), "new": Topic(words=120, gain=0.1)}
    assert [chosen(topics, 1), chosen(topics, 1, ["old"])] == [["new"], ["old"]]
    assert chosen(topics | {"new": Topic(words=200, gain=0.1)}, 1, ["old"]) == ["new"]
