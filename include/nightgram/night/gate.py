"""The gate: no release is published whose general image kenlm cannot load, or is worse than what hosts have."""

import logging
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np

from nightgram.core.arrays import Indices
from nightgram.errors import GateError, StorageError
from nightgram.native import threads
from nightgram.night import drift, paired
from nightgram.night.allowance import Shares
from nightgram.night.components import Components
from nightgram.night.drift import Reference
from nightgram.night.figures import Rise, Stale, Verdict
from nightgram.night.images import Image, prepared
from nightgram.night.incumbent import Incumbent, are_settled, mix_for
from nightgram.night.judging import Scores, compare
from nightgram.night.night import Night
from nightgram.night.plan import Passed, passed_key
from nightgram.night.recipes import Tuned
from nightgram.night.records import Record
from nightgram.night.seen import fit_to_judge, unseen_by
from nightgram.night.topic_gate import failing_topics
from nightgram.releases.manifest import Manifest
from nightgram.releases.recipe import GENERAL
from nightgram.tuning.holdout import Catalogue, shuffled

FOLLOWING_TOKENS = 50_000  # the most new text on which earlier releases are scored
log = logging.getLogger(__name__)


class Judged(Record):
    verdict: Verdict
    reference: Reference | None = None
    """What later nights compare their scores on the trusted text with."""


def gate(night: Night, accept: bool = False) -> Judged:
    """Reads the images' records and the current release's components. Writes the verdict, and that the night passed.

    With `accept`, the night passes although its general image is worse, and becomes the reference.
    """
    current = night.workspace.store.current()
    key = night.plan.key_for("gate", ".json", night.plan.key, current.number if current else None)
    if not night.storage.exists(key):
        if current and current.fingerprint.holds_text_erased_from(night.plan.fingerprint):
            current = None  # the release holds forgotten text, so even worse models must replace it
        _Hearing(night, current if current and current.date <= night.plan.date else None).run(accept).write(
            night.storage, key
        )
    Passed(plan=night.plan.key).write(night.storage, passed_key(night.plan.date))
    return Judged.read(night.storage, key)


class _Hearing:
    """Judges tonight's images beside the current release, if there is one to compare with."""

    def __init__(self, night: Night, current: Manifest | None) -> None:
        self.night, self.current, self.tuned = night, current, Tuned.of(night)
        self.collection, self.tolerance = night.collection, night.settings.gate.tolerance
        self.images = {name: Image.of(night, name) for name in prepared(night, self.tuned)}
        self.recipe, self.general = self.tuned.recipes[GENERAL], self.images[GENERAL]
        self.verdict = Verdict(release=current.number if current else None, flat=self.general.flat)
        self.objections: list[str] = []

    def run(self, accept: bool) -> Judged:
        night, verdict = self.night, self.verdict
        if self.general.fault or self.general.recipe != self.recipe:
            raise GateError(self.general.fault or "The general image was mixed from another recipe.")
        documents = fit_to_judge(night)
        with ThreadPoolExecutor(1) as background:  # much of either part keeps only one core busy
            failing = background.submit(failing_topics, night, self.tuned, self.images, documents)
            if self.current:
                self._beside(self.current, unseen_by(night, self.current.date, documents))
            else:
                self._note_images(documents, None)
            reference = self._check_drift(documents[night.window.is_trusted[documents]], accept)
        verdict.fallbacks = failing.result()
        for topic, fault in verdict.fallbacks.items():
            log.warning("The topic %s falls back to the general image. %s", topic, fault)
            verdict.images.pop(topic, None)
        if self.objections and not accept:
            raise GateError(
                f"The night of {night.plan.date} failed the gate, and hosts keep release {verdict.release}. "
                f"{' '.join(self.objections)} Look at what was added or changed. If this is meant, run the night "
                "with --accept, or with Accept in Airflow's form."
            )
        verdict.accepted = bool(self.objections)
        return Judged(verdict=verdict, reference=reference)

    def _beside(self, current: Manifest, documents: Indices) -> None:
        """Runs the paired tests against the current release, on documents that neither was trained on."""
        night, verdict, following = self.night, self.verdict, self._following(current)
        incumbent = self._incumbent(current, np.union1d(documents, following))
        self._note_images(documents, incumbent)
        if len(following):
            self._note_gains(current, incumbent, following)
        spoken, on_speech = night.window.is_show[documents], self.tuned.on_speech
        own = documents[spoken == on_speech]
        new, old = self.general.scores(night.collection, own), incumbent.fair_scores(night, own)
        sizes = paired.in_passages(night.collection.sizes[own]) if on_speech else night.collection.sizes[own]
        if rise := paired.rise_of(new, old, sizes):
            verdict.judged_on, verdict.rise = "speech" if on_speech else "news", rise
            unknown = f"{1 - new.known.mean():.2%} unknown words against {1 - old.known.mean():.2%}"
            subject = f"held-out {verdict.judged_on}, the general image has {unknown}, and"
            self._object(rise, Shares.of(self.recipe).allowance(Shares.of(incumbent.recipe)), subject)
        if on_speech and len(articles := documents[~spoken]):
            # Weights that suit speech may well cost perplexity on articles, so those judge the base alone.
            old = incumbent.base_scores(night.collection.text(articles))
            if rise := paired.rise_of(self._base_scores(articles), old, night.collection.sizes[articles]):
                verdict.judged_on, verdict.rise = verdict.judged_on or "news", verdict.rise or rise
                self._object(rise, 1 + drift.MARGIN, "held-out news, the base package has")

    def _check_drift(self, trusted: Indices, accept: bool) -> Reference | None:
        """Compares tonight with the reference. Returns the reference that later nights get."""
        if not len(trusted):
            return None
        settled = trusted[are_settled(self.night, trusted)]
        of_base = self.tuned.on_speech or len(settled) < drift.FEWEST_SETTLED
        documents = trusted if of_base else settled
        scores = self._base_scores(documents) if of_base else self.general.scores(self.collection, documents)
        keys, sizes = self.collection.keys[documents], self.collection.sizes[documents]
        logs = paired.mean_logs(scores.with_unknown, sizes)
        tonight = Reference(
            date=self.night.plan.date,
            of_base=of_base,
            shares=Shares() if of_base else Shares.of(self.recipe),
            logs=dict(zip(keys.tolist(), logs.round(5).tolist(), strict=True)),
        )
        earlier = Reference.of(self.night.workspace.store, self.current) if self.current else None
        if not (earlier and earlier.applies_to(tonight) and (rise := earlier.drift(keys, logs, sizes))):
            return tonight
        self.verdict.drift = rise
        if not self.objections:
            allowance = (1 + drift.MARGIN) * tonight.shares.allowance(earlier.shares)
            self._object(rise, allowance, f"trusted text, the models have drifted since {earlier.date}, to")
        return tonight if accept or rise.mean <= 0 else earlier.extended_by(tonight)

    def _object(self, rise: Rise, allowance: float, subject: str) -> None:
        if 1 + rise.least > (1 + self.tolerance) * allowance:
            self.objections.append(
                f"On {rise.tokens:,} tokens of {subject} a perplexity that is {rise.mean:.1%} higher "
                f"(at least {rise.least:.1%}, where gate.tolerance is {self.tolerance:g})."
            )

    def _base_scores(self, documents: Indices) -> Scores:
        components, text = Components(self.night), self.collection.text(documents)
        return Scores.of(components.model(next(iter(components.packages)), text), text)

    def _note_images(self, documents: Indices, incumbent: Incumbent | None) -> None:
        """Records each prepared image's perplexity beside the incumbent's: on speech, if any is held out."""
        collection, spoken = self.collection, documents[self.night.window.is_show[documents]]
        if not len(documents := spoken if len(spoken) else documents):
            return
        before = incumbent.scores(collection.text(documents)) if incumbent else None
        for name, image in self.images.items():
            is_own = np.isin(documents, image.documents)
            if is_own.any():
                old = before.among(is_own.repeat(collection.sizes[documents])) if before else None
                self.verdict.images[name] = compare(image.scores(collection, documents[is_own]), old)

    def _following(self, current: Manifest) -> Indices:
        """Returns some of the newest text that came after the current release."""
        window, catalogue = self.night.window, Catalogue.of(self.collection)
        unseen = unseen_by(self.night, current.date, window.tuning)
        if not len(unseen):  # no show has come since
            since = window.recent[self.collection.days[window.recent] >= current.date.toordinal()]
            unseen = unseen_by(self.night, current.date, since)
        return catalogue.leading(shuffled(catalogue, unseen), FOLLOWING_TOKENS)

    def _note_gains(self, current: Manifest, incumbent: Incumbent, following: Indices) -> None:
        """Scores the current release on the text that followed it, beside the oldest release that is kept."""
        scores = incumbent.scores(text := self.collection.text(following))
        self.verdict.forward = compare(scores, None)
        with suppress(StorageError):  # clean-up may remove that release at any time
            if (oldest := self.night.workspace.store.oldest()) and oldest.date < current.date:
                stale = compare(scores, self._incumbent(oldest, following).scores(text))
                self.verdict.stale = Stale(release=oldest.number, date=oldest.date, **dict(stale))

    def _incumbent(self, release: Manifest, documents: Indices) -> Incumbent:
        """Opens a release's general image, with as much of each component as it takes to score these documents."""
        store, text = self.night.workspace.store, self.collection.text(documents)
        recipe = release.recipes[GENERAL]
        component = cache(lambda name: store.component(release, name, text))
        incumbent = Incumbent(recipe, lambda name, _: component(name))
        if not len(documents):
            return incumbent
        threads.each(component, recipe.components)
        return replace(incumbent, image=mix_for(text, recipe, incumbent.component))
