"""The documents that say a word or a phrase, and what became of each."""

import datetime
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from pydantic import BaseModel

from nightgram.corpus import parts
from nightgram.corpus.forgotten import Forgotten, addresses_of
from nightgram.corpus.ledger import BOILERPLATE, REPLACED
from nightgram.errors import StorageError
from nightgram.night.night import Night
from nightgram.night.plan import Passed, passed_key
from nightgram.releases.manifest import Manifest
from nightgram.text import Speaker
from nightgram.workspace import Workspace

TRAINED, HELD_OUT, WAITING = "trained", "held out", "waiting"
AROUND = 8  # words on either side, in a snippet
LONGEST_FILTERED = 200_000  # characters of a filtered document that are searched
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
        self.snapshot = workspace.corpus.snapshot(datetime.date.max)
        self._any_case = workspace.settings.text.case == "true"

    def mentions(self, words: Sequence[str], most: int) -> Mentions:
        """Finds the documents that say these words.

        Dropped documents are searched only if no kept one says them.
        """
        phrase = " ".join(words)
        pattern = re.compile(rf"(?<!\S){re.escape(phrase)}(?!\S)", re.IGNORECASE if self._any_case else 0)
        found: list[tuple[dict[str, Any], int, str]] = []
        for rows in (self._kept(phrase), self._dropped(phrase)):
            for row in rows if not found else ():
                spoken = row.pop("spoken")
                if first := pattern.search(spoken):
                    found.append((row, len(pattern.findall(spoken)), _snippet(first)))
        found.sort(key=lambda each: (each[0]["fate"] != TRAINED, each[0]["day"] or datetime.date.min))
        return Mentions(
            documents=len(found),
            occurrences=sum(count for _, count, _ in found),
            fates=Counter(row["fate"] for row, _, _ in found),
            listed=[
                Mention(date=row["day"], count=count, snippet=snippet, **row)
                for row, count, snippet in found[:most]
            ],
        )

    def _holding(self, table: pa.Table, phrase: str) -> Iterator[dict[str, Any]]:
        for batch in table.to_batches(1000):
            holds = pc.match_substring(batch["spoken"], phrase, ignore_case=self._any_case)
            yield from batch.filter(holds).to_pylist()

    def _kept(self, phrase: str) -> Iterator[dict[str, Any]]:
        for row in self._holding(self.snapshot.documents.select([*DESCRIBING, "day", "spoken"]), phrase):
            if self._seen is not None:
                yield row | {"fate": self._seen.get(row["key"], WAITING)}
            else:
                is_older = self.release and (row["day"] or datetime.date.min) < self.release.date
                yield row | {"fate": TRAINED if is_older else WAITING}

    @cached_property
    def _seen(self) -> dict[int, str] | None:
        """Maps each document of the release's night to `trained` or `held out`.

        It is None if that night's working files are gone.
        """
        if self.release:
            with suppress(StorageError):
                passed = Passed.read(self.workspace.storage, passed_key(self.release.date))
                night = Night.open(self.workspace, passed.plan)
                if night.plan.fingerprint == self.release.fingerprint:
                    keys = zip(night.collection.keys.tolist(), night.held_out.tolist(), strict=True)
                    return {key: HELD_OUT if is_held else TRAINED for key, is_held in keys}
        return None

    def _dropped(self, phrase: str) -> Iterator[dict[str, Any]]:
        storage, unwanted = self.workspace.storage, Forgotten.read(self.workspace.storage)
        copies = dict(
            zip(*(self.snapshot.dropped[name].to_pylist() for name in ("key", "reason")), strict=True)
        )
        columns = [*DESCRIBING, "published", "reason", "spoken"]

        def read() -> list[dict[str, Any]]:
            rows: list[dict[str, Any]] = []
            for part in parts.list_parts(storage):
                table = parts.read(
                    storage, part.cleaned(self.workspace.corpus.cleaning), [*columns, "version"]
                )
                rows += self._holding(table, phrase)
                rows += (
                    row for row in self._filtered(part, table) if phrase.lower() in row["spoken"].lower()
                )
            return rows

        rows = {row["key"]: row for row in parts.retrying(read)}
        for key, row in rows.items():
            if not unwanted.covers(row["source"], *addresses_of(row["url"], row["id"])):
                fate = row["reason"] or copies.get(key) or f"{BOILERPLATE} or {REPLACED}"
                yield row | {"day": row["published"] and row["published"].date(), "fate": fate}

    def _filtered(self, part: parts.Part, cleaned: pa.Table) -> Iterator[dict[str, Any]]:
        """Yields the rows that a filter dropped, with a spoken form made now, since none was stored for them."""
        if rows := cleaned.filter(cleaned["reason"].is_valid()).to_pylist():
            written = parts.read(self.workspace.storage, part.written, ["version", "text"])
            places = {version: at for at, version in enumerate(written["version"].to_pylist())}
            for row in rows:
                text = f"{row['title']}\n{written['text'][places[row['version']]].as_py()}"
                yield row | {"spoken": "\n".join(self.speaker.speak(text[:LONGEST_FILTERED]))}


def _snippet(found: re.Match[str]) -> str:
    start, stop = found.span()
    before = found.string[max(0, start - 300) : start].rpartition("\n")[2].split()
    after = found.string[stop : stop + 300].partition("\n")[0].split()
    return " ".join(
        ["…"] * (len(before) > AROUND)
        + [*before[-AROUND:], found[0], *after[:AROUND]]
        + ["…"] * (len(after) > AROUND)
    )
