"""Nights that run as far as their recipes, for the benchmarks that score images without writing them."""

from datetime import date

from nightgram import lm
from nightgram.backtest.scoring import Scorer
from nightgram.night.night import Night
from nightgram.night.planning import make_draft, make_plan
from nightgram.night.rebuilding import rebuild_all
from nightgram.night.recipes import tune
from nightgram.night.topics import find_topics
from nightgram.night.vocabulary import choose_vocabulary
from nightgram.releases.recipe import GENERAL
from nightgram.workspace import Workspace


def tuned_night(opened: Workspace, day: date, last: Night | None = None) -> Night:
    draft, _ = make_draft(opened, opened.storage, day, last.plan.key if last else None)
    rebuild_all(opened, opened.storage, draft)
    night = make_plan(opened, opened.storage, draft)
    for step in (find_topics, choose_vocabulary, tune):
        step(night)
    return night


def general_image(night: Night, text: lm.Text) -> lm.Model:
    """As much of the night's general image as it takes to score the text."""
    scorer = Scorer(night, text)
    return scorer.image(scorer.tuned.recipes[GENERAL], text)
