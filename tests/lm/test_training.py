import logging
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from nightgram import lm
from nightgram.errors import InputError

SPECIALS = ["<unk>", "<s>", "</s>"]
texts = st.lists(
    st.lists(st.sampled_from(["a", "b", "c", "é", "!", "<unk>"]), min_size=1, max_size=7).map(" ".join),
    min_size=1,
    max_size=12,
)


@given(
    texts,
    st.integers(1, 6),
    st.sampled_from(["kneser-ney", "witten-bell"]),
    st.lists(st.integers(1, 3), min_size=1, max_size=6).map(sorted),
    st.none() | st.lists(st.sampled_from(["a", "b", "z", "</s>"])),
)
def test_every_context_sums_to_one(arpa, lines, order, smoothing, min_counts, vocabulary):
    text = lm.Text.from_lines(lines)
    model = lm.train(text, order, smoothing=smoothing, min_counts=min_counts[:order], vocabulary=vocabulary)
    arpa(model).assert_normalised()


@given(texts, st.integers(2, 6), st.integers(1, 3))
def test_model_lists_just_the_ngrams_that_are_frequent_enough(arpa, lines, order, least):
    padded = [("<s>", *line.split(), "</s>") for line in lines]
    seen = Counter(
        words[at : at + n]
        for words in padded
        for n in range(2, order + 1)
        for at in range(len(words) - n + 1)
    )
    listed = arpa(lm.train(lm.Text.from_lines(lines), order, min_counts=[1, least])).probabilities
    assert {ngram for ngram in listed if len(ngram) > 1} == {n for n, count in seen.items() if count >= least}


@pytest.mark.parametrize(
    ("order", "min_counts"), [(1, [1]), (2, [1, 2]), (3, [2, 2, 3]), (4, [1]), (5, [1, 1, 2]), (6, [1])]
)
@pytest.mark.parametrize("ending", [[], ["w1 newest", "w1 newest", "w2 w1 newest"]])
def test_training_matches_a_live_lmplz(tmp_path, arpa, peer, sentences, order, min_counts, ending):
    text, expected = tmp_path / "text", tmp_path / "lmplz.arpa"
    text.write_text("\n".join([*sentences(400, order, words=2000), "", *ending, ""]))
    options = ["-S", "60M", "--vocab_estimate", 5000, "-T", tmp_path, "--discount_fallback"]
    pruning = ["--prune", *(count - 1 for count in min_counts)]
    peer("lmplz", "-o", order, *options, *pruning, "--text", text, "--arpa", expected)
    model = lm.train(lm.Text.read(text, keep_blank_lines=True), order, min_counts=min_counts)
    arpa(model).assert_matches(arpa(expected))


def test_witten_bell_matches_a_live_srilm(tmp_path, arpa, peer, sentences):
    text, expected = tmp_path / "text", tmp_path / "srilm.arpa"
    text.write_text("\n".join([*sentences(300), ""]))
    peer("ngram-count", "-wbdiscount", "-interpolate", "-gt3min", 1, "-unk", "-text", text, "-lm", expected)
    arpa(lm.train(lm.Text.read(text), 3, smoothing="witten-bell")).assert_matches(arpa(expected))


def test_witten_bell_follows_its_formula(arpa):
    model = arpa(lm.train(lm.Text.from_lines(["a b", "a b", "a c"]), 2, smoothing="witten-bell"))
    unigram = (2 + 4 / 5) / (9 + 4)  # nine tokens of four types, over five words with <unk>
    assert 10 ** model.score(("a", "b")) == pytest.approx((2 + 2 * unigram) / (3 + 2))


def test_words_that_never_occur_stay_out_and_their_order_does_not_matter(arpa):
    text = lm.Text([*SPECIALS, "z", "unused", "a"], np.array([3, 5, 0, 2, 5, 2], np.int32))
    model = lm.train(text)
    assert model.words == [*SPECIALS, "a", "z"]
    arpa(model).assert_matches(arpa(lm.train(lm.Text.from_lines(["z a <unk>", "a"]))))


def test_fixed_vocabulary_is_kept_exactly_and_other_words_count_as_unknown(arpa):
    model = lm.train(
        lm.Text.from_lines(["a b c", "a d"]), 2, vocabulary=["new", "a", "a", "<s>"], min_counts=[2]
    )
    assert model.words == [*SPECIALS, "a", "new"]
    assert ("a", "<unk>") in arpa(model).probabilities
    assert model.knows(["new", "b", "<unk>", "two\nlines", ""]).tolist() == [True, False, False, False, False]


def test_vocabulary_in_another_letter_case_is_named(caplog):
    lm.train(lm.Text.from_lines(["a b c"]), smoothing="witten-bell", vocabulary=["A", "B"])
    assert "only in upper case" in caplog.text


def test_small_text_falls_back_with_one_notice(caplog):
    with caplog.at_level(logging.WARNING):
        lm.train(lm.Text.from_lines(["a b"]))
    assert ["fallback discounts" in message for message in caplog.messages] == [True]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"order": 0}, "from 1 to 6"),
        ({"order": 7}, "from 1 to 6"),
        ({"smoothing": "laplace"}, "kneser-ney or witten-bell"),
        ({"min_counts": [1, 3, 2]}, "must not fall"),
        ({"min_counts": [0, 1]}, "at least 1"),
        ({"min_counts": [1, 1, 1, 2]}, "order is 3"),
        ({"vocabulary": ["new york"]}, "white space"),
        ({"vocabulary": [""]}, "empty"),
    ],
)
def test_bad_settings_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        lm.train(lm.Text.from_lines(["a b"]), **options)


@pytest.mark.parametrize(
    ("ids", "message"),
    [
        ([], "empty"),
        ([2, 2], "empty"),
        ([3], "end with"),
        ([4, 2], "indices"),
        ([-1, 2], "indices"),
        ([1, 3, 2], "<s>"),
    ],
)
def test_unsound_ids_are_refused(ids, message):
    with pytest.raises(InputError, match=message):
        lm.train(lm.Text([*SPECIALS, "a"], np.array(ids, np.int32)))
