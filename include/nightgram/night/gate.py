"""The gate: no image is published that kenlm cannot load, or that is worse than what hosts have."""

from datetime import date

import numpy as np

from nightgram.core.arrays import Indices
from nightgram.core.progress import track
from nightgram.corpus.collection import END, Collection
from nightgram.errors import GateError
from nightgram.lm import score
from nightgram.night.figures import Verdict
from nightgram.night.images import Images
from nightgram.night.judging import Judge, Scores, compare, worsening
from nightgram.night.night import Night
from nightgram.night.plan import Passed, Record, passed_key
from nightgram.releases.component_names import Kind
from nightgram.releases.manifest import Manifest
from nightgram.releases.recipe import GENERAL, Recipe
from nightgram.tuning.time import ALL

LEAST_TOKENS = 500  # on less text, a difference is chance
ODD_DOCUMENT = 0.3  # by how much a sound topic's image may fit one document worse than the general image does


class Judged(Record):
    verdict: Verdict


def verdict_key(night: Night, current: Manifest | None) -> str:
    return night.plan.key_for("gate", ".json", night.plan.key, current.number if current else None)


def gate(night: Night) -> Verdict:
    current = night.workspace.store.current()
    key = verdict_key(night, current)
    if not night.storage.exists(key):
        if current and current.fingerprint.holds_text_erased_from(night.plan.fingerprint):
            current = None  # it holds forgotten text, so it must be replaced even by worse models
        verdict = _judge(night, current if current and current.date <= night.plan.date else None)
        Judged(verdict=verdict).write(night.storage, key)
    Passed(plan=night.plan.key).write(night.storage, passed_key(night.plan.date))
    return Judged.read(night.storage, key).verdict


def _judge(night: Night, current: Manifest | None) -> Verdict:
    images, collection = Images(night), night.collection
    verdict, incumbent = Verdict(release=current.number if current else None), None
    documents = np.flatnonzero(night.held_out)
    if current:
        binary = night.workspace.store.local(current.image_files(GENERAL)["lm.binary"])
        incumbent, documents = (
            Judge(binary, f"release {current.number}"),
            _unseen(night, current.date, documents),
        )
        if len(news := _unseen(night, current.date, np.array(night.plan.tuning, np.int64))):
            verdict.forward = compare(incumbent.score(_sentences(collection, news)), None)
    topics = {document: _topics(night, document) for document in documents.tolist()}
    for name in track(images.prepared(), "Gate"):
        candidate = Judge(images.file(name, "lm.binary"), f"the image {name}")
        candidate.check(images.file(name, "vocab.txt").read_bytes().decode().split("\n")[:-1])
        own = np.array([document for document, own in topics.items() if name in own], np.int64)
        if not len(own):
            continue
        sentences = _sentences(collection, own)
        new, old = candidate.score(sentences), incumbent.score(sentences) if incumbent else None
        verdict.images[name] = comparison = compare(new, old)
        if name == GENERAL and ALL in night.packages:
            flat = score(images.components.model(ALL), collection.text(own))
            known = images.components.model(ALL).knows(new.words)
            verdict.flat = compare(new, Scores(new.words, flat.astype(np.float64), known))
        tolerance = night.settings.gate.tolerance
        allowed = tolerance if name == GENERAL else tolerance + ODD_DOCUMENT / len(own)
        # Weight that the operator moves to their own components may cost the news that much, and no more.
        moved = (
            _news_share(current.recipes[GENERAL]) / _news_share(images.tuned.recipes[name]) if current else 1
        )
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


def _news_share(recipe: Recipe) -> float:
    return sum(weight for name, weight in recipe.weights.items() if not Kind.of(name).is_operators)


def _unseen(night: Night, released: date, documents: Indices) -> Indices:
    """Those that the release of that date was not trained on, as far as its night's files still tell."""
    if not night.storage.exists(passed_key(released)):
        return documents
    then = Night.open(night.workspace, Passed.read(night.storage, passed_key(released)).plan)
    return documents[~np.isin(night.collection.keys[documents], then.collection.keys[then.training])]


def _topics(night: Night, document: int) -> set[str]:
    told = (
        night.identifier.identify(night.collection.spell(night.collection.tokens(document)))
        if night.identifier
        else {}
    )
    return {GENERAL, *night.tree.with_ancestors(told)}


def _sentences(collection: Collection, documents: Indices) -> list[list[str]]:
    ids = collection.text(documents).ids
    return [collection.spell(sentence) for sentence in np.split(ids, np.flatnonzero(ids == END)[:-1] + 1)]
