"""`nightgram score` on one long utterance: `python -m benchmarks.scoring [HOURS...]`."""

import json
import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

WORDS_AN_HOUR = 10_000
MISHEARD = 0.15


def texts(words: int) -> tuple[list[str], list[str]]:
    """Made-up words with Zipf's frequencies, of which some are lost, replaced or doubled."""
    chance = random.Random(0)
    known = ["".join(chance.choices("etaoinshrdlu", k=chance.randint(2, 7))) for _ in range(20_000)]
    said = chance.choices(known, [1 / rank for rank in range(1, len(known) + 1)], k=words)
    heard = []
    for word in said:
        heard += (
            chance.choices(known, k=chance.choice([0, 1, 1, 1, 2])) if chance.random() < MISHEARD else [word]
        )
    return said, heard


def main() -> None:
    print("| Hours | Words | WER | Seconds | Peak MB |\n|---|---|---|---|---|")
    for hours in map(float, sys.argv[1:] or (0.1, 1, 3, 10)):
        with tempfile.TemporaryDirectory() as folder:
            paths = [Path(folder, name) for name in ("said.txt", "heard.txt")]
            for path, words in zip(paths, texts(round(hours * WORDS_AN_HOUR)), strict=True):
                path.write_text(" ".join(words))
            start = time.perf_counter()
            command = [sys.executable, "-m", "nightgram", "score", *map(str, paths), "--json"]
            with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
                result = json.load(process.stdout)  # type: ignore[arg-type]
                peak = os.wait4(process.pid, 0)[2].ru_maxrss / 1024
            seconds = time.perf_counter() - start
            print(f"| {hours:g} | {result['words']:,} | {result['wer']:.1%} | {seconds:.1f} | {peak:.0f} |")


if __name__ == "__main__":
    main()
