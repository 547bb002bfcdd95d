"""The models and figures that lmplz and SRILM 1.7.3 made of the reference texts."""

import gzip
import re

import pytest
from nightgram import lm


@pytest.fixture(scope="module")
def srilm_models(reference):
    return [lm.load(reference / f"{name}.o3.srilm.arpa.gz") for name in ("news", "calls")]


@pytest.mark.parametrize(
    ("text", "order", "min_counts", "expected"),
    [
        ("news.txt", 4, None, "news.o4.lmplz.arpa.gz"),
        ("news.txt", 3, [1, 2, 3], "news.o3.min-1-2-3.lmplz.arpa.gz"),
        ("tiny.txt", 3, None, "tiny.o3.lmplz.arpa.gz"),
    ],
)
def test_training_matches_lmplz(reference, arpa, text, order, min_counts, expected):
    model = lm.train(lm.Text.read(reference / text), order, min_counts=min_counts)
    arpa(model).assert_matches(arpa(reference / expected))


def test_perplexity_matches_kenlm(reference):
    model = lm.train(lm.Text.read(reference / "news.txt"), 4)
    result = lm.perplexity(model, lm.Text.read(reference / "test.txt"))
    assert (result.oov, result.tokens, result.sentences) == (2111, 18842, 959)
    assert (result.perplexity, result.perplexity_with_oov) == pytest.approx((454.5014, 777.77498), rel=1e-5)


def test_word_scores_match_srilm(reference, srilm_models):
    printed = gzip.decompress((reference / "news.dev.ppl.gz").read_bytes()).decode()
    expected = [float(score) for score in re.findall(r"\[ (\S+) \]", printed)]
    assert lm.score(srilm_models[0], lm.Text.read(reference / "dev.txt")) == pytest.approx(expected, abs=1e-4)


def test_weights_match_compute_best_mix(reference, srilm_models):
    weights = lm.tune(srilm_models, lm.Text.read(reference / "dev.txt"))
    assert weights == pytest.approx([0.433721, 0.566279], abs=1e-4)


def test_mixture_matches_srilm(reference, arpa, srilm_models):
    mixed = lm.mix(srilm_models, [0.6, 0.4])
    arpa(mixed).assert_matches(arpa(reference / "mix-0.6.srilm.arpa.gz"))
    result = lm.perplexity(mixed, lm.Text.read(reference / "test.txt"))
    assert (result.perplexity, result.perplexity_with_oov) == pytest.approx((260.441, 370.945), rel=1e-5)


def test_pruning_matches_srilm(reference, arpa):
    pruned = lm.prune(lm.load(reference / "mix-0.6.srilm.arpa.gz"), threshold=1e-5)
    assert pruned.counts == [9850, 11641, 977]
    arpa(pruned).assert_matches(arpa(reference / "mix-0.6.pruned-1e-5.srilm.arpa.gz"))
    result = lm.perplexity(pruned, lm.Text.read(reference / "test.txt"))
    assert result.perplexity_with_oov == pytest.approx(447.563, rel=1e-5)
