import numpy as np
import pytest
from nightgram import lm
from nightgram.config.tuning import TuningSettings
from nightgram.tuning.evidence import Evidence
from nightgram.tuning.tuning import Candidate, Trial, Tuner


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
