"""Gathering a night's files and figures into a release."""

import tempfile
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

from nightgram.corpus.collection import END
from nightgram.corpus.forgotten import last_erasure
from nightgram.crawl.state import reports
from nightgram.errors import InputError
from nightgram.night.figures import Figures, SourceFigures, Verdict, Words
from nightgram.night.images import Images
from nightgram.night.night import Night
from nightgram.releases.events import carrying
from nightgram.releases.manifest import IDENTIFIER, Manifest, component_path
from nightgram.releases.recipe import GENERAL

NEW_WORDS = 30


def publish(night: Night, verdict: Verdict) -> Manifest:
    images, store = Images(night), night.workspace.store
    needed = {name for recipe in images.tuned.recipes.values() for name in recipe.components}
    files = {component_path(name): images.components.published(name) for name in needed}
    for image in images.prepared():
        files |= {f"images/{image}/{path}": images.file(image, path) for path in images.get(image).files}
    if night.identifier:
        files[IDENTIFIER] = night.storage.local(night.plan.outputs["identifier"])
    words, gained, lost = _vocabulary(night, _words(files[f"images/{GENERAL}/vocab.txt"]))
    figures = Figures(
        documents=len(night.training),
        held_out=int(night.held_out.sum()),
        words=int(np.count_nonzero(night.collection.text(night.training).ids != END)),
        tuning_tokens=images.tuned.tokens,
        sources=_sources(night),
        vocabulary=words,
        gate=verdict,
        exports=images.get(GENERAL).figures,
    )
    draft = Manifest(
        date=night.plan.date,
        language=night.settings.language,
        fingerprint=night.plan.fingerprint,
        recipes=images.tuned.recipes,
        topics=images.tuned.topics,
        figures=figures.model_dump(mode="json"),
    )
    with tempfile.TemporaryDirectory() as folder:
        for name, changed in (("gained", gained), ("lost", lost)):
            files[f"words/{name}.txt"] = Path(folder, name)
            Path(folder, name).write_bytes("".join(f"{word}\n" for word in changed).encode())
        if draft.fingerprint.erasure < last_erasure(night.workspace.storage):
            raise InputError(f"Text was forgotten while the night of {draft.date} ran. Run it again.")
        return carrying(store).publish(draft, files, link=True)


def _words(path: Path) -> set[str]:
    return set(path.read_bytes().decode().split("\n")[:-1])


def _vocabulary(night: Night, words: set[str]) -> tuple[Words, list[str], list[str]]:
    """Against the current release. A first release is set against the corpus without its newest text."""
    store, collection = night.workspace.store, night.collection
    if current := store.current():
        before = _words(store.local(current.image_files(GENERAL)["vocab.txt"]))
        if current.fingerprint.holds_text_erased_from(night.plan.fingerprint):
            before &= {*collection.words, *words}  # or the lost words would name the forgotten ones
    else:
        before = set(night.shifted.vocabulary if night.shifted else ())
    counts = Counter(dict(zip(collection.words, np.bincount(collection.ids).tolist(), strict=False)))
    gained, lost = sorted(words - before, key=lambda word: (-counts[word], word)), sorted(before - words)
    return Words(size=len(words), gained=len(gained), lost=len(lost), new=gained[:NEW_WORDS]), gained, lost


def _sources(night: Night) -> dict[str, SourceFigures]:
    sources: dict[str, SourceFigures] = defaultdict(SourceFigures)
    for report in reports(night.workspace.storage, night.plan.date):
        sources[report.source] = SourceFigures(crawled=report.fates, error=report.error, flags=report.flags)
    before = night.last.plan.text.tally.fates if night.last else {}
    for source, fates in night.plan.text.tally.fates.items():
        sources[source].corpus, sources[source].added = fates, fates - before.get(source, Counter())
    return dict(sorted(sources.items()))
