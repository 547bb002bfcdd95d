"""Importing and making views, each beside the least that a plain loop must do for the same result.

python -m benchmarks.corpus_speed [CORPUS]
"""

import json
import os
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from datetime import date
from itertools import islice
from pathlib import Path

from nightgram.config.corpus import CorpusSettings
from nightgram.corpus import Corpus
from nightgram.corpus.parts import UNDATED, list_parts
from nightgram.corpus.readers import read_documents
from nightgram.corpus.view import extend
from nightgram.storage import open_storage
from nightgram.text import Speaker
from nightgram.text.filters import Filter
from nightgram.text.settings import TextSettings
from xopen import xopen

SAMPLE = 5
"""The plain loop takes one document in this many, and its time is scaled up."""


def timed(work: Callable[[], object]) -> tuple[float, float]:
    """Returns the wall-clock seconds and the CPU seconds, including those of the workers."""
    start, cpu = time.perf_counter(), sum(os.times()[:4])
    work()
    return time.perf_counter() - start, sum(os.times()[:4]) - cpu


def main(name: str = "guardian-2019") -> None:
    [path] = Path(os.environ["NIGHTGRAM_TEST_DATA"], "corpora", name).glob("docs.jsonl*")

    def parse() -> None:
        with xopen(path, threads=0) as lines:
            for line in lines:
                json.loads(line)

    def speak() -> None:
        speaker, reason = Speaker("en"), Filter("en").reason
        for text in sample:
            if not reason(text):
                speaker.speak(text)

    def report(step: str, work: Callable[[], object], peer: str, peer_seconds: float) -> None:
        seconds, cpu = timed(work)
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10
        print(
            f"| {step} | {seconds:.1f} | {cpu:.1f} | {megabytes} | {peer} | {seconds / peer_seconds:.2f} |",
            flush=True,
        )

    sample = [document.text for document in islice(read_documents(path), 0, None, SAMPLE)]
    parsing, speaking = timed(parse)[0], timed(speak)[0] * SAMPLE
    print(
        "| Step | Seconds | CPU seconds | Peak MB so far | Peer | Time against it |\n|---|---|---|---|---|---|"
    )
    with tempfile.TemporaryDirectory() as folder:
        corpus = Corpus(open_storage(folder), "en", TextSettings(), CorpusSettings())
        report(
            "Import", lambda: corpus.add(read_documents(path)), "Parse, filter and speak", parsing + speaking
        )
        report("Import again", lambda: corpus.add(read_documents(path)), "Parse", parsing)
        storage = corpus.storage
        report(
            "View from nothing", lambda: extend(corpus, storage, "whole", None, date.max), "Parse", parsing
        )
        last = max((part.day for part in list_parts(storage) if part.day != UNDATED), default=None)
        if last:
            view = extend(corpus, storage, "nightly", None, date.fromisoformat(last))
            report(
                "Its last day added",
                lambda: extend(corpus, storage, "nightly", view, date.max),
                "Parse",
                parsing,
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
