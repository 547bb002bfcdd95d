"""Sealing synthetic text as counts within a memory budget, and then what a night or a host does with them.

python -m benchmarks.counts [--words 400e6] [--memory 4GB] [--ngrams 27e6] [--order 3]
"""

import argparse
import resource
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from nightgram import lm
from nightgram.core.sizes import parse_size
from nightgram.lm.counts import count_pieces, count_text, estimate_model, read_counts, write_counts

from benchmarks.engine_tools import warm_up
from benchmarks.synthetic import id_pieces

RECENT_WORDS, SCORED_WORDS = 1_000_000, 100_000


@contextmanager
def step(name: str) -> Iterator[None]:
    start, processor = time.perf_counter(), time.process_time()
    yield
    times = f"{time.perf_counter() - start:.2f} s | {time.process_time() - processor:.2f} s"
    print(
        f"| {name} | {times} | {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9:.2f} GB |",
        flush=True,
    )


def text_of(words: int, seed: int) -> lm.Text:
    vocabulary, pieces = id_pieces(words, seed=seed)
    return lm.Text(vocabulary, np.concatenate(list(pieces)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--words", type=float, default=400e6)
    parser.add_argument("--memory", type=parse_size, default="4GB")
    parser.add_argument("--ngrams", type=float, default=27e6)
    parser.add_argument("--order", type=int, default=3)
    options = parser.parse_args()
    warm_up()
    print("| Step | Time | Processor time | Peak memory so far |\n|---|---|---|---|")
    with tempfile.NamedTemporaryFile() as file:
        path, (words, pieces) = Path(file.name), id_pieces(int(options.words))
        with step("Generate, count and cut"):
            sealed = count_pieces(
                words, pieces, options.order, most_ngrams=int(options.ngrams), memory=options.memory
            )
        with step("Write"):
            write_counts(sealed, path)
        with step("Read"):
            sealed = read_counts(path)
        size = path.stat().st_size
    recent = count_text(text_of(RECENT_WORDS, 1), options.order, vocabulary=words)
    scored = text_of(SCORED_WORDS, 2)
    with step(f"Add {sum(recent.sizes):,} recent n-grams, and estimate"):
        estimate_model([sealed, recent])
    with step(f"The same, only to score {SCORED_WORDS:,} words"):
        estimate_model([sealed, recent], scored)
    print(
        f"\nThe file has {sealed.sizes} n-grams in {size / 1e6:.1f} MB: {size / sum(sealed.sizes):.2f} bytes each."
    )


if __name__ == "__main__":
    main()
