import random
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from nightgram.config.topics import TopicSettings
from nightgram.core.names import check_name, slug
from nightgram.topics.sorting import sort_into_topics
from nightgram.topics.tree import Tree

from tests.news import TOPICS, USUAL, collection_of, news


def sort(documents, previous=None, **settings):
    """The tree, and the ids of each topic's documents."""
    collection = collection_of(documents)
    tree, _ = sort_into_topics(
        collection, np.arange(len(collection)), set(), TopicSettings(**settings), previous or Tree()
    )
    ids = dict(zip(collection.keys.tolist(), (document.id for document in documents), strict=True))
    return tree, {name: {ids[key] for key in node.keys.tolist()} for name, node in tree.nodes.items()}


def subjects(members):
    return {name: "+".join(sorted({each.split("-")[0] for each in ids})) for name, ids in members.items()}


@pytest.mark.parametrize("clustering", ["k-means", "lda"])
def test_topics_are_found_named_by_their_words_and_keep_their_names(clustering):
    tree, members = sort(news(range(4), labelled=False), count=3, clustering=clustering)
    assert sorted(subjects(members).values()) == sorted(USUAL)
    for name, subject in subjects(members).items():
        assert any(name.startswith(word) for word in TOPICS[subject].split())
        assert tree.nodes[name].keywords
    _, later = sort(news(range(6), labelled=False), tree, count=3, clustering=clustering)
    assert subjects(later) == subjects(members)


def test_a_new_story_founds_a_topic_which_retires_when_it_dies():
    documents, settings = news(range(8), labelled=False), {"count": 3, "retire_days": 4}
    tree, first = sort(documents, **settings)
    documents += news([8], (*USUAL, "space"), labelled=False)
    tree, members = sort(documents, tree, **settings)
    (story,) = set(members) - set(first)
    assert subjects(members)[story] == "space"
    alive = []
    for number in range(9, 14):
        documents += news([number], labelled=False)
        tree, members = sort(documents, tree, **settings)
        alive.append(story in members)
    assert alive == [True, True, True, False, False]
    assert set(members) == set(first)
    assert sum(map(len, members.values())) == len(documents)


def test_labels_make_a_tree_and_a_document_may_have_several():
    paths = {
        "football": ("Sport/Football", "General"),
        "markets": ("Money",),
        "weather": ("rare", "News > Weather"),
    }
    documents = [
        replace(each, labels=paths[each.labels[0]][-1 if number % 20 else 0 :])
        for number, each in enumerate(news(range(2)))
    ]
    documents += [
        replace(each, id=f"{each.id}b", labels=paths["football"]) for each in news([2], ["football"])
    ]
    tree, members = sort(documents, parents={"Money": "News"})
    assert tree.parents == {"money": "news", "news-weather": "news", "sport-football": "sport"}
    assert members["news"] == members["money"] | members["news-weather"]
    assert members["sport-football"] < members["general-topic"]
    assert "rare" not in members


def test_a_classifier_labels_the_unlabelled():
    _, members = sort(news(range(6)) + news([6], labelled=False))
    assert subjects(members) == {topic: topic for topic in USUAL}
    assert sum(map(len, members.values())) == 7 * 15


@pytest.mark.parametrize(("threshold", "topics"), [("rcut:1", 1), ("rcut:2", 2)])
def test_labelling_has_its_own_threshold(threshold, topics):
    _, members = sort(news(range(6)) + news([6], labelled=False, each=1), label_threshold=threshold)
    assert sum("football-6-0" in ids for ids in members.values()) == topics


@pytest.mark.parametrize(
    "addition",
    [
        lambda rng: "share this on digg reddit stumbleupon tumblr newsvine and fark\n" * 4,
        lambda rng: " ".join(rng.choices(["you", "your", "things", "know", "we're", "twenty"], k=60)),
    ],
    ids=["share buttons", "function words"],
)
def test_a_topic_is_named_by_its_content_words(addition):
    rng = random.Random(1)
    documents = [
        replace(each, text=f"{each.text}\n{addition(rng)}".strip()) if "weather" in each.id else each
        for each in news(range(4), labelled=False)
    ]
    _, members = sort(documents, count=3)
    (name,) = (name for name, subject in subjects(members).items() if subject == "weather")
    assert all(word.startswith(tuple(TOPICS["weather"].split())) for word in name.split("-"))


def test_one_labelled_feed_does_not_swallow_the_rest():
    documents = news(range(4), ["football"]) + news(range(4), ["markets", "weather"], labelled=False)
    _, members = sort(documents, count=2)
    assert subjects(members)["football"] == "football"
    assert sorted(subjects(members).values()) == sorted(USUAL)


def test_a_large_topic_is_divided():
    documents = [replace(each, labels=("news",)) for each in news(range(4))]
    tree, members = sort(documents, subtopic_words=2700)
    assert set(tree.parents.values()) == {"news"}
    assert sorted(subjects(members)[name] for name in tree.parents) == sorted(USUAL)


@given(st.text())
def test_any_label_gives_a_safe_name_or_none(label):
    assert not slug(label) or check_name(slug(label))
