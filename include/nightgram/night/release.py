"""Gathering a night's files and figures into a release."""

import tempfile
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

from nightgram.core.sizes import parse_size
from nightgram.corpus.forgotten import last_erasure
from nightgram.corpus.ledger import FLOOD, NEAR_DUPLICATE
from nightgram.crawl.state import reports
from nightgram.errors import InputError
from nightgram.night import drift, seal
from nightgram.night.components import Components
from nightgram.night.figures import FLOODED, Figures, SealFigures, SourceFigures, Words
from nightgram.night.gate import Judged
from nightgram.night.images import Image, prepared
from nightgram.night.names import name_tables
from nightgram.night.night import Night
from nightgram.night.plan import Plan
from nightgram.night.recipes import Tuned
from nightgram.night.stories import write_stories
from nightgram.releases.events import carrying
from nightgram.releases.manifest import IDENTIFIER, Manifest
from nightgram.releases.recipe import GENERAL

NEW_WORDS = 30
MANY_COPIES = 50  # a source is flagged if it sends more edited copies than this in a night, and little else
# tonight's identifier is stored as its difference from this file
SEALED_IDENTIFIER = f"components/{IDENTIFIER}"


def publish(night: Night, judged: Judged) -> Manifest:
    """Reads what the other steps wrote. Uploads the files that the store lacks, and then the manifest."""
    tuned, components, store = Tuned.of(night), Components(night), night.workspace.store
    images = {name: Image.of(night, name) for name in prepared(night, tuned)}
    for topic in judged.verdict.fallbacks:
        tuned.recipes[topic], tuned.topics[topic].fallback = tuned.recipes[GENERAL], True
        if topic in images:
            images[topic] = images[GENERAL].without_arpa()
    needed = {name for recipe in tuned.recipes.values() for name in recipe.components}
    keys = {path: key for name in needed for path, key in components.files(name).items()}
    keys |= {
        f"images/{name}/{path}": key for name, image in images.items() for path, key in image.files.items()
    }
    mixed = {
        f"images/{name}/{path}": blob for name, image in images.items() for path, blob in image.mixed.items()
    }
    keys |= name_tables(night)
    if night.tree.nodes:
        keys |= {
            IDENTIFIER: night.plan.outputs["identifier"],
            SEALED_IDENTIFIER: night.seal.key(seal.IDENTIFIER),
        }
    files = {path: night.storage.local(key) for path, key in keys.items()}
    words, gained, lost = _vocabulary(night, _words(files[f"images/{GENERAL}/vocab.txt"]))
    sealed, recent = night.seal.text, night.window.recent
    figures = Figures(
        documents=sealed.documents + len(recent),
        held_out=len(night.window.held_out),
        words=sealed.words + night.collection.size(recent) - int(night.collection.sentences[recent].sum()),
        tuning_tokens=tuned.tokens,
        tuned_on_speech=tuned.on_speech,
        sources=_sources(night),
        vocabulary=words,
        gate=judged.verdict,
        exports=images[GENERAL].figures,
        seal=SealFigures(
            date=sealed.date,
            words=sealed.words,
            ngrams=night.seal.base.ngrams,
            cut=night.seal.base.is_cut,
            overdue=night.plan.overdue,
        ),
    )
    draft = Manifest(
        image_size=parse_size(night.settings.images.size),
        date=night.plan.date,
        language=night.settings.language,
        fingerprint=night.plan.fingerprint,
        recipes=tuned.recipes,
        topics=tuned.topics,
        figures=figures.model_dump(mode="json"),
    )
    deltas = {IDENTIFIER: SEALED_IDENTIFIER} if IDENTIFIER in files else {}
    with tempfile.TemporaryDirectory() as folder:
        for name, changed in (("gained", gained), ("lost", lost)):
            files[f"words/{name}.txt"] = Path(folder, name)
            Path(folder, name).write_bytes("".join(f"{word}\n" for word in changed).encode())
        files |= write_stories(night, Path(folder))
        if judged.reference:
            files[drift.PATH] = Path(folder, drift.PATH)
            files[drift.PATH].write_text(judged.reference.model_dump_json())
        if draft.fingerprint.erasure < last_erasure(night.workspace.storage):
            raise InputError(f"Text was forgotten while the night of {draft.date} ran. Run it again.")
        return carrying(store).publish(draft, files, link=True, mixed=mixed, deltas=deltas)


def _words(path: Path) -> set[str]:
    return set(path.read_bytes().decode().split("\n")[:-1])


def _vocabulary(night: Night, words: set[str]) -> tuple[Words, list[str], list[str]]:
    """Returns the vocabulary's figures, and the words gained and lost since the current release.

    A first release is compared with the seal.
    """
    store, collection = night.workspace.store, night.collection
    if current := store.current():
        before = _words(store.file(current, f"images/{GENERAL}/vocab.txt"))
        if current.fingerprint.holds_text_erased_from(night.plan.fingerprint):
            before &= {
                *collection.words,
                *night.seal.frequencies.words,
                *words,
            }  # or the lost words would name the forgotten ones
    else:
        before = set(night.seal.vocabulary)
    counts = Counter(dict(zip(collection.words, np.bincount(collection.ids).tolist(), strict=False)))
    gained, lost = sorted(words - before, key=lambda word: (-counts[word], word)), sorted(before - words)
    return Words(size=len(words), gained=len(gained), lost=len(lost), new=gained[:NEW_WORDS]), gained, lost


def _sources(night: Night) -> dict[str, SourceFigures]:
    sources: dict[str, SourceFigures] = defaultdict(SourceFigures)
    for report in reports(night.workspace.storage, night.plan.date):
        sources[report.source] = SourceFigures(crawled=report.fates, error=report.error, flags=report.flags)
    before = Plan.read(night.storage, night.plan.last).text.tally.fates if night.plan.last else {}
    for source, fates in night.plan.text.tally.fates.items():
        sources[source].corpus, sources[source].added = fates, fates - before.get(source, Counter())
        added = sources[source].added
        if added[FLOOD] or (
            night.plan.last and added[NEAR_DUPLICATE] > max(MANY_COPIES, 0.8 * added.total())
        ):
            count = added[FLOOD] + added[NEAR_DUPLICATE]
            sources[source].flags.append(
                f"{FLOODED} {count:,} documents that are much alike, which were left out"
            )
    return dict(sorted(sources.items()))
