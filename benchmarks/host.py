"""What a release costs a host.

python -m benchmarks.host release   the size of a 20-topic release of guardian-2019, and the time to pull it
python -m benchmarks.host install   the size of the base package with all that it needs
"""

import argparse
import filecmp
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

from nightgram.releases.store import Store
from nightgram.storage import open_storage

from benchmarks.engine_tools import CACHE, NIGHTGRAM
from benchmarks.night import ENGLISH, workspace

TOPICS = "topics = {use_labels = false, count = 20, subtopic_words = 0}\n"
ROUNDS = 3


def megabytes(*folders: Path) -> float:
    return (
        sum(path.lstat().st_size for folder in folders for path in folder.rglob("*") if not path.is_dir())
        / 1e6
    )


def call(*command: object) -> None:
    subprocess.run(list(map(str, command)), check=True, stdout=subprocess.DEVNULL)


def timed(target: Path, commands: Sequence[Sequence[object]]) -> tuple[float, float]:
    """Runs the commands, and returns their wall-clock seconds and CPU seconds."""
    shutil.rmtree(target, ignore_errors=True)
    os.sync()
    start, before = time.perf_counter(), os.times()
    for command in commands:
        call(*command)
    return time.perf_counter() - start, sum(os.times()[2:4]) - sum(before[2:4])


def sizes(folder: Path) -> None:
    workspace(folder, ENGLISH[:1])
    for prepared in (8, 0):
        settings = f'{TOPICS}images.prepared = {prepared}\nstore.location = "store-{prepared}"'
        (folder / "nightgram.toml").write_text(settings)
        call(*NIGHTGRAM, "-C", folder, "run", "--date", "2019-02-27")
    call(*NIGHTGRAM, "pull", folder / "store-0", "--to", folder / "mixed", "--all")
    call(*NIGHTGRAM, "pull", folder / "store-8", "--to", folder / "prepared")
    images = [path for path in (folder / "mixed/current").iterdir() if path.is_dir()]
    whole = megabytes(*images)
    print(f"| Release | MB | Of its {len(images)} images, {whole:,.0f} MB (must: under 20%) |\n|---|---|---|")
    for prepared in (0, 8):
        size = megabytes(folder / f"store-{prepared}")
        print(f"| {prepared} topics prepared | {size:,.0f} | {size / whole:.1%} |")
    published = list((folder / "prepared/current").glob("*/lm.binary"))
    same = sum(
        filecmp.cmp(path, folder / "mixed/current" / path.parent.name / path.name, False)
        for path in published
    )
    print(
        f"\n{same} of {len(published)} published images have the same bytes on a host that mixes its topics.\n"
    )
    shutil.rmtree(folder / "mixed")


def pulls(folder: Path) -> None:
    target, rows = folder / "target", []
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # the first pull leaves the bytecode that an install has
    os.environ["PYTHONPYCACHEPREFIX"] = str(folder / "bytecode")
    for prepared in (8, 0):
        store, source = folder / f"store-{prepared}", folder / f"source-{prepared}"
        call(*NIGHTGRAM, "pull", store, "--to", source)
        files = [target / path.relative_to(source / "current") for path in (source / "current").glob("*/*")]
        copy = [["cp", "-rL", source / "current", target], ["openssl", "dgst", "-sha256", *files]]
        ways = {
            "pull": [[*NIGHTGRAM, "pull", store, "--to", target]],
            "copy": copy,
            "synced": [*copy, ["sync", *files]],
        }
        rounds = [{name: timed(target, commands) for name, commands in ways.items()} for _ in range(ROUNDS)]
        clock, cpu = (
            {name: statistics.median(each[name][part] for each in rounds) for name in ways} for part in (0, 1)
        )
        count = len(Store(open_storage(store)).release(1).prepared)
        rows.append(
            f"| {count} | {megabytes(source / 'current'):,.0f} | {clock['pull']:.2f} s | {clock['copy']:.2f} s "
            f"| {clock['pull'] / clock['copy']:.2f} | {clock['pull'] / clock['synced']:.2f} "
            f"| {cpu['pull'] / cpu['copy']:.2f} |"
        )
    print(
        "| Images | MB | Pull | Copy and hash | Ratio (must: under 2) | If the copy is synced too | In CPU time |"
    )
    print("|---" * 7 + "|", *rows, sep="\n")


def install(folder: Path) -> None:
    uv, python = Path(sys.executable).with_name("uv"), folder / "bin/python"
    call(uv, "venv", "-q", "--python", sys.executable, folder)
    print("| Base install | MB (must: under 400) |\n|---|---|")
    for name, flags in (
        ("Without bytecode, as by uv", []),
        ("With bytecode, as by pip", ["--compile-bytecode", "--reinstall"]),
    ):
        call(uv, "pip", "install", "-q", "--python", python, *flags, Path(__file__).parents[1])
        print(f"| {name} | {megabytes(folder):.0f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("which", choices=["release", "install"])
    which = parser.parse_args().which
    CACHE.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=CACHE) as scratch:
        folder = Path(scratch, "host")
        for step in (sizes, pulls) if which == "release" else (install,):
            step(folder)


if __name__ == "__main__":
    main()
