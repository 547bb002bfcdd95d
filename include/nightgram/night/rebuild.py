"""A rebuild: making a new seal from the whole archive, within `model.memory`.

Its steps are `gather_text`, then `count_base` and `sort_topics` in either order, then `count_topics` in batches.
Each writes into the seal's folder, with a record last, and does nothing if that record is there.
"""

import logging
from collections.abc import Sequence
from functools import partial
from itertools import chain

import numpy as np

from nightgram.config.settings import Settings
from nightgram.core.progress import track
from nightgram.corpus.view import extend
from nightgram.lm.counts import count_pieces, write_counts
from nightgram.lm.model import SPECIALS
from nightgram.native.threads import MOST_THREADS, streamed
from nightgram.night import seal as files
from nightgram.night.brought import Brought
from nightgram.night.budget import Budget, most_sample_tokens
from nightgram.night.counting import PartCounter, naming
from nightgram.night.names import seal_names
from nightgram.night.plan import SHARDS, Draft, Vocabulary
from nightgram.night.records import fingerprint, write_once
from nightgram.night.sampling import topic_sample
from nightgram.night.seal import Seal, SealedBase, SealedTopics, StoredView
from nightgram.night.sealed_text import base_text, sealed_pieces
from nightgram.night.sealing import Archive, divide
from nightgram.night.vocabulary import sealed_vocabulary
from nightgram.night.window import Window
from nightgram.releases.component_names import Kind
from nightgram.releases.recipe import UNIGRAMS
from nightgram.topics.tree import Tree
from nightgram.tuning import time
from nightgram.tuning.frequencies import Frequencies
from nightgram.tuning.speech import CONVERSATION
from nightgram.workspace import Workspace

log = logging.getLogger(__name__)


def recipe_of(workspace: Workspace, settings: Settings) -> str:
    """The fingerprint of the settings that a seal depends on. When it changes, the seal cannot be used."""
    model = settings.model.model_dump(exclude={"memory"})
    held = settings.gate.share, settings.gate.days
    text = workspace.corpus.cleaning, settings.corpus, time.base_package(settings.time)
    return fingerprint(*text, model, held, settings.images.size, settings.topics, settings.vocabulary)


def gather_text(workspace: Workspace, draft: Draft, seal: Seal) -> None:
    """Reads the whole corpus, a shard at a time. Writes its shards, the trusted text, the sample and the vocabulary."""
    if seal.has(files.TEXT):
        return
    storage, settings = seal.storage, draft.settings
    if not seal.has(files.VIEW):
        fresh = StoredView.read(storage, draft.view).view if draft.is_fresh else None
        StoredView(view=fresh or extend(workspace.corpus, storage, SHARDS, None, draft.date)).write(
            storage, seal.key(files.VIEW)
        )
    view = seal.view
    archive = Archive.read(storage, view, settings.language)
    text, sealed, trusted = divide(archive, draft, recipe_of(workspace, settings))
    chosen = topic_sample(archive.catalogue, sealed, archive.labels, most_sample_tokens(settings))
    write_once(storage, seal.key(files.TRUSTED), trusted.save)
    write_once(storage, seal.key(files.SAMPLE), lambda path: archive.take(chosen).save(path))
    write_once(
        storage,
        seal.key(files.FREQUENCIES),
        lambda path: Frequencies.of(base_text(storage, view, text, with_speech=True)).save(path),
    )
    window = Window.read(storage, view, text, trusted, draft.date, settings)
    key = draft.carried.get("vocabulary") if settings.vocabulary.method == "add" else None
    last = Vocabulary.read(storage, key).words if key else []
    vocabulary = sealed_vocabulary(window, seal.frequencies, Brought(workspace, settings), last)
    Vocabulary(words=vocabulary).write(storage, seal.key(files.VOCABULARY))
    text.write(storage, seal.key(files.TEXT))
    log.info("The rebuild seals %s documents, with %s words.", f"{text.documents:,}", f"{text.words:,}")


def count_base(draft: Draft, seal: Seal) -> None:
    """Reads the shards and the vocabulary. Writes the counts of the base package and of the speech components."""
    if seal.has(files.BASE):
        return
    settings, base = draft.settings, SealedBase()
    words, budget = [*SPECIALS, *seal.vocabulary], Budget.of(settings, seal.vocabulary)

    def count(name: str, min_counts: tuple[int, ...], most_ngrams: int) -> SealedBase:
        with naming(name):
            counts = count_pieces(
                words,
                sealed_pieces(seal, name, words, settings.language),
                settings.model.order,
                smoothing=settings.model.smoothing,
                min_counts=min_counts,
                most_ngrams=most_ngrams,
                memory=budget.memory,
            )
        write_once(seal.storage, seal.counts_key(name), partial(write_counts, counts))
        return SealedBase(ngrams=sum(counts.sizes), is_cut=counts.is_cut or max(min_counts) > 1)

    if settings.model.engine == "nightgram":
        if seal.text.base_tokens:
            base = count(time.base_package(settings.time)[0], settings.model.min_counts, budget.base)
            log.info(
                "The base has %s n-grams%s.", f"{base.ngrams:,}", ", after cutting" if base.is_cut else ""
            )
        for name in seal.text.speech:
            count(
                name,
                settings.model.topic_min_counts,
                budget.sealed_topic(base, name != CONVERSATION) or budget.base,
            )
    base.write(seal.storage, seal.key(files.BASE))


def sort_topics(workspace: Workspace, draft: Draft, seal: Seal) -> None:
    """Reads the sample and the last night's topics. Writes the tree, the identifier, the names and topics' sizes."""
    if seal.has(files.TOPICS):
        return
    storage, settings, tree, sizes = seal.storage, draft.settings, Tree(), SealedTopics()
    if settings.topics.enabled:
        from nightgram.topics.sorting import sort_into_topics

        sample, everything = seal.sample, np.arange(len(seal.sample))
        earlier = Tree.load(storage.local(draft.carried["topics"])) if "topics" in draft.carried else Tree()
        banned = Brought(workspace, settings).banned(sample.words)
        tree, identifier = sort_into_topics(sample, everything, banned, settings.topics, earlier)
        write_once(storage, seal.key(files.IDENTIFIER), identifier.save)
        counter = PartCounter(sample, seal.vocabulary, settings.model)
        own = {topic: counter.size(sample.find(node.keys)) for topic, node in tree.nodes.items()}
        sizes = SealedTopics(sample=counter.size(everything), sizes=own)
    write_once(storage, seal.key(files.TREE), tree.save)
    seal_names(Brought(workspace, settings), seal, tree)
    sizes.write(storage, seal.key(files.TOPICS))
    log.info("The sealed text is sorted into %d topics.", len(tree.nodes))


def topic_parts(draft: Draft, seal: Seal) -> dict[str, str | None]:
    """Returns the components that `count_topics` counts, each with its topic, the largest first."""
    if draft.settings.model.engine != "nightgram" or not draft.settings.topics.enabled:
        return {}
    sizes = seal.topics.sizes
    topics = sorted(sizes, key=lambda topic: -sizes[topic].tokens)
    return {UNIGRAMS: None} | {
        kind.name_for(topic): topic for kind in (Kind.TOPIC, Kind.UNIGRAMS) for topic in topics
    }


def count_topics(draft: Draft, seal: Seal, components: Sequence[str]) -> None:
    """Reads the sample and the tree. Writes the sealed counts of these components."""
    if not (components := [name for name in components if not seal.storage.exists(seal.counts_key(name))]):
        return
    sample, topics = seal.sample, topic_parts(draft, seal)
    counter, budget = (
        PartCounter(sample, seal.vocabulary, draft.settings.model),
        Budget.of(draft.settings, seal.vocabulary),
    )

    def count(name: str) -> None:
        node = seal.tree.nodes[topic] if (topic := topics[name]) else None
        documents = sample.find(node.keys) if node else np.arange(len(sample))
        with naming(name):
            counts = counter.counts(
                Kind.of(name), documents, budget.sealed_topic(seal.base, not (node and node.parent))
            )
        write_once(seal.storage, seal.counts_key(name), partial(write_counts, counts))

    # A large topic takes all the threads, and much memory. Small ones are counted side by side.
    sizes, most = seal.topics.sizes, seal.topics.sample.tokens / MOST_THREADS
    large = {name for name in components if not (topic := topics[name]) or sizes[topic].tokens > most}
    small = streamed(count, [name for name in components if name not in large])
    for _ in track(chain(map(count, sorted(large)), small), "Counting topics"):
        pass


def is_finished(draft: Draft, seal: Seal) -> bool:
    present = set(seal.storage.keys(seal.folder))
    records = map(seal.key, (files.TEXT, files.BASE, files.TOPICS))
    return present.issuperset(records) and present.issuperset(map(seal.counts_key, topic_parts(draft, seal)))
