"""Whole nights on the test data.

python -m benchmarks.night guardian   a first and a second night on guardian-2019, and the second in Airflow
python -m benchmarks.night scale      a first night on all the English corpora
python -m benchmarks.night engines    training, tuning and mixing at order 4, beside the same through pyngram
python -m benchmarks.night topics     a night with over 500 topics on all the English corpora
"""

import argparse
import os
import shutil
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from functools import partial
from pathlib import Path

from nightgram.corpus.parts import list_parts
from nightgram.deploy.stack.airflow import Airflow
from nightgram.deploy.stack.home import Home
from nightgram.deploy.stack.processes import Processes
from nightgram.night import steps
from nightgram.workspace import Workspace

from benchmarks.engine_tools import CACHE, NIGHTGRAM, require, run, warm_up

ENGLISH = ("guardian-2019", "allsides", "ted", "textbooks", "earnings22")
# Settings that SRILM can follow too: plain weights, and components of all the text, the last three days and
# each label.
PLAIN = """
time = {short_days = [3], weekday = false}
topics.subtopic_words = 0
tuning = {history = false, marginals = false}
"""


def workspace(folder: Path, corpora: tuple[str, ...], settings: str = "") -> Workspace:
    """Returns a workspace with these corpora and settings.

    The corpora are imported once, and kept for later runs.
    """
    imported = CACHE / f"workspace-{len(corpora)}"
    if not (imported / "nightgram.toml").exists():
        Workspace.create(imported)
    data = Path(os.environ.get("NIGHTGRAM_TEST_DATA", ""), "corpora")
    files = [file for corpus in corpora for file in sorted((data / corpus).glob("*.jsonl*"))]
    run([*NIGHTGRAM, "-C", imported, "import", *files], imported / "nothing")
    stored = Workspace.open(imported).corpus
    stored.cleaned_keys(list_parts(stored.storage))  # cleans again if the rules have changed
    shutil.copytree(imported, folder, copy_function=os.link)
    (folder / "nightgram.toml").unlink()
    (folder / "nightgram.toml").write_text(settings)
    return Workspace.open(folder)


def timed_night(opened: Workspace, day: str) -> None:
    folder = Path(opened.storage.location)
    cost = run([*NIGHTGRAM, "-C", folder, "run", "--date", day], folder / "nothing")
    release = opened.store.current()
    figures, size = release.figures, sum(blob.size for blob in release.blobs)
    counts = figures["documents"] + figures["held_out"], figures["words"], len(release.topics)
    cells = [day, *(f"{count:,}" for count in counts), f"{cost.seconds:.1f}"]
    print(f"| {' | '.join(cells)} | {cost.peak_bytes / 1e9:.2f} GB | {size / 1e9:.2f} GB |", flush=True)


def guardian(folder: Path) -> None:
    opened = workspace(folder / "plain", ENGLISH[:1])
    timed_night(opened, "2019-02-26")
    shutil.copytree(folder / "plain", folder / "twin", copy_function=os.link)
    timed_night(opened, "2019-02-27")
    with Processes(folder / "logs") as processes:
        airflow = Airflow(processes, Home(folder / "airflow"))
        airflow.start(str(folder / "twin"))
        os.sync()
        start = time.perf_counter()
        result = airflow.run("nightly", {"date": "2019-02-27"})
        print(f"\nThe second night in Airflow, from its trigger: {time.perf_counter() - start:.1f} s")
        print(result.message)


def train_tune_mix(opened: Workspace) -> list[float]:
    """Times training, tuning and mixing.

    Two tasks run at once, as in Airflow, so that single-threaded programs use both cores too.
    """
    night = steps.dedup(opened, date(2019, 2, 27))
    steps.find_topics(opened, night)
    components = steps.choose_vocabulary(opened, night)
    os.sync()
    marks = [time.perf_counter()]
    with ThreadPoolExecutor(2) as tasks:
        list(tasks.map(partial(steps.train, opened, night), components))
        marks.append(time.perf_counter())
        images = [[name] for batch in steps.tune(opened, night) for name in batch]
        marks.append(time.perf_counter())
        list(tasks.map(partial(steps.mix, opened, night), images))
    marks.append(time.perf_counter())
    return [marks[step + 1] - marks[step] for step in range(3)]


def engines(folder: Path) -> None:
    require("lmplz", "build_binary", "ngram", "compute-best-mix")
    print("| Engine | Train | Tune | Mix | Seconds |\n|---|---|---|---|---|")
    totals = []
    for engine in ("nightgram", "kenlm"):
        settings = f'{PLAIN}model = {{order = 4, engine = "{engine}"}}'
        seconds = train_tune_mix(workspace(folder / engine, ENGLISH[:1], settings))
        totals.append(sum(seconds))
        print(f"| {engine} | {' | '.join(f'{each:.1f}' for each in (*seconds, totals[-1]))} |", flush=True)
        shutil.rmtree(folder / engine)
    print(f"\n{totals[1] / totals[0]:.1f} times as fast (must 5, goal 15)")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("which", choices=["guardian", "scale", "engines", "topics"])
    which = parser.parse_args().which
    warm_up()
    CACHE.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=CACHE) as scratch:
        folder = Path(scratch, "workspace")
        if which == "engines":
            return engines(folder)
        print("| Night | Documents | Words | Topics | Seconds | Peak memory | Release |\n" + "|---" * 7 + "|")
        if which == "guardian":
            return guardian(folder)
        settings = "topics.use_labels = false\nimages.prepared = 1" if which == "topics" else ""
        return timed_night(workspace(folder, ENGLISH, settings), "2021-01-01")


if __name__ == "__main__":
    main()
