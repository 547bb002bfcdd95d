from itertools import product

import kenlm
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from nightgram import lm
from nightgram.rosters.expansion import expand
from nightgram.rosters.person import Person
from nightgram.rosters.sample import Sample

PEOPLE = [Person("Zed", "Quarrie"), Person("Yara", "van Oort"), Person("Zed", "Young")]


def chance(model, words):
    """Of the last word, after the others."""
    return 10 ** float(lm.score(model, lm.Text.from_lines([words]))[-2])


@pytest.fixture(scope="module")
def base(sample):
    return lm.train(lm.Text(sample.words, np.concatenate(sample.spoken)), 3)


@pytest.fixture(scope="module")
def adapted(builder, base, sample):
    return builder().adapt(base, PEOPLE, sample).model


def test_an_unseen_name_is_likely_where_names_stand_and_only_there(adapted):
    assert chance(adapted, "then quarrie") > 0.03 > 100 * chance(adapted, "and the quarrie")
    assert chance(adapted, "won by yara") > 0.03
    assert chance(adapted, "it was quarrie's") > 0.03


def test_a_name_goes_on_and_is_followed_as_names_are(adapted):
    assert chance(adapted, "by yara van") > 0.8
    assert chance(adapted, "by yara van oort") > 0.4
    assert chance(adapted, "then quarrie scored") > 0.4
    assert chance(adapted, "was quarrie's first") > 0.4


def test_other_words_keep_their_chances_even_one_that_is_a_surname(adapted, base):
    for words in ("a young crowd", "and the ball", "in leeds"):
        assert chance(adapted, words) == pytest.approx(chance(base, words), rel=0.15)


def test_expansion_shares_a_class_equally_and_keeps_its_contexts():
    text = lm.Text.from_lines(["by <c> won", "by <c> lost", "by far", "so <c> won", "so far"] * 3)
    model = lm.train(text, 3)
    expanded = expand(model, text, {"<c>": [("x",), ("y",)]}, 1000, 0)
    assert chance(expanded, "by x") == pytest.approx(chance(model, "by <c>") / 2, rel=1e-3)
    assert chance(expanded, "so y won") == pytest.approx(chance(model, "so <c> won"), rel=1e-3)
    assert "<c>" not in expanded.words


def test_a_roster_of_thousands_stays_within_its_bound(builder, sample):
    people = [Person("Zed", "Q" + "".join(letters)) for letters in product("bdklmnrstv", "aeiou", repeat=2)]
    least, bounded, whole = (
        builder(max_ngrams=most).build(people, sample, sample.words, 3).model for most in (0, 20_000, 10**6)
    )
    assert sum(least.counts) < sum(bounded.counts) <= sum(least.counts) + 20_000 < sum(whole.counts)
    assert least.knows(person.surname.lower() for person in people).all()


def test_multiwords_are_one_word(builder, base, sample):
    model = builder(multiwords=True).adapt(base, PEOPLE, sample).model
    assert chance(model, "won by yara_van_oort") > 0.03
    assert model.knows(["van_oort's", "quarrie", "yara"]).tolist() == [True, True, False]


@pytest.mark.parametrize("multiwords", [False, True])
def test_banned_words_stay_out_in_every_form(builder, sample, multiwords):
    own = builder(["quarrie", "yara", "crowd"], multiwords=multiwords)
    words = " ".join(own.build(PEOPLE, sample, sample.words, 3).model.words)
    assert "oort" in words
    assert not any(word in words for word in ("quarrie", "yara", "crowd"))


@pytest.mark.parametrize("order", [1, 3])
def test_with_no_text_names_are_added_everywhere_with_a_warning(builder, sample, caplog, order):
    base = lm.train(lm.Text(sample.words, np.concatenate(sample.spoken)), order)
    model = builder().adapt(base, PEOPLE, Sample([], [], [])).model
    assert chance(model, "yara van") > 0.5
    assert model.knows(["quarrie's"]).all()
    assert "too few to learn" in caplog.text


WORDS = st.sampled_from(["Zed", "Young", "Hobbs", "van Oort", "Alan", "Leeds", "Ball-Foley", "The"])


@settings(max_examples=20)
@given(
    st.lists(st.builds(Person, WORDS | st.just(""), WORDS), min_size=1, max_size=4),
    st.integers(2, 5),
    st.sampled_from([0, 7, 40, 10**6]),
)
def test_kenlm_finds_that_every_context_sums_to_one(builder, sample, tmp_path_factory, people, order, most):
    model = builder(max_ngrams=most).build(people, sample, sample.words, order).model
    path = tmp_path_factory.mktemp("model") / "lm.arpa"
    lm.save(model, path)
    judge = kenlm.Model(str(path))
    for context in ("", "then", "won by", f"by {people[0].name.lower()}", "a young"):
        before = judge.score(context, eos=False)
        words = [word for word in model.words if word != "<s>"]
        total = sum(10 ** (judge.score(f"{context} {word}", eos=False) - before) for word in words)
        assert total == pytest.approx(1, abs=2e-3)
