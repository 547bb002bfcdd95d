import json

import numpy as np
import pytest
from nightgram.config.topics import TopicSettings
from nightgram.errors import InputError
from nightgram.topics.classifiers import train_identifier
from nightgram.topics.extending import teach_names
from nightgram.topics.features import Bags
from nightgram.topics.identifier import Identifier, _digamma
from nightgram.topics.thresholds import Threshold
from scipy.special import digamma

from tests.news import USUAL, article, collection_of, news

KINDS = ["naive-bayes", "svm", "calibrated-svm", "fasttext", "lda"]


def trained(kind):
    collection = collection_of(news(range(3)))
    rows = {topic: np.flatnonzero([topic in labels for labels in collection.labels]) for topic in USUAL}
    bags = Bags.of(collection, np.arange(len(collection)), set())
    return train_identifier(bags, rows, TopicSettings(identifier=kind)), bags, rows


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_tells_unseen_text_from_its_file_and_trains_to_the_same_bytes(kind, tmp_path):
    for name in ("first.npz", "second.npz"):
        trained(kind)[0].save(tmp_path / name)
    assert (tmp_path / "first.npz").read_bytes() == (tmp_path / "second.npz").read_bytes()
    identifier = Identifier.load(tmp_path / "first.npz")
    for topic in USUAL:
        assert list(identifier.identify(article(topic, 9, 0, sentences=4).upper().split())) == [topic]
    scores = identifier.identify(["goal", "rain"], threshold="rcut:3")
    assert kind == "svm" or sum(scores.values()) == pytest.approx(1)
    assert identifier.identify(["quux"]) == {}


@pytest.mark.parametrize("kind", KINDS)
def test_a_taught_name_tells_its_topic_and_a_common_word_does_not(kind):
    identifier = trained(kind)[0]
    taught = teach_names(identifier, {"weather": {"quarrie", "the"}, "curling": {"teel"}})
    assert list(taught.identify(["quarrie"] * 3)) == ["weather"]
    assert "teel" not in taught.words
    text = article("markets", 3, "unseen").split()
    assert taught.identify(text) == pytest.approx(identifier.identify(text))


def test_the_svm_gives_scikit_learns_margins():
    from sklearn.svm import LinearSVC

    identifier, bags, rows = trained("svm")
    wanted = np.isin(np.arange(bags.counts.shape[0]), rows["football"])
    vectors = bags.vectors.toarray()
    theirs = LinearSVC().fit(vectors, wanted).decision_function(vectors[:1])[0]
    first = bags.counts[[0]]
    assert identifier.scores(first.indices, first.data)[0] == pytest.approx(theirs, abs=0.02)


def test_weights_decide_between_words_of_two_topics():
    identifier = trained("naive-bayes")[0]
    assert list(identifier.identify(["goal", "rain"], [1, 0.1])) == ["football"]
    assert list(identifier.identify(["goal", "rain"], [0.1, 1])) == ["weather"]


def test_digamma_matches_scipy():
    values = np.geomspace(1e-3, 1e3, 30)
    assert _digamma(values) == pytest.approx(digamma(values), abs=1e-4)


@pytest.mark.parametrize(
    ("text", "scores", "chosen"),
    [
        ("rcut:2", [0.1, 0.5, 0.4], [1, 2]),
        ("fixedcut:0", [-0.1, 0.5, -0.4], [1]),
        ("fixedcut:0.6", [0.1, 0.5, 0.4], []),
        ("relcut:0.5", [0.2, 0.5, 0.3], [1, 2]),
        ("relcut:0.5", [-0.9, -0.2, -0.3], [1]),
        ("mcut", [0.1, 0.4, 0.35, 0.15], [1, 2]),
        ("mcut", [1.0], [0]),
    ],
)
def test_thresholds_choose_as_the_thesis_defines_them(text, scores, chosen):
    assert Threshold.parse(text).choose(np.array(scores)).tolist() == chosen


def test_a_newer_or_damaged_identifier_is_refused(tmp_path):
    header = np.frombuffer(json.dumps({"holds": "topic identifier", "format": 2}).encode(), np.uint8)
    np.savez(tmp_path / "new.npz", header=header)
    np.savez(tmp_path / "pickled.npz", header=np.array([{}], object))
    with pytest.raises(InputError, match="Upgrade"):
        Identifier.load(tmp_path / "new.npz")
    with pytest.raises(InputError, match=r"pickled\.npz is not"):
        Identifier.load(tmp_path / "pickled.npz")
