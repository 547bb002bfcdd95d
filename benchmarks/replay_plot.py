"""The plot of the replay: time, memory, upload, download and disk use, night by night."""

from pathlib import Path
from typing import Any

import numpy as np

STEPS = ("import", "run", "maintain", "pull")
DISKS = ("store", "corpus", "search index", "working files", "host")
COLOURS = ("#56b4e9", "#0072b2", "#009e73", "#e69f00", "#cc79a7")


def plot(records: list[dict[str, Any]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 11), layout="constrained")
    times, memory, upload, download, disk = panels = figure.subplots(5, sharex=True)
    nights = np.arange(1, len(records) + 1)
    rebuilt, killed, refused = (
        np.array([bool(each.get(name)) for each in records]) for name in ("rebuilt", "killed", "refused")
    )

    def by_kind(axes: Any, values: list[float]) -> None:
        for chosen, label, colour in (
            (~rebuilt, "ordinary night", COLOURS[1]),
            (rebuilt, "night with a rebuild", "#d55e00"),
        ):
            axes.plot(nights[chosen], np.array(values)[chosen], ".", color=colour, label=label)

    by_kind(times, [each["steps"]["run"]["cpu_seconds"] for each in records])
    by_kind(memory, [each["steps"]["run"]["peak_bytes"] / 1e9 for each in records])
    by_kind(upload, [each["upload"] / 1e6 for each in records])
    by_kind(download, [each["download"] / 1e6 for each in records])
    times.plot(
        nights[killed], np.zeros(killed.sum()), "k|", clip_on=False, label="a step was killed, and run again"
    )
    if refused.any():
        times.plot(nights[refused], np.zeros(refused.sum()), "kx", clip_on=False, label="refused by the gate")
    for name, colour in zip(DISKS, COLOURS, strict=True):
        disk.plot(nights, [each["disk"][name] / 1e9 for each in records], color=colour, label=name)
    labels = (
        "Processor time of run (s)",
        "Peak memory of run (GB)",
        "Upload (MB)",
        "Host's download (MB)",
        "Disk (GB)",
    )
    for axes, label in zip(panels, labels, strict=True):
        axes.set_ylabel(label)
        axes.set_ylim(0, 1.25 * axes.dataLim.y1)
        axes.spines[["top", "right"]].set_visible(False)
    for axes in (times, disk):
        axes.legend(loc="upper left", ncols=5, frameon=False)
    disk.set_xlabel(f"Night, from {records[0]['night']} to {records[-1]['night']}")
    first, last = (records[at]["words"] / 1e6 for at in (0, -1))
    times.set_title(
        f"Reuters, night by night, as the archive grows from {first:.0f}M to {last:.0f}M words", loc="left"
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)
