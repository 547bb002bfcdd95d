import math
from collections import Counter
from typing import get_args

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from nightgram import lm
from nightgram.config.event import EventSettings, Feature
from nightgram.event.filters import Relevance
from nightgram.event.index import Index, Label
from nightgram.event.queries import content_phrases, ranked_ngrams
from nightgram.event.ranking import score_passages
from nightgram.event.seed import Seed
from nightgram.event.segment import PASSAGE_TOKENS
from nightgram.event.words import Features, ranked_words

TEXTS = st.lists(
    st.lists(st.sampled_from("abcdefg"), min_size=1, max_size=9).map(" ".join), min_size=1, max_size=6
)


def index_of(texts):
    return Index.of([(Label("", "", str(number)), text.split("\n")) for number, text in enumerate(texts)])


@given(TEXTS)
def test_tfidf_and_overlap_are_the_papers_equations(texts):
    index, seed, bags = (
        index_of(texts),
        lm.Text.from_lines(texts[:1]),
        [Counter(text.split()) for text in texts],
    )

    def vector(bag):
        idf = (math.log((len(bags) + 1) / (sum(word in each for each in bags) + 0.5)) for word in "abcdefg")
        values = np.array(
            [
                (1 + math.log(bag[word])) * weight if word in bag else 0
                for word, weight in zip("abcdefg", idf, strict=True)
            ]
        )
        return values / np.linalg.norm(values)

    assert score_passages(index, seed, "tfidf") == pytest.approx(
        [vector(bags[0]) @ vector(bag) for bag in bags], abs=1e-5
    )
    overlaps = [len(bag.keys() & bags[0].keys()) / (len(bag) + len(bags[0])) for bag in bags]
    assert score_passages(index, seed, "overlap") == pytest.approx(overlaps, abs=1e-5)


def test_passages_hold_whole_sentences_of_one_document():
    index = index_of(["\n".join(["a b c d e f g h i"] * 61), "j " * 300 + "k", "l"])
    assert (index.documents.tolist(), index.sizes.tolist()) == ([0, 0, 0, 1, 2], [210, 200, 200, 302, 2])
    assert index.spread[index.numbers(["a"])] == 1 and index.totals[index.numbers(["j"])] == 300


def test_short_ngrams_count_for_less():
    lines = [["of", "a"]] * 3 + [["neural", "network"]] + [["deep", "learning"]] * 2
    assert ranked_ngrams(lines, 2, 15) == ["deep learning", "neural network", "of a"]
    assert ranked_ngrams(lines, 2, 1)[0] == "of a"


def test_phrases_hold_no_function_words_and_three_words_at_most():
    base = lm.train(lm.Text.from_lines(f"the w{number} the" for number in range(20)), 1)
    phrases = content_phrases([["the", "red", "giant", "star", "cluster", "the", "comet"]], base, 3)
    assert phrases[0] == "red giant star" and set(phrases[1:]) == {"cluster", "comet"}


def test_the_21_features_are_those_of_the_thesis():
    """The text is chosen so that no two features agree, and so none can stand in for another."""
    found = ["a a a b w", "a b b b b w w c", "b w w w", "b c", "a c c"]
    hits = {"one": [0, 1], "two": [1, 2, 3], "three": [2, 4], "without the word": [3, 4]}
    filler = " ".join(["x"] * PASSAGE_TOKENS)
    archive = index_of(
        ["a b", "b", "b c", "b", "w", "w w", f"w x {filler}\nw w {filler}\nb w {filler}", "w", "w"]
    )
    passages, bags, seed = 11, [Counter(text.split()) for text in found], Counter(a=1, b=2)
    idf = {
        word: math.log((passages + 1) / (holding + 0.5)) for word, holding in (("a", 1), ("b", 5), ("w", 7))
    }

    def cosine(bag, weights):
        ours, theirs = ([counts[word] * weights[word] for word in seed] for counts in (bag, seed))
        return np.dot(ours, theirs) / math.hypot(*ours) / math.hypot(*theirs)

    shares = [bag["w"] / bag.total() for bag in bags]
    expected = {"doc-count": 3, "voc-count": 6, "tf-sum": sum(shares)}
    expected |= {"archive-idf": idf["w"], "archive-match": 9, "archive-page": 7, "archive-volume": 5}
    for weighting, weights in (("count", {"a": 1, "b": 1}), ("tfidf", idf)):
        cosines = np.array([cosine(bag, weights) for bag in bags])
        by_query = [cosines[hits[query]].mean() for query in ("one", "two", "three")]
        expected[f"tf-cosine-{weighting}"] = np.dot(shares, cosines)
        for name, summarise in (("max", max), ("min", min), ("avg", np.mean)):
            expected[f"doc-cosine-{weighting}-{name}"] = summarise(cosines[:3])
            expected[f"query-score-{weighting}-{name}"] = summarise(by_query)
    assert len(expected) == 21 and np.diff(sorted(expected.values())).min() > 1e-4

    index = index_of(found)
    hits = {query: np.array(numbers) for query, numbers in hits.items()}
    features = Features(index, np.arange(len(found)), hits, lm.Text.from_lines(["a b b"]), archive)
    [word] = index.numbers(["w"])
    assert {name: features[name][word] for name in get_args(Feature)} == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("score", ["single", "linear", "gmm"])
def test_each_score_puts_words_like_the_seeds_first(score):
    common, rare = [f"c{number}" for number in range(40)], [f"r{number}" for number in range(40)]
    index = index_of([" ".join([*common[at % 3 :], word]) for at, word in enumerate(rare)])
    features = Features(index, np.arange(40), {}, lm.Text.from_lines([" ".join(common[:30])]), index)
    assert set(list(ranked_words(index, features, EventSettings(word_ranking=score)))[:40]) == set(common)


@pytest.mark.parametrize(
    ("settings", "refused"),
    [
        ({}, {}),
        ({"word_score": "median"}, {2: "word score"}),
        ({"word_score": "mean", "min_word_score": -3}, {1: "word score", 2: "word score"}),
        ({"max_perplexity": 100}, {1: "perplexity", 2: "perplexity"}),
    ],
)
def test_documents_are_judged_by_their_words(world, settings, refused):
    index = index_of(["the comet is close", "the oven is xq xr", "xq xr xs the"])
    relevance = Relevance(index, world.base, Seed("", ["the comet is close"]), EventSettings(**settings))
    assert relevance.passing(np.arange(3)).tolist() == [each for each in range(3) if each not in refused]
    assert relevance.refused == refused


def test_a_poor_window_is_cut_out_of_its_sentence(world):
    index = index_of(["the comet is xq xr the close to\nxq xr\nthe oven"])
    text = Relevance(index, world.base, Seed("", []), EventSettings(word_score="median", window=3)).text(
        np.arange(1)
    )
    assert " ".join(text.words[word] for word in text.ids) == "the comet is </s> close to </s> the oven </s>"
