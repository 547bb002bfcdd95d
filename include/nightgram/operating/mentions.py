"""The documents that say a word or a phrase, and what became of each."""

import datetime
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pydantic import BaseModel

from nightgram.core.arrays import Indices
from nightgram.corpus import parts
from nightgram.corpus.collection import FIRST_WORD, UNDATED
from nightgram.corpus.forgotten import Forgotten, addresses_of
from nightgram.corpus.ledger import BOILERPLATE, REPLACED
from nightgram.errors import StorageError
from nightgram.event.archive import inspect, refresh
from nightgram.event.index import PRESENCE
from nightgram.night.seen import seen_by
from nightgram.releases.manifest import Manifest
from nightgram.text import Speaker
from nightgram.workspace import Workspace

TRAINED, HELD_OUT, WAITING = "trained", "held out", "waiting"
AROUND = 8  # words on either side, in a snippet
LONGEST_FILTERED = 200_000  # characters of a filtered document that are searched
PASSAGES_AT_ONCE = 20_000
DESCRIBING = ["key", "source", "id", "url", "title"]


class Mention(BaseModel):
    date: datetime.date | None
    source: str
    title: str
    url: str
    id: str
    count: int
    snippet: str
    """The words around the first occurrence, in spoken form."""
    fate: str
    """`trained`, `held out`, `waiting` for a night, or why the document or the sentence was dropped."""


class Mentions(BaseModel):
    documents: int
    occurrences: int
    fates: Counter[str]
    listed: list[Mention]
    """The documents to show. Those that were trained on come first, oldest first."""


class Archive:
    def __init__(self, workspace: Workspace, release: Manifest | None, speaker: Speaker) -> None:
        self.workspace, self.release, self.speaker = workspace, release, speaker
        with suppress(StorageError):  # the user may have no right to write
            refresh(workspace)
        self._index, self._ledgers = inspect(workspace)
        self._any_case = workspace.settings.text.case == "true"

    def mentions(self, words: Sequence[str], most: int) -> Mentions:
        """Finds the documents that say the phrase. Dropped ones are searched only if no kept one says it."""
        phrase = " ".join(words)
        pattern = re.compile(rf"(?<!\S){re.escape(phrase)}(?!\S)", re.IGNORECASE if self._any_case else 0)
        counts = self._counts(words)
        return (
            self._in_kept(pattern, counts, most) if counts.any() else self._in_dropped(pattern, phrase, most)
        )

    def _counts(self, words: Sequence[str]) -> Indices:
        """How often each kept document says the phrase. Only passages that hold all of its words are read."""
        index, forms = self._index, [self._forms(word) for word in words]
        holding = np.ones(len(index), bool)
        for own in forms:
            holding &= index.sums(own, np.ones(len(own)), PRESENCE) > 0
        counts, candidates = np.zeros(index.document_count, np.int64), np.flatnonzero(holding)
        for start in range(0, len(candidates), PASSAGES_AT_ONCE):
            passages = candidates[start : start + PASSAGES_AT_ONCE]
            ids = index.text(passages).ids
            places = np.flatnonzero(np.isin(ids, forms[0]))
            for offset, own in enumerate(forms[1:], 1):  # no match runs past the </s> that ends the text
                places = places[np.isin(ids[places + offset], own)]
            holders = np.cumsum(index.sizes[passages]).searchsorted(_apart(places, len(words)), "right")
            np.add.at(counts, index.documents[passages[holders]], 1)
        return counts

    def _forms(self, word: str) -> Indices:
        """The index's ids for the word: in any case, if the text keeps its case."""
        folded = word.lower()
        spellings = (
            [each for each in self._index.words if each.lower() == folded] if self._any_case else [word]
        )
        numbers = self._index.numbers(spellings)
        return numbers[numbers >= FIRST_WORD]

    def _in_kept(self, pattern: re.Pattern[str], counts: Indices, most: int) -> Mentions:
        index, documents = self._index, np.flatnonzero(counts)
        keys, days = index.column("keys", np.uint64)[documents], index.column("days", np.int32)[documents]
        fates = list(map(self._fate, keys.tolist(), days.tolist()))
        listed = []
        for place in np.lexsort((days, np.array(fates) != TRAINED))[:most].tolist():
            document, day = int(documents[place]), int(days[place])
            first = next(pattern.finditer("\n".join(index.sentences(document))))
            listed.append(
                Mention(
                    date=None if day == UNDATED else datetime.date.fromordinal(day),
                    count=int(counts[document]),
                    snippet=_snippet(first),
                    fate=fates[place],
                    **index.describe(document)._asdict(),
                )
            )
        return Mentions(
            documents=len(documents), occurrences=int(counts.sum()), fates=Counter(fates), listed=listed
        )

    def _in_dropped(self, pattern: re.Pattern[str], phrase: str, most: int) -> Mentions:
        unwanted = Forgotten.read(self.workspace.storage)

        def read() -> dict[int, Mention]:
            return {
                row["key"]: Mention(
                    date=row["published"] and row["published"].date(),
                    count=len(pattern.findall(row["spoken"])),
                    snippet=_snippet(first),
                    fate=row["reason"] or "",
                    **row,
                )
                for row in self._rows(phrase)
                if (first := pattern.search(row["spoken"]))
                and not unwanted.covers(row["source"], *addresses_of(row["url"], row["id"]))
            }

        by_key = parts.retrying(read)
        reasons = self._ledgers.reasons(np.array(list(by_key), np.uint64))
        for key, mention in by_key.items():
            mention.fate = mention.fate or reasons.get(key) or f"{BOILERPLATE} or {REPLACED}"
        found = sorted(by_key.values(), key=lambda mention: mention.date or datetime.date.min)
        return Mentions(
            documents=len(found),
            occurrences=sum(mention.count for mention in found),
            fates=Counter(mention.fate for mention in found),
            listed=found[:most],
        )

    def _fate(self, key: int, day: int) -> str:
        if self._seen:
            return self._seen(key)
        return TRAINED if self.release and day < self.release.date.toordinal() else WAITING

    @cached_property
    def _seen(self) -> Callable[[int], str] | None:
        """Tells what the release's night did with a document. It is None if that night's files are gone."""
        return seen_by(self.workspace, self.release) if self.release else None

    def _rows(self, phrase: str) -> Iterator[dict[str, Any]]:
        """The stored rows that may say the phrase. The corpus is read one part at a time."""
        listed, columns = (
            parts.list_parts(self.workspace.storage),
            ["published", "reason", "spoken", "version"],
        )
        for part, key in zip(listed, self.workspace.corpus.cleaned_keys(listed), strict=True):
            table = parts.read(self.workspace.storage, key, DESCRIBING + columns)
            for batch in table.to_batches(1000):
                holds = pc.match_substring(batch["spoken"], phrase, ignore_case=self._any_case)
                yield from batch.filter(holds).to_pylist()
            yield from self._filtered(part, table)

    def _filtered(self, part: parts.Part, cleaned: pa.Table) -> Iterator[dict[str, Any]]:
        """Yields the rows that a filter dropped, with a spoken form made now, since none was stored for them."""
        if rows := cleaned.filter(cleaned["reason"].is_valid()).to_pylist():
            written = parts.read(self.workspace.storage, part.written, ["version", "text"])
            places = {version: at for at, version in enumerate(written["version"].to_pylist())}
            for row in rows:
                text = f"{row['title']}\n{written['text'][places[row['version']]].as_py()}"
                yield row | {"spoken": "\n".join(self.speaker.speak(text[:LONGEST_FILTERED]))}


def _apart(places: Indices, length: int) -> Indices:
    """The matches of this length that do not overlap an earlier one, as "ha ha" can in "ha ha ha"."""
    keep = np.ones(len(places), bool)
    for match in (np.flatnonzero(np.diff(places) < length) + 1).tolist():
        before = slice(max(0, match - length), match)
        keep[match] = not (places[before][keep[before]] > places[match] - length).any()
    return places[keep]


def _snippet(found: re.Match[str]) -> str:
    start, stop = found.span()
    before = found.string[max(0, start - 300) : start].rpartition("\n")[2].split()
    after = found.string[stop : stop + 300].partition("\n")[0].split()
    return " ".join(
        ["…"] * (len(before) > AROUND)
        + [*before[-AROUND:], found[0], *after[:AROUND]]
        + ["…"] * (len(after) > AROUND)
    )
