import kenlm
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from nightgram import lm
from nightgram.lm.marginals import unigram_model
from nightgram.lm.scoring import model_ids
from nightgram.releases.build import mix_models
from nightgram.releases.recipe import Marginal, Recipe, combine
from nightgram.tuning.contexts import restricted
from nightgram.tuning.evidence import Evidence, Masses
from nightgram.tuning.fitting import fit_history, shifted_weights
from nightgram.tuning.standing import without_words

from tests.news import article

SEEDS, ORDERS = st.integers(0, 1000), st.integers(2, 4)


def text(*topics, seed=0, sentences=30):
    return lm.Text.from_lines(
        line for topic in topics for line in article(topic, 1, seed, sentences).split("\n")
    )


def unigrams(text, model):
    return unigram_model(
        model.words, np.bincount(model_ids(model, text), minlength=len(model.words)).astype(float)
    )


def made_up(seed, order):
    """Components, and a recipe with random coefficients."""
    own, everything = text("football", seed=seed), text("football", "weather", seed=seed)
    models = {
        "all": lm.train(everything, order),
        "topic": lm.train(own, order),
        "vendor": lm.train(text("space"), 3),
    }
    models |= {"unigrams": unigrams(everything, models["all"]), "words": unigrams(own, models["topic"])}
    coefficients = np.random.default_rng(seed).normal(0, 0.5, (2, 3 * order - 2)).tolist()
    return models, Recipe(
        weights={"all": 0.6, "topic": 0.3, "vendor": 0.1},
        history=dict(zip(("all", "topic"), coefficients, strict=True)),
        marginals={"words": Marginal(exponent=0.4, tokens=300)},
    )


def distribution(model, context):
    """Each word's probability after the first words of a sentence."""
    words = [word for word in range(len(model.words)) if word not in (1, 2)]
    rows = np.array([[*context, word, 2] for word in words], np.int32)
    scores = lm.score(model, lm.Text(model.words, rows.ravel())).reshape(rows.shape)[:, -2]
    end = lm.score(model, lm.Text(model.words, np.array([*context, 2], np.int32)))[-1]
    return [*words, 2], 10 ** np.append(scores, end).astype(float)


@settings(max_examples=15)
@given(SEEDS, ORDERS)
def test_an_image_sums_to_one_in_every_context_also_without_banned_words(seed, order):
    models, recipe = made_up(seed, order)
    image = mix_models(recipe, models)
    for model in (image, without_words(image, {"the", "goal"})):
        opening = model_ids(model, text("football", seed=seed))[:5]
        for length in range(5):
            assert distribution(model, opening[:length])[1].sum() == pytest.approx(1, abs=1e-4)


@settings(max_examples=15)
@given(SEEDS, ORDERS)
def test_restricted_components_score_a_text_as_the_whole_image_does(seed, order):
    models, recipe = made_up(seed, order)
    test = text("football", "space", "markets", seed=seed + 1, sentences=2)
    cut = {name: restricted(models[name], model_ids(models[name], test)) for name in recipe.weights}
    assert sum(cut["all"].counts) < sum(models["all"].counts)
    whole = lm.score(mix_models(recipe, models), test)
    assert lm.score(mix_models(recipe, models | cut), test) == pytest.approx(whole, abs=1e-5)


def test_an_image_gives_its_ngrams_the_probabilities_that_tuning_assumed(tmp_path):
    models, recipe = made_up(0, 3)
    recipe = Recipe(weights={"all": 0.7, "topic": 0.3}, history=recipe.history)
    lm.save(mix_models(recipe, models), tmp_path / "lm.binary")
    seen = text("football", "weather")
    evidence = [Evidence(models[name], seen, lm.score(models[name], seen)) for name in recipe.weights]
    features = np.stack([each.features(np.arange(len(seen.ids)), 3) for each in evidence])
    weights = shifted_weights(np.array([[0.7], [0.3]]), features, np.array(list(recipe.history.values())))
    expected = np.log10((weights * [each.probabilities for each in evidence]).sum(axis=0))
    image = kenlm.Model(str(tmp_path / "lm.binary"))
    lines = [line for topic in ("football", "weather") for line in article(topic, 1, 0, 30).split("\n")]
    assert [log for line in lines for log, _, _ in image.full_scores(line)] == pytest.approx(
        expected, abs=1e-4
    )


def test_scaling_moves_probability_to_the_topics_words():
    models, recipe = made_up(0, 3)
    plain = Recipe(weights={"all": 1})
    scaled = mix_models(plain.model_copy(update={"marginals": recipe.marginals}), models)
    change = distribution(scaled, [])[1] / distribution(models["all"], [])[1]
    ratios = dict(zip((scaled.words[word] for word in distribution(scaled, [])[0]), change, strict=True))
    assert ratios["goal"] > 1 > ratios["rain"]


@settings(max_examples=10)
@given(SEEDS, ORDERS)
def test_the_scaled_mass_of_a_context_is_its_sum_over_all_words(seed, order):
    model, test = lm.train(text("football", seed=seed), order), text("football", seed=seed + 1, sentences=1)
    factors = np.random.default_rng(seed).uniform(0.2, 3, (len(model.words), 4)).astype(np.float32)
    evidence = Evidence(model, test, lm.score(model, test))
    for token, mass in enumerate(
        Masses(evidence, model.ids(model.words)).scaled(np.arange(len(test.ids)), factors)
    ):
        words, probabilities = distribution(model, evidence.ids[:token])
        assert mass == pytest.approx(probabilities @ factors[words], rel=1e-3)


def test_fitting_recovers_the_rule_that_made_the_data():
    random = np.random.default_rng(0)
    features = np.zeros((2, 2, 40_000), np.float32)
    features[1, 0], features[1, 1] = 1, random.integers(2, size=40_000)
    truth, even = np.array([[0, 0], [-0.5, 1.0]]), np.full((2, 40_000), 0.5, np.float32)
    second = random.random(40_000) < shifted_weights(even, features, truth)[1]
    probabilities = np.array([~second, second], np.float32)
    assert fit_history(probabilities, even, features, np.zeros((2, 2))) == pytest.approx(truth, abs=0.03)


def test_topics_share_a_combined_recipe_equally_in_any_order():
    one = Recipe(weights={"all": 0.6, "a": 0.4}, marginals={"words-a": Marginal(exponent=0.4, tokens=9)})
    other = Recipe(weights={"all": 0.8, "b": 0.2})
    both = combine([one, other])
    assert both == combine([other, one])
    assert both.weights == pytest.approx({"all": 0.7, "a": 0.2, "b": 0.1})
    assert both.marginals == {"words-a": Marginal(exponent=0.2, tokens=9)}
