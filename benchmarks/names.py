"""Whisper's errors on human speech, with and without the release's names; and a look-up's time.

python -m benchmarks.names voa      VOA's stories of 5 to 8 April; `tuning` takes those of 1 to 4 April
python -m benchmarks.names calls    three earnings calls
python -m benchmarks.names lookup   a look-up among a million names, beside a scan of them all by RapidFuzz

No written news of those days is at hand. So one release has the recordings' own scripts among a week of the
Guardian, as a well-crawled archive would have their names. The other has that week alone. Both correct the same
first pass.
"""

import argparse
import json
import random
import statistics
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
from nightgram.accuracy import word_errors
from nightgram.accuracy.counts import proper_noun_errors
from nightgram.accuracy.significance import matched_readings
from nightgram.corpus.document import Document
from nightgram.hotwords.finding import Written, find_names
from nightgram.hotwords.lookup import Lookup
from nightgram.hotwords.suggesting import Story, suggest
from nightgram.hotwords.table import Entry, NameTable
from nightgram.live import Hypothesis, LiveSettings, Loop, whisper
from nightgram.live.audio import open_audio
from nightgram.live.pauses import pieces
from nightgram.night import steps
from nightgram.releases.host import Host
from nightgram.workspace import SETTINGS_FILE, Workspace
from rapidfuzz import fuzz, process

from benchmarks.asr_speech import articles
from benchmarks.human_speech import aligned, change, recordings
from tests.whisper_model import tiny_whisper

NIGHT = date(2019, 2, 26)
DAYS = 7
SETTINGS = "images.prepared = 0\ntopics.subtopic_words = 0\nmodel.order = 2"  # Whisper loads no image


def week() -> list[Document]:
    documents = (
        Document(row["id"], "guardian", row["text"], published=datetime.fromisoformat(row["published"]))
        for row in articles()
    )
    return [each for each in documents if 0 < (NIGHT - each.published.date()).days <= DAYS]


def pulled(folder: Path, documents: list[Document]) -> Path:
    Workspace.create(folder)
    (folder / SETTINGS_FILE).write_text(SETTINGS)
    workspace = Workspace.open(folder)
    workspace.corpus.add(documents)
    steps.run(workspace, NIGHT)
    return Host(folder / "store", folder / "host").pull().folder


def segments(files: list[Path]) -> Iterator[tuple[float, bytes]]:
    """The files, as one recording, in the segments that `live --whisper` cuts, each with its end."""

    def blocks() -> Iterator[bytes]:
        for file in files:
            with open_audio(file, whisper.RATE, 1) as audio:
                yield from audio.converted(whisper.RATE)

    segment, end = b"", 0.0
    for _, end, speech in pieces(blocks(), whisper.RATE, whisper.PAUSES):
        if segment and not speech:
            yield end, segment
        segment = segment + speech if speech else b""
    if segment:
        yield end, segment


def errors(which: str, model: str) -> None:
    chosen, news, recogniser = recordings(which), week(), whisper.Whisper(model, "en")
    days = (datetime.combine(NIGHT, datetime.min.time(), UTC) - timedelta(1 + at % DAYS) for at in range(99))
    scripts = [
        Document(str(at), "scripts", text, published=next(days)) for at, (text, _) in enumerate(chosen)
    ]
    texts, seconds = [[], [], []], [0.0, 0.0, 0.0]
    with tempfile.TemporaryDirectory() as scratch:
        hosts = pulled(Path(scratch, "with"), [*news, *scripts]), pulled(Path(scratch, "without"), news)
        names = NameTable.join(map(NameTable.load, hosts[1].glob("names-*.npz")))
        print(
            f"{len(names.entries):,} other names and terms, of {len(names.articles):,} articles.", flush=True
        )
        for _, files in chosen:
            loops, heard = [Loop(host, LiveSettings(mode="prepared")) for host in hosts], [[], [], []]
            for loop in loops:
                loop.hot_words  # noqa: B018 (so that indexing the names is not counted as decoding)
            for end, audio in segments(files):
                start = time.process_time()
                first = Hypothesis(recogniser.hear(audio), True).later(end - len(audio) / 2 / whisper.RATE)
                heard[0] += first.words
                seconds[0] += time.process_time() - start
                for system, loop in enumerate(loops, 1):
                    start = time.process_time()
                    loop.hear(first, end)
                    heard[system] += loop.correct(partial(recogniser.hear_again, audio))
                    seconds[system] += time.process_time() - start
            for own, words in zip(texts, heard, strict=True):
                own.append(" ".join(word.text for word in words))
            for loop in loops:
                loop.close()
            print(json.dumps([own[-1] for own in texts]), file=sys.stderr, flush=True)
    report([text for text, _ in chosen], texts, seconds)


def report(said: list[str], texts: list[list[str]], seconds: list[float]) -> None:
    systems = aligned(said, texts)
    print("| Names | Word errors | Change | p | Name errors | Change | Extra time |\n" + "|---" * 7 + "|")
    for label, system, cost in zip(("None", "With the scripts'", "Without"), systems, seconds, strict=True):
        words, names = word_errors(system), proper_noun_errors(system)
        cells = [f"{words.rate:.2%}, {words.errors} in {words.words:,}", "", ""]
        cells += [f"{names.rate:.1%}, {names.errors} in {names.words:,}", "", ""]
        if system is not systems[0]:
            cells[1], cells[4] = (
                change(count, systems[0], system) for count in (word_errors, proper_noun_errors)
            )
            cells[2], cells[5] = f"{matched_readings(systems[0], system).p:.2g}", f"{cost / seconds[0]:.0%}"
        print(f"| {label} | {' | '.join(cells)} |")


def lookup() -> None:
    """Real given names and surnames are paired at random to make up the million. The segments are of unseen text."""
    news, rng = week(), random.Random(1)
    found = find_names(Written(each.text) for each in news[:-100])
    pairs = [entry.written.split() for entry in found.entries if entry.written.count(" ") == 1]
    entries = {entry.written: entry for entry in found.entries}
    while len(entries) < 1_000_000:
        name = f"{rng.choice(pairs)[0]} {rng.choice(pairs)[1]}"
        entries.setdefault(name, Entry(name))
    start = time.process_time()
    words = {word.strip(".,") for each in news[:-100] for word in each.text.split()}
    names = Lookup(replace(found, entries=list(entries.values())), words)
    print(f"Indexing {len(entries):,} names takes {time.process_time() - start:.1f} s.")
    times, doubtful = [], []
    for text in (each.text.split() for each in news[-100:]):
        story = Story()
        for first in islice(range(0, len(text), 45), 10):
            start = time.process_time()
            segment = suggest(names, text[first : first + 45], story).segment
            times.append(1000 * (time.process_time() - start))
            story = story.with_clues(segment.clues)
            doubtful += map(segment.text, segment.unknown_names())
    start, listed = time.process_time(), list(entries)
    for name in doubtful[:20]:
        process.extract(name, listed, scorer=fuzz.ratio)
    scan = 1000 * (time.process_time() - start) / 20 * len(doubtful) / len(times)
    print(
        f"{len(times)} segments of 45 words: a mean of {statistics.mean(times):.1f} ms, and 19 in 20 within "
        f"{np.percentile(times, 95):.1f} ms (must 50, goal 5). Scanning every name would take {scan:.0f} ms."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("which", choices=("voa", "calls", "tuning", "lookup"))
    parser.add_argument("--model", help="for faster-whisper; by default OpenAI's whisper-tiny")
    options = parser.parse_args()
    if options.which == "lookup":
        lookup()
    else:
        errors(options.which, options.model or str(tiny_whisper()))


if __name__ == "__main__":
    main()
