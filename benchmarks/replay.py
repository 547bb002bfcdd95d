"""Every night of guardian-2019 in order, as an operator's commands, with one night in five killed.

Each night imports the day's articles, runs, and is maintained, with the default settings. Then the corpus is
checked against the input, and the release is verified. Every file is made a day older between nights, so that
retention acts as it would in real time. Run it again with the same folder to resume.
"""

import argparse
import json
import os
import random
import signal
import subprocess
import sys
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path
from typing import Any

from nightgram.corpus import parts
from nightgram.releases import upkeep
from nightgram.workspace import SETTINGS_FILE, Workspace
from xopen import xopen

from benchmarks.engine_tools import CACHE, NIGHTGRAM, warm_up

STEPS = ("import", "run", "maintain")
DISKS = ("store", "corpus", "working")
KILL_EVERY = 5
DAY = timedelta(days=1)
Record = dict[str, Any]


def articles() -> dict[date, list[str]]:
    """The input's lines, by the day of publication."""
    days = defaultdict(list)
    for file in sorted(
        Path(os.environ.get("NIGHTGRAM_TEST_DATA", ""), "corpora/guardian-2019").glob("*.jsonl*")
    ):
        with xopen(file, encoding="utf-8") as lines:
            for line in lines:
                days[date.fromisoformat(json.loads(line)["published"][:10])].append(line)
    return dict(days) or sys.exit("Set NIGHTGRAM_TEST_DATA to the folder that holds corpora/guardian-2019.")


def planned_kills(seed: int) -> Iterator[tuple[int, str, float]]:
    """Yields each kill as a night's number, a step, and the share of the step after which it comes.

    Each step is killed once in every three kills, in a random order.
    """
    rng, first = random.Random(seed), 0
    while True:
        for step in rng.sample(STEPS, len(STEPS)):
            yield rng.randrange(max(1, first), first + KILL_EVERY), step, rng.random()
            first += KILL_EVERY


class Replay:
    def __init__(self, folder: Path, seed: int) -> None:
        self.folder, self.seed, self.articles = folder, seed, articles()
        self.root, self.log = folder / "workspace", folder / "replay.jsonl"
        self.records: list[Record] = []
        if self.log.exists():
            self.records = [json.loads(line) for line in self.log.read_text().splitlines()]
        opening = Workspace.open if (self.root / SETTINGS_FILE).exists() else Workspace.create
        self.workspace = opening(self.root)
        self.scratch = folder / "scratch"
        self.scratch.mkdir(exist_ok=True)

    @property
    def nights(self) -> int:
        return (max(self.articles) - min(self.articles)).days + 1

    def night(self) -> Record:
        day = min(self.articles) + len(self.records) * DAY
        lines, file = self.articles.get(day, []), self.folder / "day.jsonl"
        file.write_text("".join(lines), "utf-8")
        commands = {"import": [file], "run": ["--date", day + DAY], "maintain": ["--date", day + DAY]}
        record: Record = {"night": str(day + DAY), "articles": len(lines), "steps": {}, "killed": None}
        for step in STEPS if lines else STEPS[1:]:
            kill_after = self._kill_after(step)
            cost = self._command(step, commands[step], kill_after)
            if kill_after is not None and cost["exit"] == -signal.SIGKILL:
                record["killed"] = cost | {"step": step}
                cost = self._command(step, commands[step], None)
            messages = (self.folder / "messages.txt").read_text(errors="replace")
            if cost["exit"] and "failed the gate" not in messages:
                sys.exit(f"The {step} of {day + DAY} ended with {cost['exit']}:\n{messages[-2000:]}")
            if cost["exit"]:
                record["refused"] = messages.splitlines()[-1]
            record["steps"][step] = cost
        record |= {"documents": self.check_corpus(day, texts_from=day), "disk": self._disk()}
        record |= self._check_release(record["documents"])
        self._age()
        self.records.append(record)
        draft = self.log.with_suffix(".draft")
        draft.write_text("".join(f"{json.dumps(each)}\n" for each in self.records))
        draft.replace(self.log)
        return record

    def _kill_after(self, step: str) -> float | None:
        """Returns the seconds after which to kill this step, or None.

        They are a share of what the step last took; if it ends sooner, it is killed on the next night.
        """
        kills = planned_kills(self.seed)
        for _ in range(sum(bool(record["killed"]) for record in self.records)):
            next(kills)
        night, doomed, share = next(kills)
        if step != doomed or night > len(self.records):
            return None
        last = next(
            record for record in self.records[::-1] if step in record["steps"] and not record["killed"]
        )
        return share * last["steps"][step]["seconds"]

    def _command(self, step: str, arguments: list[Any], kill_after: float | None) -> Record:
        command = [*NIGHTGRAM, "-C", str(self.root), step, *map(str, arguments)]
        environment = os.environ | dict.fromkeys(("TMPDIR", "NIGHTGRAM_CACHE"), str(self.scratch))
        with (self.folder / "messages.txt").open("w") as messages:
            start = time.perf_counter()
            process = subprocess.Popen(
                command, stdout=subprocess.DEVNULL, stderr=messages, env=environment, start_new_session=True
            )

        def kill() -> None:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)

        timer = threading.Timer(kill_after or 0, kill)
        if kill_after is not None:
            timer.start()
        try:
            _, status, usage = os.wait4(process.pid, 0)
        except KeyboardInterrupt:
            kill()
            raise
        finally:
            timer.cancel()
        process.returncode = os.waitstatus_to_exitcode(status)
        return {
            "seconds": round(time.perf_counter() - start, 2),
            "cpu_seconds": round(usage.ru_utime + usage.ru_stime, 2),
            "peak_bytes": usage.ru_maxrss * 1024,
            "exit": process.returncode,
        }

    def check_corpus(self, last: date, texts_from: date) -> int:
        """Checks that every article up to the day `last` is stored once, under its day.

        From `texts_from` on, it also compares the texts.
        """
        storage = self.workspace.storage
        stored: Counter[tuple[str, str, int]] = Counter()
        for part in parts.list_parts(storage):
            columns = ["id", "text"] if part.day >= str(texts_from) else ["id"]
            rows = parts.read(storage, part.written, columns).to_pylist()
            stored.update((part.day, row["id"], hash(row.get("text"))) for row in rows)
        given = Counter(
            (str(day), row["id"], hash(row["text"].strip() if day >= texts_from else None))
            for day, lines in self.articles.items()
            if day <= last
            for row in map(json.loads, lines)
        )
        if stored != given:
            lost, extra = list(given - stored), list(stored - given)
            sys.exit(
                f"After {last}, {len(lost)} are lost: {lost[:3]}; {len(extra)} are doubled: {extra[:3]}."
            )
        return given.total()

    def _check_release(self, documents: int) -> Record:
        """Checks that a new release verifies, and accounts for each document once."""
        release = self.workspace.store.current()
        if not release or release.number in {record["release"] for record in self.records}:
            return {"release": None}
        self.verify(release.number)
        storage, cleaning = self.workspace.storage, self.workspace.corpus.cleaning
        reasons = (
            parts.read(storage, part.cleaned(cleaning), ["reason"])[0] for part in parts.list_parts(storage)
        )
        filtered = sum(len(each) - each.null_count for each in reasons)
        seen = sum(sum(source["corpus"].values()) for source in release.figures["sources"].values())
        if seen + filtered != documents:
            sys.exit(f"Release {release.number} saw {seen} documents, not {documents - filtered}.")
        return {"release": release.number, "words": release.figures["words"]}

    def verify(self, *numbers: int) -> list[int]:
        verdict = upkeep.verify(self.workspace.store, numbers)
        if verdict.faults:
            sys.exit("\n".join(verdict.faults))
        return verdict.releases

    def _files(self) -> Iterator[tuple[str, Path, os.stat_result]]:
        """Yields each file once, with the part of the disk use that it counts for.

        A file that the store shares with a night counts for the store.
        """
        seen = set()
        places = (self.root / "store", self.root / "corpus", self.root, self.scratch)
        for disk, place in zip((*DISKS, "working"), places, strict=True):
            for path in place.rglob("*"):
                if (status := path.lstat()).st_ino not in seen:
                    seen.add(status.st_ino)
                    yield disk, path, status

    def _disk(self) -> dict[str, int]:
        sizes = dict.fromkeys(DISKS, 0)
        for disk, _, status in self._files():
            sizes[disk] += status.st_blocks * 512
        return sizes

    def _age(self) -> None:
        for _, path, status in self._files():
            os.utime(path, (status.st_atime, status.st_mtime - DAY.total_seconds()))


def costs(record: Record) -> list[Record]:
    return [*record["steps"].values(), *filter(None, [record["killed"]])]


def total(record: Record, measure: str) -> float:
    return sum(cost[measure] for cost in costs(record))


def peak(record: Record) -> float:
    return max(cost["peak_bytes"] for cost in costs(record)) / 1e9


def row(record: Record) -> str:
    outcome = "refused by the gate" if "refused" in record else record["release"] or "nothing new"
    killed = record["killed"] and f"{record['killed']['step']} at {record['killed']['seconds']:.1f} s"
    figures = (
        f"{total(record, 'seconds'):.1f}",
        f"{total(record, 'cpu_seconds'):.1f}",
        f"{peak(record):.2f}",
    )
    disks = (f"{record['disk'][disk] / 1e6:,.0f}" for disk in DISKS)
    cells = (record["night"], record["documents"], outcome, killed or "", *figures, *disks)
    return f"| {' | '.join(map(str, cells))} |"


def plot(records: list[Record], path: Path) -> None:
    import numpy as np
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    figure = Figure(figsize=(10, 8), layout="constrained")
    times, memory, disk = figure.subplots(3, sharex=True)
    nights, below = np.arange(1, len(records) + 1), np.zeros(len(records))
    for step, colour in zip(STEPS, ("#56b4e9", "#0072b2", "#009e73"), strict=True):
        seconds = [record["steps"].get(step, {}).get("seconds", 0) for record in records]
        times.bar(nights, seconds, bottom=below, color=colour, label=step)
        below += seconds
    lost = [record["killed"]["seconds"] if record["killed"] else 0 for record in records]
    times.bar(nights, lost, bottom=below, color="#d55e00", label="before the kill")
    times.plot(nights, [total(record, "cpu_seconds") for record in records], "k.", label="CPU time")
    memory.plot(nights, list(map(peak, records)), ".-", color="#0072b2", label="largest process")
    for name, colour in zip(DISKS, ("#0072b2", "#009e73", "#e69f00"), strict=True):
        sizes = [record["disk"][name] / 1e9 for record in records]
        disk.plot(nights, sizes, ".-", color=colour, label="working files" if name == "working" else name)
    killed = nights[[bool(record["killed"]) for record in records]]
    refused = nights[["refused" in record for record in records]]
    if len(refused):
        times.plot(refused, np.zeros(len(refused)), "kx", clip_on=False, label="refused by the gate")
    for axes, label in (
        (times, "Time (s)"),
        (memory, "Peak memory (GB)"),
        (disk, "Disk after maintenance (GB)"),
    ):
        for night in killed:
            name = "killed, and run again" if axes is memory and night == killed[0] else None
            axes.axvspan(night - 0.5, night + 0.5, color="#d55e00", alpha=0.15, lw=0, zorder=0, label=name)
        axes.set_ylabel(label)
        axes.set_ylim(0, 1.25 * axes.dataLim.y1)
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(loc="upper left", ncols=6, frameon=False)
    disk.set_xlabel(f"Night, from {records[0]['night']} to {records[-1]['night']}")
    disk.xaxis.set_major_locator(MaxNLocator(integer=True))
    times.set_title(f"guardian-2019, night by night: {records[-1]['documents']:,} articles", loc="left")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument(
        "--folder", type=Path, default=CACHE / "replay", help="for the workspace and replay.jsonl"
    )
    parser.add_argument("--nights", type=int, help="stop after so many in all; by default every night")
    parser.add_argument("--seed", type=int, default=1, help="of the kills")
    parser.add_argument("--plot", type=Path, default=Path(__file__).parents[1] / "docs/images/replay.png")
    options = parser.parse_args()
    if options.nights is not None and options.nights < 1:
        parser.error("--nights must be at least 1")
    replay = Replay(options.folder.absolute(), options.seed)
    records, nights = replay.records, min(options.nights or replay.nights, replay.nights)
    print(
        "| Night | Documents | Release | Killed | Seconds | CPU seconds | Peak GB | Store MB | Corpus MB | Working MB |"
    )
    print("|---" * 10 + "|", *map(row, records), sep="\n", flush=True)
    if len(records) < nights:
        warm_up()
    while len(records) < nights:
        print(row(replay.night()), flush=True)
    plot(records, options.plot)
    documents = replay.check_corpus(date.fromisoformat(records[-1]["night"]) - DAY, texts_from=date.min)
    print(
        f"\n{len(records)} nights: {sum(bool(each['killed']) for each in records)} killed, "
        f"{sum('refused' in each for each in records)} refused by the gate, "
        f"{sum(bool(each['release']) for each in records)} published and verified. "
        f"All {documents:,} documents are stored once, and the {len(replay.verify())} releases that are kept verify."
    )


if __name__ == "__main__":
    main()
