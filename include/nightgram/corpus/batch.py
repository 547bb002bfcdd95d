"""Writing one batch of cleaned rows as a shard and a ledger."""

import json
from typing import Any

import numpy as np
import pyarrow as pa

from nightgram.corpus import hashes, ledger
from nightgram.corpus.collection import Collection
from nightgram.corpus.copies import NEIGHBOURS
from nightgram.corpus.earlier import Earlier
from nightgram.corpus.ledger import NONE, RECORD, Description, Records, Shard, Summary, strings, table
from nightgram.corpus.parts import arrival
from nightgram.corpus.repeats import holders_counted
from nightgram.corpus.sifting import Sifted, sift
from nightgram.corpus.store import Corpus
from nightgram.storage import Storage


def write_batch(
    corpus: Corpus, cleaned: pa.Table, earlier: Earlier, storage: Storage, folder: str, name: str
) -> None:
    """Sifts a batch, and writes its shard and ledger. The ledger comes last, so a batch that has one is complete."""
    sifted = sift(cleaned, corpus.settings, earlier)
    kept = sifted.texts.table.select(["key", "day", "labels", "speech", *Description._fields]).filter(
        sifted.reasons == 0
    )
    spoken, spellings = sifted.spoken(earlier, corpus.truecase)
    collection, shard = Collection.from_table(kept.append_column("spoken", spoken)), None
    del spoken
    if len(collection):
        first_day, last_day = collection.days[[0, -1]].tolist()
        sizes = {"documents": len(collection), "tokens": len(collection.ids)}
        shard = Shard(name=name, first_day=first_day, last_day=last_day, **sizes)
        with storage.writing(ledger.shard_key(folder, name)) as path:
            collection.save(path)
    rows = hashes.identities(cleaned["key"].to_numpy(), cleaned["version"].to_numpy())
    descriptions = zip(*(kept[field].to_pylist() for field in Description._fields), strict=True)
    arrays = {
        "records": _records(sifted, collection),
        "retired": sifted.retired,
        "word_hashes": hashes.word_hashes(" ".join(collection.words)).astype(np.uint32),
        **table("rows", rows, np.zeros(len(rows), np.int64)),
        **_tables(sifted, corpus.settings.boilerplate_documents),
        **table("casing", np.fromiter(map(hashes.digest, spellings), np.uint64), np.arange(len(spellings))),
        **strings("spellings", spellings.values()),
        **strings("descriptions", (json.dumps(each, ensure_ascii=False) for each in descriptions)),
    }
    sources = sorted(sifted.texts.table["source"].unique().to_pylist())
    with storage.writing(ledger.ledger_key(folder, name)) as path:
        ledger.save(path, Summary(documents=sifted.texts.count, sources=sources, shard=shard), arrays)


def _records(sifted: Sifted, collection: Collection) -> Records:
    texts, kept = sifted.texts, sifted.reasons == 0
    records = np.zeros(texts.count, RECORD)
    records["key"], records["version"] = texts.table["key"].to_numpy(), texts.table["version"].to_numpy()
    records["arrival"] = arrival(texts.table)
    records["source"], records["name"], records["title"] = texts.sources, texts.names, texts.titles
    records["reason"], records["original"] = sifted.reasons, sifted.originals
    records["start"][kept], records["tokens"][kept] = collection.starts[:-1], collection.sizes
    records["headings"] = np.bincount(texts.document, ~texts.in_body & ~sifted.removed, texts.count)
    records["day"] = texts.days
    # A story's second copy also counts as mostly its own text, since a sentence is repeated only from its third
    # use.
    records["mostly_own"] = sifted.comparer.shared.mostly_own & kept
    return records


def _tables(sifted: Sifted, fewest_holders: int) -> dict[str, Any]:
    """The tables in which later batches look for versions, copies and repeated text."""
    texts, comparer, kept = sifted.texts, sifted.comparer, sifted.reasons == 0
    stories = np.flatnonzero(kept | (sifted.originals != NONE))
    sentences = sifted.compared[texts.document]
    paragraphs = (sifted.distinct & ~texts.speech)[texts.document] & bool(fewest_holders)
    anchors, most = kept[comparer.anchor_holders], holders_counted(fewest_holders)
    sentence_hashes, paragraph_hashes = map(texts.within_source, (texts.hashes, texts.paragraph_hashes))
    return {
        **table("keys", texts.table["key"].to_numpy(), np.arange(texts.count)),
        **table("bodies", texts.table["body_hash"].to_numpy()[stories], stories, 2),
        **table("sentences", sentence_hashes[sentences], texts.document[sentences], most),
        **table("paragraphs", paragraph_hashes[paragraphs], texts.document[paragraphs], most),
        **table("anchors", comparer.anchors[anchors], comparer.anchor_holders[anchors], 1 + NEIGHBOURS),
    }
