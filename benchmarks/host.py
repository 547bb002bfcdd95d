"""What a release costs a host.

python -m benchmarks.host release   what two nights of guardian-2019 in 20 topics cost the store and a host
python -m benchmarks.host install   the size of the base package with all that it needs
"""

import argparse
import filecmp
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from datetime import timedelta
from pathlib import Path

from benchmarks.archives import LAST_DAY, SIZES, workspace
from benchmarks.engine_tools import CACHE, NIGHTGRAM

TOPICS = "topics = {use_labels = false, count = 20, subtopic_words = 0}\n"
NIGHTS = [str(LAST_DAY - timedelta(days=1)), str(LAST_DAY)]
WAYS = {"mixed": "false", "whole": "true"}  # the value of images.whole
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


def nights(folder: Path) -> None:
    """Publishes two nights in each way, and pulls each night."""
    print("| Images are | Night | The store grows by | A host downloads | Its pull takes | Its images take |")
    print("|---" * 6 + "|")
    for way, whole in WAYS.items():
        home, host = folder / way, folder / f"{way}-host"
        workspace(home, SIZES["8.5M"], f"{TOPICS}images.whole = {whole}\n")
        for night in NIGHTS:
            before = megabytes(home / "store")
            call(*NIGHTGRAM, "-C", home, "run", "--date", night)
            start = time.perf_counter()
            said = subprocess.check_output([*NIGHTGRAM, "pull", home / "store", "--to", host, "--json"])
            seconds, fetched = time.perf_counter() - start, json.loads(said)["fetched"] / 1e6
            print(
                f"| {way} | {night} | {megabytes(home / 'store') - before:,.1f} MB | {fetched:,.1f} MB "
                f"| {seconds:.1f} s | {megabytes((host / 'current').resolve()):,.0f} MB |"
            )
    mixed, stored = (folder / f"{way}-host/current" for way in WAYS)
    names = [path.relative_to(stored) for path in stored.glob("*/*")]
    same = filecmp.cmpfiles(mixed, stored, names, shallow=False)[0]
    print(f"\n{len(same)} of {len(names)} files have the same bytes on both hosts.\n")


def pulls(folder: Path) -> None:
    """Times a first pull of whole files beside a plain copy."""
    target, source = folder / "target", folder / "whole-host/current"
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # the first pull leaves the bytecode that an install has
    os.environ["PYTHONPYCACHEPREFIX"] = str(folder / "bytecode")
    files = [target / path.relative_to(source) for path in source.glob("*/*")]
    copy = [["cp", "-rL", source, target], ["openssl", "dgst", "-sha256", *files]]
    ways = {
        "pull": [[*NIGHTGRAM, "pull", folder / "whole/store", "--to", target]],
        "copy": copy,
        "synced": [*copy, ["sync", *files]],
    }
    timed(target, ways["pull"])
    rounds = [{name: timed(target, commands) for name, commands in ways.items()} for _ in range(ROUNDS)]
    clock, cpu = (
        {name: statistics.median(each[name][part] for each in rounds) for name in ways} for part in (0, 1)
    )
    print("| MB | Pull | Copy and hash | Ratio (must: under 2) | If the copy is synced too | In CPU time |")
    print("|---" * 6 + "|")
    print(
        f"| {megabytes(source.resolve()):,.0f} | {clock['pull']:.2f} s | {clock['copy']:.2f} s "
        f"| {clock['pull'] / clock['copy']:.2f} | {clock['pull'] / clock['synced']:.2f} "
        f"| {cpu['pull'] / cpu['copy']:.2f} |"
    )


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
        for step in (nights, pulls) if which == "release" else (install,):
            step(folder)


if __name__ == "__main__":
    main()
