import logging

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from nightgram import lm
from nightgram.errors import InputError


@st.composite
def models(draw):
    """Of any order and vocabulary, and pruned so that suffixes may be missing."""
    words = draw(st.lists(st.sampled_from(["a", "b", "c", "d", "!", "<unk>"]), min_size=1, max_size=6))
    sentence = st.lists(st.sampled_from(words), min_size=1, max_size=6).map(" ".join)
    text = lm.Text.from_lines(draw(st.lists(sentence, min_size=1, max_size=10)))
    return lm.prune(lm.train(text, draw(st.integers(1, 5))), draw(st.sampled_from([0, 0, 0.003, 0.02])))


@st.composite
def mixtures(draw):
    parts = draw(st.lists(models(), min_size=1, max_size=4))
    weights = np.array([draw(st.integers(index == 0, 5)) for index in range(len(parts))])
    return parts, weights / weights.sum()


def listed(model):
    return {
        tuple(model.words[word] for word in ngram)
        for order, level in enumerate(model.levels, 1)
        for ngram in np.delete(model.ngrams(order), np.flatnonzero(level.blanks), axis=0)
    }


@given(mixtures())
def test_mixture_lists_the_union_with_the_weighted_sum(arpa, mixture):
    parts, weights = mixture
    model = lm.mix(parts, weights)
    mixed, sources = arpa(model), [arpa(part) for part in parts]
    mixed.assert_normalised()
    assert listed(model) == set().union(*map(listed, parts))
    for ngram in listed(model):
        expected = sum(
            weight * 10 ** source.score(ngram) for weight, source in zip(weights, sources, strict=True)
        )
        assert 10 ** mixed.probabilities[ngram] == pytest.approx(expected, abs=1e-5)


def test_a_mixture_of_more_models_than_fit_side_by_side_is_their_weighted_sum(arpa, sentences):
    parts = [lm.train(lm.Text.from_lines(sentences(5, seed)), 1 + seed % 3) for seed in range(19)]
    weights = np.arange(1, 20) / 190
    model, sources = lm.mix(parts, weights), [arpa(part) for part in parts]
    mixed = arpa(model)
    for ngram in listed(model):
        expected = weights @ [10 ** source.score(ngram) for source in sources]
        assert 10 ** mixed.probabilities[ngram] == pytest.approx(expected, abs=1e-5)


@given(mixtures())
def test_scores_of_a_mixture_follow_its_arpa(arpa, mixture):
    mixed = lm.mix(*mixture)
    written, words = arpa(mixed), ["a", "b", "a", "a", "c", "x", "b", "b", "!", "d", "a"]
    known = ["<s>", *(word if word in mixed.words else "<unk>" for word in words), "</s>"]
    expected = [
        written.score(tuple(known[max(0, end - mixed.order) : end])) for end in range(2, len(known) + 1)
    ]
    assert lm.score(mixed, lm.Text.from_lines([" ".join(words)] * 2)) == pytest.approx(expected * 2, abs=1e-4)


@given(mixtures())
def test_count_merging_sums_to_one(arpa, mixture):
    arpa(lm.merge_counts(*mixture)).assert_normalised()


@given(st.lists(models(), min_size=1, max_size=3))
def test_fill_up_sums_to_one(arpa, parts):
    arpa(lm.fill_up(parts)).assert_normalised()


@given(models(), models(), st.floats(0, 1))
def test_marginals_scale_each_word_alike_in_every_context(arpa, general, domain, strength):
    before, after = arpa(general), arpa(lm.match_marginals(general, domain, strength))
    after.assert_normalised()
    words = [word for word in before.words if word != "<s>"]
    factors = np.array([after.score((word,)) - before.score((word,)) for word in words])
    for context in before.backoffs:
        changes = [after.score((*context, word)) - before.score((*context, word)) for word in words]
        assert np.ptp(changes - factors) < 1e-3


@given(models(), st.floats(1e-6, 0.5))
def test_pruned_model_sums_to_one_and_keeps_every_context(arpa, model, threshold):
    pruned = arpa(lm.prune(model, threshold))
    pruned.assert_normalised()
    assert all(ngram[:-1] in pruned.probabilities for ngram in pruned.probabilities if len(ngram) > 1)


@pytest.fixture(scope="module")
def pair(sentences):
    return [
        lm.train(lm.Text.from_lines(sentences(300, seed, words)), 3) for seed, words in ((1, 200), (2, 90))
    ]


def test_count_merging_weighs_models_by_how_often_they_expect_the_context(arpa, pair):
    merged, sources = arpa(lm.merge_counts(pair, [0.7, 0.3])), [arpa(model) for model in pair]
    for ngram in [ngram for ngram in merged.probabilities if len(ngram) == 3 and ngram[0] != "<s>"][::20]:
        counts = [
            share * 10 ** (source.score(ngram[:1]) + source.score(ngram[:2]))
            for share, source in zip((0.7, 0.3), sources, strict=True)
        ]
        expected = np.average([10 ** source.score(ngram) for source in sources], weights=counts)
        assert 10 ** merged.score(ngram) == pytest.approx(expected, rel=1e-4)


def test_fill_up_keeps_the_domains_ngrams_and_the_general_proportions(arpa, pair):
    filled, general, domain = arpa(lm.fill_up(pair)), arpa(pair[0]), arpa(pair[1])
    for ngram, value in domain.probabilities.items():
        assert len(ngram) == 1 or filled.probabilities[ngram] == pytest.approx(value, abs=1e-5)
    added = [n for n in general.probabilities if n[:-1] == ("w1",) and n not in domain.probabilities]
    assert len(added) > 5
    assert np.ptp([filled.score(ngram) - general.score(ngram) for ngram in added]) < 1e-5


def test_full_strength_marginals_give_the_domains_unigram_ratios(arpa, pair):
    adapted, domain = arpa(lm.match_marginals(*pair, strength=1)), arpa(pair[1])
    shared = (set(adapted.words) & set(domain.words)) - {"<s>", "<unk>"}
    assert np.ptp([adapted.score((word,)) - domain.score((word,)) for word in shared]) < 1e-4


def test_mixing_and_pruning_match_a_live_srilm(tmp_path, arpa, peer, sentences):
    first, second, mixed, pruned = (tmp_path / f"{number}.arpa" for number in range(4))
    for path, order, words in (first, 5, 200), (second, 3, 400):
        lm.save(lm.prune(lm.train(lm.Text.from_lines(sentences(400, order, words)), order), 1e-5), path)
    peer("ngram", "-order", 5, "-unk", "-lm", first, "-lambda", 0.7, "-mix-lm", second, "-write-lm", mixed)
    peer("ngram", "-order", 5, "-unk", "-lm", mixed, "-prune", 5e-5, "-write-lm", pruned)
    arpa(lm.mix([lm.load(first), lm.load(second)], [0.7, 0.3])).assert_matches(arpa(mixed))
    ours = lm.prune(lm.load(mixed), 5e-5)
    assert listed(ours) == arpa(pruned).probabilities.keys()
    arpa(ours).assert_matches(arpa(lm.load(pruned)))


@pytest.mark.parametrize("suffix", [".arpa", ".arpa.gz", ".binary", ".ngm"])
def test_pruning_to_a_size_fills_it_without_passing_it(tmp_path, pair, suffix):
    path = tmp_path / f"model{suffix}"
    lm.save(pair[0], path)
    size = path.stat().st_size // 2
    lm.save(lm.prune(pair[0], size=size, suffix=suffix), path)
    assert 0.95 * size < path.stat().st_size <= size
    assert lm.prune(pair[0], size=3 * size, suffix=suffix).counts == pair[0].counts
    with pytest.raises(InputError, match="words alone take"):
        lm.prune(pair[0], size=100, suffix=suffix)


@given(st.integers(0, 1000), st.integers(1, 8))
def test_em_reaches_the_optimum(seed, components):
    random = np.random.default_rng(seed)
    table = random.random((300, 1)) ** 4 * random.lognormal(0, 0.3, (300, components))
    weights = lm.em(table)
    slopes = (table / (table @ weights)[:, None]).mean(axis=0)
    assert weights.sum() == pytest.approx(1)
    assert slopes.max() < 1 + 1e-4  # no component would raise the likelihood by growing


def test_em_passes_over_impossible_tokens_and_refuses_logarithms():
    assert lm.em([[0, 0], [0.1, 0], [0.2, 0], [0, 0.3]]) == pytest.approx([2 / 3, 1 / 3])
    with pytest.raises(InputError, match="logarithms"):
        lm.em([[-1.0, -2.0]])


def test_tuning_gives_no_credit_for_a_word_that_a_model_lacks():
    parts = [lm.train(lm.Text.from_lines([line]), 1) for line in ("<unk> <unk> <unk> <unk> a", "b c d e f")]
    table = lm.token_probabilities(parts, lm.Text.from_lines(["b nowhere"]))
    assert (table > 0).tolist() == [[False, True], [True, True], [True, True]]


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ([0.6, 0.6], "sum to 1.2"),
        ([1], "2 models but 1"),
        ([1.5, -0.5], "from 0 to 1"),
        ([np.nan, 1], "from 0 to 1"),
    ],
)
def test_bad_weights_are_refused(pair, weights, message):
    with pytest.raises(InputError, match=message):
        lm.mix(pair, weights)


def test_wrong_letter_case_is_named(pair, sentences, caplog):
    with caplog.at_level(logging.WARNING):
        lm.perplexity(pair[0], lm.Text.from_lines(sentences(20, prefix="other")))
        assert not caplog.messages
        lm.perplexity(pair[0], lm.Text.from_lines(sentences(20, prefix="W")))
    assert "letter case" in caplog.text
