import numpy as np
import pytest
from nightgram import lm
from nightgram.config.tuning import TuningSettings
from nightgram.tuning.evidence import Evidence
from nightgram.tuning.tuning import Candidate, Memory, Trial, Tuner


@pytest.mark.filterwarnings("error")
def test_a_word_that_only_a_negligible_package_knows_leaves_a_topics_gain_finite():
    text = lm.Text.from_lines(["a b a b"] * 5000 + ["rare"])
    tokens = np.arange(len(text.ids))

    def scored(*lines):
        model = lm.train(lm.Text.from_lines(lines), 2, smoothing="witten-bell")
        return Evidence(model, text, lm.score(model, text)), tokens

    packages = {"all": scored("a b a b", "b b a"), "last-1d": scored("rare")}
    tuner = Tuner(list(packages), [], 2, TuningSettings(history=False), {})
    news = Trial(packages, len(tokens))
    general = tuner.likelihoods(news, tuner.general(news).weights, {})
    trial = Trial(packages | {"(own)": scored("a b a b")}, len(tokens))
    candidate = Candidate(["topic-ab"], {}, 10**6, trial, general, lambda *_: np.ones((len(tokens), 4)))
    (recipe,) = tuner.topics("top topics", {"ab": candidate}).values()
    assert "last-1d" not in recipe.weights
    assert 0 < tuner.gain("ab") < 1


def test_a_thin_day_moves_the_history_coefficients_by_its_share_of_the_tokens():
    text = lm.Text.from_lines(["a b a b", "c c a"] * 50)
    models = {"all": ["a b a b", "b b a c"], "last-1d": ["c c a", "b c"]}
    trained = {
        name: lm.train(lm.Text.from_lines(own), 2, smoothing="witten-bell") for name, own in models.items()
    }
    tokens = np.arange(len(text.ids))
    trial = Trial(
        {name: (Evidence(model, text, lm.score(model, text)), tokens) for name, model in trained.items()},
        len(tokens),
    )

    def moved(earlier_tokens):
        memory = Memory(tokens=earlier_tokens, weights={"all": 0.8, "last-1d": 0.2}, history={"all": [0.0]})
        recipe = Tuner(list(models), [], 2, TuningSettings(), {"general": memory}).general(trial)
        return np.abs(list(recipe.history.values())).max()

    assert 0 < moved(100 * trial.size) < moved(0) / 20
