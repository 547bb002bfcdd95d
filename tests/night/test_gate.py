"""The gate's tolerance, on real images that are worse by an amount that kenlm measures here."""

import kenlm
import numpy as np
import pytest
from nightgram.errors import GateError
from nightgram.night import steps
from nightgram.night.recipes import Tuned, tune

from tests.news import configured, day, news
from tests.night.support import finish, planned

MARGIN = 0.002


def night_with_wrong_image(workspace, name, tolerance):
    """Prepares the published night again, with the weather's recipe in the place of the named image's."""
    night = planned(configured(workspace.storage.location, f"gate.tolerance = {tolerance}"), day(8))
    tune(night)
    tuned = Tuned.of(night)
    tuned.recipes[name] = tuned.recipes["weather"]
    tuned.write(night.storage, night.plan.outputs["recipes"])
    finish(night)
    return night


def held_out(night, name):
    """The held-out articles that the named image is judged on, found by the labels that they were given."""
    held = {
        " ".join(word for word in night.collection.spell(night.collection.tokens(number)) if word != "</s>")
        for number in night.plan.held_out
    }
    return [
        each.text
        for each in news(range(8))
        if " ".join(each.text.split()) in held and name in ("general", *each.labels)
    ]


def perplexity(binary, articles):
    model, sentences = kenlm.Model(str(binary)), "\n".join(articles).split("\n")
    logs = [log for sentence in sentences for log, _, unknown in model.full_scores(sentence) if not unknown]
    return 10 ** -np.mean(logs)


@pytest.mark.parametrize(("name", "allowance"), [("general", 0), ("football", 0.3)])
def test_an_image_fails_just_beyond_its_tolerance_and_passes_just_within(workspace, name, allowance):
    """A topic's tolerance is `gate.tolerance + 0.3 / n`, for n held-out documents."""
    night, store = night_with_wrong_image(workspace, name, 0), workspace.store
    articles = held_out(night, name)
    before = perplexity(store.file(store.current(), "images/general/lm.binary"), articles)
    rise = perplexity(store.file(store.current(), "images/weather/lm.binary"), articles) / before - 1
    needed = rise - allowance / len(articles)

    strict = night_with_wrong_image(workspace, name, needed - MARGIN)
    with pytest.raises(GateError, match=f"the image {name} has a perplexity {rise:.1%} above"):
        steps.publish(strict.workspace, strict.plan.key)
    assert store.current().number == 1
    lenient = night_with_wrong_image(workspace, name, needed + MARGIN)
    assert steps.publish(lenient.workspace, lenient.plan.key).release == 2
