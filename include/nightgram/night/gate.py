"""The gate: no image is published that kenlm cannot load, or that is worse than what hosts have."""

import numpy as np

from nightgram import lm
from nightgram.core.arrays import Indices
from nightgram.errors import GateError
from nightgram.night.figures import Verdict
from nightgram.night.images import Image, prepared
from nightgram.night.judging import Scores, compare, worsening
from nightgram.night.night import Night
from nightgram.night.plan import Passed, passed_key
from nightgram.night.recipes import Tuned
from nightgram.night.records import Record
from nightgram.night.seen import unseen_by
from nightgram.releases.build import mix_models
from nightgram.releases.component_names import Kind
from nightgram.releases.manifest import Manifest
from nightgram.releases.recipe import GENERAL, Recipe
from nightgram.tuning.contexts import restricted_components

LEAST_TOKENS = 500  # on fewer tokens, a difference in perplexity may be chance
ODD_DOCUMENT = 0.3  # a topic's tolerance is `gate.tolerance` plus this over n, for n held-out documents


class Judged(Record):
    verdict: Verdict


def gate(night: Night) -> Verdict:
    """Reads the images' records and the current release's components. Writes the verdict, and that the night passed."""
    current = night.workspace.store.current()
    key = night.plan.key_for("gate", ".json", night.plan.key, current.number if current else None)
    if not night.storage.exists(key):
        if current and current.fingerprint.holds_text_erased_from(night.plan.fingerprint):
            current = None  # the release holds forgotten text, so even worse models must replace it
        verdict = _judge(night, current if current and current.date <= night.plan.date else None)
        Judged(verdict=verdict).write(night.storage, key)
    Passed(plan=night.plan.key).write(night.storage, passed_key(night.plan.date))
    return Judged.read(night.storage, key).verdict


def _judge(night: Night, current: Manifest | None) -> Verdict:
    tuned, collection, documents = Tuned.of(night), night.collection, night.window.held_out
    images = {name: Image.of(night, name) for name in prepared(night, tuned)}
    if fault := next((image.fault for image in images.values() if image.fault), None):
        raise GateError(fault)
    verdict, incumbent = Verdict(release=current.number if current else None, flat=images[GENERAL].flat), None
    if current:
        unseen = unseen_by(night, current.date, np.concatenate([documents, night.window.tuning]))
        documents, news = np.intersect1d(documents, unseen), np.intersect1d(night.window.tuning, unseen)
        incumbent = _general_image(night, current, collection.text(unseen)) if len(unseen) else None
        if incumbent and len(news):
            verdict.forward = compare(Scores.of(incumbent, collection.text(news)), None)
    for name, image in images.items():
        if not len(own := np.intersect1d(np.array(image.documents, np.int64), documents)):
            continue
        text, new = collection.text(own), _scores(night, image, own)
        old = Scores.of(incumbent, text) if incumbent else None
        verdict.images[name] = comparison = compare(new, old)
        tolerance = night.settings.gate.tolerance
        allowed = tolerance if name == GENERAL else tolerance + ODD_DOCUMENT / len(own)
        # If the operator moves weight to their own components, perplexity on the news may rise in proportion.
        moved = _news_share(current.recipes[GENERAL]) / _news_share(tuned.recipes[name]) if current else 1
        if (
            old
            and len(new.words) >= LEAST_TOKENS
            and (rise := worsening(new, old)) + 1 > (1 + allowed) * max(moved, 1)
        ):
            raise GateError(
                f"The night of {night.plan.date} failed the gate, and hosts keep release {verdict.release}. "
                f"On {len(new.words):,} held-out tokens, the image {name} has a perplexity {rise:.1%} above that "
                f"release's, with {comparison.oov_rate:.2%} unknown words against {comparison.oov_rate_before:.2%}. "
                f"Look at what was added or changed; if this is meant, raise gate.tolerance from {tolerance:g}."
            )
    return verdict


def _general_image(night: Night, release: Manifest, text: lm.Text) -> lm.Model:
    """Mixes the release's general image, with only the n-grams that are needed to score the text."""
    recipe, store = release.recipes[GENERAL], night.workspace.store
    return mix_models(
        recipe, restricted_components(recipe, lambda name, text: store.component(release, name, text), text)
    )


def _scores(night: Night, image: Image, documents: Indices) -> Scores:
    """Returns the image's recorded scores for some of its held-out documents."""
    scored, known = np.array(image.documents, np.int64), np.ones(len(image.logs), np.bool_)
    known[image.unknown] = False
    scores = Scores(night.collection.text(scored).ids, np.array(image.logs), known)
    return scores.among(np.repeat(np.isin(scored, documents), night.collection.sizes[scored]))


def _news_share(recipe: Recipe) -> float:
    return sum(weight for name, weight in recipe.weights.items() if not Kind.of(name).is_operators)
