"""Making a standing component from the operator's text or model. It is made again only when that changes."""

from pathlib import Path

import numpy as np

from nightgram import lm
from nightgram.config.tuning import Standing
from nightgram.errors import InputError
from nightgram.lm.model import SPECIALS
from nightgram.night.brought import file_hash
from nightgram.night.engines import Engine
from nightgram.night.night import Night
from nightgram.night.plan import STANDING, Plan
from nightgram.night.records import fingerprint
from nightgram.tuning import standing
from nightgram.tuning.frequencies import holders

COMMON_WORDS = 100  # this many of the news's commonest words are enough to show a model's letter case


def standing_key(plan: Plan, component: Standing) -> str:
    """The storage key of a standing component's model file, without the suffix."""
    settings = plan.settings
    wording = settings.language, settings.text, settings.vocabulary.banned
    return f"{STANDING}/{fingerprint(plan.files[component.path], *wording, settings.model)}"


def make_standing(night: Night, component: Standing, engine: Engine, out: Path) -> None:
    path, brought = night.workspace.file(component.path), night.brought
    if file_hash(night.workspace, component.path) != night.plan.files[component.path]:
        raise InputError(f"{component.path} has changed since the night began. Run it again from its start.")
    if not standing.is_model(component.path):
        text = standing.spoken_text([path], brought.speaker)
        words = set(text.words).difference(SPECIALS, brought.banned(text.words))
        engine.train(text, sorted(words), night.settings.model.topic_min_counts, out)
        return
    model, counts = lm.load(path), holders(night.collection, night.window.training)
    news = night.collection.spell(np.argsort(-counts, kind="stable")[:COMMON_WORDS])
    other_case = [word.swapcase() for word in news]
    if model.knows(other_case).sum() > 2 * model.knows(news).sum() + len(news) // 4:
        raise InputError(
            f"{path}: its words are in another letter case than the workspace's. Change text.case, or the model."
        )
    lm.save(standing.without_words(model, brought.banned(model.words)), out)
