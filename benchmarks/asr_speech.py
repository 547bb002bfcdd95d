"""A synthetic broadcast: the openings of unseen Guardian articles, read by flite, one section after another."""

import json
import subprocess
import tempfile
import zlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from itertools import cycle
from pathlib import Path

import numpy as np
import soundfile
from nightgram.text import Speaker

from benchmarks.engine_tools import cached
from benchmarks.event_data import corpus, rows

NIGHT = "2019-02-25"  # the models see what was published before this day, and the broadcast is of this day
STORIES = 26
SECTIONS = ("football", "politics", "film", "business", "sport", "us-news", "environment", "world")
SECTIONS += ("tv-and-radio", "australia-news", "music", "uk-news", "books")
VOICES = ("slt", "rms", "awb")
STORY_WORDS = 400
# The most of a story's eight-word sequences that may be old, since a republished article is not unseen.
MOST_REPEATED = 0.1
RATE, PAUSE = 16_000, 0.3


@dataclass(frozen=True)
class Story:
    id: str
    section: str
    start: float
    end: float
    sentences: list[str]


@dataclass(frozen=True)
class Broadcast:
    audio: Path
    stories: list[Story]


def articles() -> Iterator[dict]:
    return rows(corpus("guardian-2019") / "docs.jsonl.gz")


def _runs(text: str) -> set[int]:
    words = text.lower().split()
    return {hash(run) for run in zip(*(words[at:] for at in range(8)), strict=False)}


def openings(day: str, count: int) -> Iterator[tuple[dict, list[str]]]:
    """Yields up to `count` articles of that day with their opening sentences.

    The sections alternate, and a hash of the id picks within each.
    """
    speaker, waiting, seen = Speaker("en"), defaultdict(list), set()
    for row in sorted(articles(), key=lambda row: zlib.crc32(row["id"].encode())):
        if row["published"] < NIGHT:
            seen |= _runs(row["text"])
        elif row["published"].startswith(day):
            waiting[row["labels"][0]].append(row)
    for section in (SECTIONS * count)[:count]:
        while waiting[section]:
            row = waiting[section].pop()
            sentences = speaker.speak(row["text"])
            ends = np.cumsum([len(sentence.split()) for sentence in sentences])
            runs = _runs(" ".join(row["text"].split()[:STORY_WORDS]))
            if ends[-1] >= STORY_WORDS and len(runs & seen) <= MOST_REPEATED * len(runs):
                yield row, sentences[: np.searchsorted(ends, STORY_WORDS) + 1]
                break


def _read_aloud(sentence: str, voice: str) -> np.ndarray:
    with tempfile.NamedTemporaryFile(suffix=".wav") as file:
        subprocess.run(["flite", "-voice", voice, "-t", f"{sentence}.", "-o", file.name], check=True)
        samples, rate = soundfile.read(file.name, dtype="int16")
    assert rate == RATE
    return np.concatenate([samples, np.zeros(int(PAUSE * RATE), np.int16)])


def broadcast() -> Broadcast:
    def make(folder: Path) -> None:
        folder.mkdir(exist_ok=True)
        stories = []
        with soundfile.SoundFile(folder / "audio.flac", "w", RATE, 1) as audio:
            for (row, sentences), voice in zip(openings(NIGHT, STORIES), cycle(VOICES)):
                start = audio.frames / RATE
                for sentence in sentences:
                    audio.write(_read_aloud(sentence, voice))
                stories.append(Story(row["id"], row["labels"][0], start, audio.frames / RATE, sentences))
        (folder / "stories.json").write_text(json.dumps([asdict(story) for story in stories]))

    folder = cached("broadcast", make)
    stories = json.loads((folder / "stories.json").read_text())
    return Broadcast(folder / "audio.flac", [Story(**story) for story in stories])
