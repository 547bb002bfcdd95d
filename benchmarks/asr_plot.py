"""The true topics, the detected ones and the errors over time."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from nightgram.accuracy import Alignment, word_errors
from nightgram.topics.tree import lineage

from benchmarks.asr_speech import Story

GREY, BLUE = "#b8bec6", "#1f6fb2"


def draw(
    stories: list[Story], live: dict, aligned: dict[str, list[Alignment]], parents: dict[str, str], path: Path
) -> None:
    figure = Figure((11, 7.5), layout="constrained")
    topics, errors, memory = figure.subplots(3, sharex=True, height_ratios=[3.2, 1.6, 0.8])
    rows = [*dict.fromkeys(story.section for story in stories), "another topic", "general"]
    for at, story in enumerate(stories):
        span = (story.end - story.start) / 60, 0.85, story.start / 60
        topics.barh(rows.index(story.section), *span, color=GREY, label=None if at else "The story's section")
    changes = [event for event in live["events"] if event["type"] == "topic"]
    ends = [*(change["time"] for change in changes[1:]), stories[-1].end]
    for at, (change, end) in enumerate(zip(changes, ends, strict=True)):
        for root in [lineage(topic, parents)[-1] for topic in change["topics"]] or ["general"]:
            row = rows.index(root if root in rows else "another topic")
            label = None if at else "The image in the decoder, under its section"
            topics.barh(row, (end - change["time"]) / 60, 0.4, change["time"] / 60, color=BLUE, label=label)
    topics.set_yticks(range(len(rows)), rows)
    topics.invert_yaxis()
    topics.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False)

    edges = np.array([0, *(story.end for story in stories)]) / 60
    rates = {name: [100 * word_errors([each]).rate for each in aligned[name]] for name in ("flat", "live")}
    errors.stairs(rates["flat"], edges, color=GREY, fill=True, label="Flat model")
    errors.stairs(rates["live"], edges, color=BLUE, linewidth=1.8, baseline=None, label="Live")
    errors.set(ylabel="WER by story, %", ylim=(0, 1.3 * max(rates["flat"])))
    errors.legend(loc="upper left", ncols=2, frameon=False)

    times, sizes = np.array(live["memory"][:-1]).T  # the last sample is taken as the processes end
    memory.plot(times / 60, sizes / 1e9, color=BLUE, linewidth=1)
    memory.set(ylabel="Memory, GB", xlabel="Minutes of synthetic speech", xlim=(0, edges[-1]))
    memory.set_ylim(0, 1.2 * sizes.max() / 1e9)
    for axes in (topics, errors, memory):
        axes.spines[["top", "right"]].set_visible(False)
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, dpi=100)
