"""Reads the sealed text of the base package and of the speech components, a shard at a time."""

from collections.abc import Iterable, Iterator

import numpy as np

from nightgram import lm
from nightgram.core.arrays import Indices
from nightgram.core.progress import track
from nightgram.corpus.collection import FIRST_WORD, Collection
from nightgram.corpus.view import View, read_shard
from nightgram.native.kernel import Ints
from nightgram.night.seal import Seal, SealedText
from nightgram.storage import Storage
from nightgram.tuning import speech

# the engine's limit; if the archive is larger, the base takes its newest shards
MOST_BASE_TOKENS = 2_100_000_000
Parts = Iterator[tuple[Collection, Indices]]


def base_text(storage: Storage, view: View, text: SealedText, with_speech: bool) -> Parts:
    """Yields each sealed shard, with the numbers of its documents that are old enough for the base package."""
    totals = np.cumsum([shard.tokens for shard in reversed(view.shards)])
    for shard in track(view.shards[int(np.count_nonzero(totals > MOST_BASE_TOKENS)) :], "Reading shards"):
        own = read_shard(storage, view, shard)
        wanted = (own.days < text.base_before) & (~own.speech | with_speech)
        yield own, np.flatnonzero(wanted & ~np.isin(own.keys, text.left_out))


def sealed_pieces(seal: Seal, component: str, words: list[str], language: str) -> Iterator[Ints]:
    """The sealed text of a speech component, or else of the base package, as ids of these words."""
    is_speech, known = component in seal.text.speech, lm.Model(words, [])
    parts: Iterable[tuple[Collection, Indices]] = (
        _speech_text(seal, component, language)
        if is_speech
        else base_text(seal.storage, seal.view, seal.text, seal.text.base_has_speech)
    )
    for shard, documents in parts:
        if len(documents):
            ids = known.ids(shard.words)
            ids[:FIRST_WORD] = range(FIRST_WORD)
            yield ids[shard.text(documents).ids]


def _speech_text(seal: Seal, component: str, language: str) -> Parts:
    text = seal.text
    first_day = text.conversation_from if component == speech.CONVERSATION else 0
    for shard in (shard for shard in seal.view.shards if shard.last_day >= first_day):
        own = read_shard(seal.storage, seal.view, shard)
        if component == speech.CONVERSATION:
            own = speech.conversation(own, language)
            wanted = (own.days >= first_day) & (own.sizes > 0)
        else:
            is_show = speech.are_shows(own, np.array(text.show_sources, np.uint64))
            wanted = own.speech & (is_show == (component == speech.SHOWS))
        yield own, np.flatnonzero(wanted & ~np.isin(own.keys, text.left_out))
