"""Training's time and peak memory as the text grows to all the English corpora, and within a budget.

python -m benchmarks.engine_scale [corpora | lmplz] [--words 400e6] [--memory 4GB] [--order 3]

`corpora` is the default. `lmplz` trains on synthetic text within the memory, beside KenLM's lmplz.
"""

import argparse
import hashlib
import subprocess
import sys
import tempfile
from pathlib import Path

from nightgram.core.sizes import parse_size

from benchmarks.engine_tools import ENGLISH, NIGHTGRAM, require, run, spoken, warm_up

JOBS = ((1, None), (4, None), (5, None), (5, "1.5GB"), (5, "600MB"))  # how many corpora, and the budget


def count_words(text: Path) -> int:
    with text.open("rb") as file:
        return sum(line.count(b" ") + 1 for line in file)


def on_corpora() -> None:
    texts = [spoken(corpus) for corpus in ENGLISH]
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


def beside_lmplz(words: int, memory: str, order: int) -> None:
    """Both write ARPA. A child's peak memory counts from its parent's, so another process makes the text."""
    require("lmplz")
    script = f"from benchmarks.synthetic import text_file; print(text_file({words}))"
    text = Path(subprocess.check_output([sys.executable, "-c", script], text=True).strip())
    warm_up()
    print(f"{count_words(text) / 1e6:.1f}M synthetic words, order {order}, in {memory}.\n")
    print("| Program | Output | Time | Peak memory | Beside lmplz |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        arpa, ngm = Path(folder, "model.arpa"), Path(folder, "model.ngm")
        lmplz = ["lmplz", "-o", order, "-S", f"{parse_size(memory)}b", "-T", folder, "--text", text, "--arpa"]
        train = [*NIGHTGRAM, "train", text, "--order", order, "--memory", memory, "-o"]
        times = []
        for name, command, output in (
            ("lmplz", lmplz, arpa),
            ("nightgram", train, arpa),
            ("nightgram", train, ngm),
        ):
            cost = run([*command, output], output)
            times.append(cost.seconds)
            figures = (
                f"{cost.seconds:.1f} s | {cost.peak_bytes / 1e9:.2f} GB | {times[0] / cost.seconds:.1f}×"
            )
            print(
                f"| {name} | {output.suffix}, {output.stat().st_size / 1e9:.1f} GB | {figures} |", flush=True
            )
            output.unlink()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", nargs="?", choices=("corpora", "lmplz"), default="corpora")
    parser.add_argument("--words", type=float, default=400e6)
    parser.add_argument("--memory", default="4GB")
    parser.add_argument("--order", type=int, default=3)
    options = parser.parse_args()
    if options.table == "lmplz":
        beside_lmplz(int(options.words), options.memory, options.order)
    else:
        on_corpora()


if __name__ == "__main__":
    main()
