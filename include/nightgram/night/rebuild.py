"""A rebuild: making a new seal from the whole archive, within `model.memory`.

Its steps are `gather_text`, then `count_base` and `sort_topics` in either order, then `count_topics` in batches.
Each writes into the seal's folder, with a record last, and does nothing if that record is there.
"""

import logging
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain

import numpy as np

from nightgram import lm
from nightgram.config.settings import Settings
from nightgram.core.arrays import Indices
from nightgram.core.progress import track
from nightgram.corpus.collection import FIRST_WORD, UNDATED, Collection
from nightgram.corpus.view import View, extend, read_shard
from nightgram.lm.counts import count_pieces, write_counts
from nightgram.lm.model import SPECIALS
from nightgram.native.kernel import Ints
from nightgram.native.threads import MOST_THREADS, streamed
from nightgram.night import seal as files
from nightgram.night.brought import Brought
from nightgram.night.budget import Budget, most_sample_tokens, most_unsealed_tokens
from nightgram.night.counting import PartCounter, naming
from nightgram.night.plan import SHARDS, Draft, Vocabulary
from nightgram.night.records import fingerprint, write_once
from nightgram.night.sampling import topic_sample
from nightgram.night.seal import Seal, SealedBase, SealedText, SealedTopics, StoredView
from nightgram.night.vocabulary import sealed_vocabulary
from nightgram.night.window import Window
from nightgram.releases.component_names import Kind
from nightgram.releases.recipe import UNIGRAMS
from nightgram.storage import Storage
from nightgram.topics.tree import Tree
from nightgram.tuning import holdout, time
from nightgram.tuning.frequencies import Frequencies
from nightgram.tuning.holdout import Catalogue
from nightgram.workspace import Workspace

# the engine's limit; if the archive is larger, the base takes its newest shards
MOST_BASE_TOKENS = 2_100_000_000
log = logging.getLogger(__name__)


def recipe_of(workspace: Workspace, settings: Settings) -> str:
    """The fingerprint of the settings that a seal depends on. When it changes, the seal cannot be used."""
    model = settings.model.model_dump(exclude={"memory"})
    held = settings.gate.share, settings.gate.days
    text = workspace.corpus.cleaning, settings.corpus, time.base_package(settings.time)
    return fingerprint(*text, model, held, settings.images.size, settings.topics, settings.vocabulary)


def gather_text(workspace: Workspace, draft: Draft, seal: Seal) -> None:
    """Reads the whole corpus, a shard at a time. Writes its shards, the sample for topics, and the vocabulary."""
    if seal.has(files.TEXT):
        return
    storage, settings = seal.storage, draft.settings
    if not seal.has(files.VIEW):
        fresh = StoredView.read(storage, draft.view).view if draft.is_fresh else None
        StoredView(view=fresh or extend(workspace.corpus, storage, SHARDS, None, draft.date)).write(
            storage, seal.key(files.VIEW)
        )
    view = seal.view
    catalogue, labels, words, starts = _catalogue(storage, view)
    held_out, newest = _left_out(catalogue, settings)
    left_out = np.union1d(held_out, newest)
    sealed = np.setdiff1d(np.arange(len(labels)), left_out)
    last_day, skipped = int(catalogue.days[sealed].max()), time.base_package(settings.time)[1]
    base_before = max(last_day + 1 - skipped, UNDATED + 1)
    text = SealedText(
        date=draft.date,
        recipe=recipe_of(workspace, settings),
        shards=len(view.shards),
        tokens=catalogue.size(np.arange(len(labels))),
        held_out=catalogue.keys[held_out].tolist(),
        newest=catalogue.keys[newest].tolist(),
        incomplete_shards=np.unique(starts.searchsorted(left_out, "right") - 1).tolist(),
        last_day=last_day,
        base_before=base_before,
        documents=len(sealed),
        words=int(words[sealed].sum()),
        base_tokens=catalogue.size(sealed[catalogue.days[sealed] < base_before]),
    )
    chosen = topic_sample(catalogue, sealed, labels, most_sample_tokens(settings))
    rows = np.split(chosen, chosen.searchsorted(starts[1:]))
    parts = (
        read_shard(storage, view, shard).take(own - start)
        for shard, own, start in zip(view.shards, rows, starts, strict=False)
        if len(own)
    )
    write_once(storage, seal.key(files.SAMPLE), lambda path: Collection.join(list(parts)).save(path))
    write_once(
        storage,
        seal.key(files.FREQUENCIES),
        lambda path: Frequencies.of(base_text(storage, view, text)).save(path),
    )
    window = Window.read(storage, view, text, draft.date, settings)
    key = draft.carried.get("vocabulary") if settings.vocabulary.method == "add" else None
    last = Vocabulary.read(storage, key).words if key else []
    vocabulary = sealed_vocabulary(window, seal.frequencies, Brought(workspace, settings), last)
    Vocabulary(words=vocabulary).write(storage, seal.key(files.VOCABULARY))
    text.write(storage, seal.key(files.TEXT))
    log.info("The rebuild seals %s documents, with %s words.", f"{text.documents:,}", f"{text.words:,}")


def count_base(draft: Draft, seal: Seal) -> None:
    """Reads the shards and the vocabulary. Writes the base package's counts, cut to their share of an image."""
    if seal.has(files.BASE):
        return
    settings, base = draft.settings, SealedBase()
    if seal.text.base_tokens and settings.model.engine == "nightgram":
        name, words = time.base_package(settings.time)[0], [*SPECIALS, *seal.vocabulary]
        budget = Budget.of(settings, seal.vocabulary)
        with naming(name):
            counts = count_pieces(
                words,
                base_pieces(seal, words),
                settings.model.order,
                smoothing=settings.model.smoothing,
                min_counts=settings.model.min_counts,
                most_ngrams=budget.base,
                memory=budget.memory,
            )
        write_once(seal.storage, seal.counts_key(name), partial(write_counts, counts))
        base = SealedBase(
            ngrams=sum(counts.sizes), is_cut=counts.is_cut or max(settings.model.min_counts) > 1
        )
        log.info("The base has %s n-grams%s.", f"{base.ngrams:,}", ", after cutting" if base.is_cut else "")
    base.write(seal.storage, seal.key(files.BASE))


def sort_topics(workspace: Workspace, draft: Draft, seal: Seal) -> None:
    """Reads the sample and the last night's topics. Writes the tree, the identifier and each topic's size."""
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


def base_text(storage: Storage, view: View, text: SealedText) -> Iterator[tuple[Collection, Indices]]:
    """Yields each sealed shard, with the numbers of its documents that are in the base package."""
    left_out = np.array([*text.held_out, *text.newest], np.uint64)
    totals = np.cumsum([shard.tokens for shard in reversed(view.shards)])
    for shard in track(view.shards[int(np.count_nonzero(totals > MOST_BASE_TOKENS)) :], "Reading shards"):
        own = read_shard(storage, view, shard)
        yield own, np.flatnonzero((own.days < text.base_before) & ~np.isin(own.keys, left_out))


def base_pieces(seal: Seal, words: list[str]) -> Iterator[Ints]:
    """The base package's sealed text, as ids of these words."""
    known = lm.Model(words, [])
    for shard, documents in base_text(seal.storage, seal.view, seal.text):
        ids = known.ids(shard.words)
        ids[:FIRST_WORD] = range(FIRST_WORD)
        yield ids[shard.text(documents).ids]


def _catalogue(storage: Storage, view: View) -> tuple[Catalogue, list[str], Indices, Indices]:
    """Returns a catalogue of all documents, their first labels, their word counts, and where each shard starts."""
    catalogues, labels, words, distinct = [], [], [], dict[str, str]()
    for shard in view.shards:
        own = read_shard(storage, view, shard)
        catalogues.append(Catalogue(np.array(own.keys), np.array(own.days), own.sizes))
        labels += [distinct.setdefault(each[0], each[0]) if each else "" for each in own.labels]
        words.append(own.sizes - own.sentences)
    return Catalogue.of(*catalogues), labels, np.concatenate(words), np.cumsum([0, *map(len, words)])


def _left_out(catalogue: Catalogue, settings: Settings) -> tuple[Indices, Indices]:
    """Returns the documents that stay unsealed: the gate's held-out ones, and the newest, which tonight tunes on."""
    everything, gate = np.arange(len(catalogue.keys)), settings.gate
    held_out = holdout.for_gate(catalogue, np.ones(len(everything), np.bool_), gate.share, gate.days)
    if len(everything) * gate.share < 1 or len(held_out) == len(everything):  # too few to spare any
        held_out = held_out[:0]
    newest = holdout.for_tuning(catalogue, np.setdiff1d(everything, held_out))
    too_many = catalogue.size(newest) > most_unsealed_tokens(settings) / 2
    return held_out, holdout.sample(catalogue, newest) if too_many else newest
