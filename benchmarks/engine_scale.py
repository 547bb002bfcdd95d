"""Training's time and peak memory as the text grows to all the English corpora, and within a budget.

python -m benchmarks.engine_scale
"""

import hashlib
import tempfile
from pathlib import Path

from benchmarks.engine_tools import NIGHTGRAM, run, spoken, warm_up

CORPORA = ("guardian-2019", "ted", "textbooks", "earnings22", "allsides")
JOBS = ((1, None), (4, None), (5, None), (5, "1.5GB"), (5, "600MB"))  # how many corpora, and the budget


def count_words(text: Path) -> int:
    with text.open("rb") as file:
        return sum(line.count(b" ") + 1 for line in file)


def main() -> None:
    texts = [spoken(corpus) for corpus in CORPORA]
    words = [count_words(text) for text in texts]
    warm_up()
    print("| Words | `--memory` | Time | Per million words | Peak memory | `.ngm` file | Its SHA-256 |")
    print("|---|---|---|---|---|---|---|")
    digests: dict[int, str] = {}
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder, "model.ngm")
        for count, budget in JOBS:
            options = ["--order", 4, "-o", model, *(["--memory", budget] if budget else [])]
            cost, millions = (
                run([*NIGHTGRAM, "train", *texts[:count], *options], model),
                sum(words[:count]) / 1e6,
            )
            with model.open("rb") as file:
                digest = hashlib.file_digest(file, "sha256").hexdigest()
            times = f"{cost.seconds:.1f} s | {cost.seconds / millions:.2f} s"
            sizes = f"{cost.peak_bytes / 1e9:.2f} GB | {model.stat().st_size / 1e9:.2f} GB"
            print(f"| {millions:.1f}M | {budget or 'none'} | {times} | {sizes} | {digest[:8]} |", flush=True)
            assert digests.setdefault(count, digest) == digest, "the budget changed the model"


if __name__ == "__main__":
    main()
