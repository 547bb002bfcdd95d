"""A backtest as text, and as a page with plots."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from nightgram.backtest.results import Backtest, Group, Measure, Result
from nightgram.core import html, tables

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_PLOTTED_TOPICS = 25
METHOD = (
    "A gain is the reduction in perplexity against a flat model of the same text, vocabulary, order and minimum "
    "counts, with its 95% bootstrap interval over documents. The time gain is the general image's, on whole "
    "documents. The topic gain is the topic image's, on what follows the four sentences that told the topic. "
    "It needs a host that mixes every topic; a default pull has only the prepared images, and gains less."
)
COLUMNS = [
    "documents",
    "unknown",
    "flat",
    "general",
    "time gain",
    "flat, rest",
    "topic",
    "topic gain",
    "default pull",
]
ALIGN = "<" + ">" * len(COLUMNS)


def _gain(gain: float, interval: tuple[float, float]) -> str:
    return f"{gain:.2%} ({100 * interval[0]:.2f} to {100 * interval[1]:.2f})"


def _cells(measure: Measure | None) -> list[str]:
    if not measure:
        return ["", "", ""]
    return [f"{measure.flat:.1f}", f"{measure.adapted:.1f}", _gain(measure.gain, measure.interval)]


def _rows(heading: str, groups: Mapping[Any, Group]) -> list[list[str]]:
    rows = [
        [
            str(name),
            f"{group.documents:,}",
            f"{group.oov_rate:.2%}",
            *_cells(group.time),
            *_cells(group.topic),
            f"{group.pull.gain:.2%}" if group.pull else "",
        ]
        for name, group in groups.items()
    ]
    return [[heading, *COLUMNS], *rows]


def _overview(backtest: Backtest) -> list[list[str]]:
    groups = {}
    for result in backtest.results:
        groups[result.label] = result.overall
        if result.speech:
            groups[f"{result.label}, on speech"] = result.speech
    return _rows("settings", groups)


def _notes(backtest: Backtest) -> list[str]:
    notes = []
    for result in backtest.results:
        if paired := result.against_first:
            gain = _gain(paired.gain, paired.interval)
            notes.append(
                f"{result.label}: its topic images gain {gain} on those of {backtest.results[0].label}."
            )
        if frozen := result.frozen:
            notes.append(
                f"{result.label}: at {frozen.size:,} words, {frozen.oov_rate_nightly:.2%} of words are unknown, "
                f"against {frozen.oov_rate:.2%} with the vocabulary of {frozen.date}: "
                f"{_gain(frozen.gain, frozen.interval)} fewer."
            )
            for kind, stale in result.stale.items():
                served = {
                    "the general image": stale.general,
                    "a default pull": stale.pull,
                    "a host that mixes": stale.topic,
                }
                gains = "; ".join(
                    f"{name} gains {_gain(each.gain, each.interval)}" for name, each in served.items() if each
                )
                notes += [
                    f"{result.label}: on {kind}, beside the model left alone since {frozen.date}, {gains}."
                ] * bool(gains)
    return notes


def as_text(backtest: Backtest) -> str:
    lines = []
    for result in backtest.results:
        lines += [f"By day, with {result.label}", *tables.table(_rows("day", result.days), ALIGN), ""]
        lines += ["By top-level topic", *tables.table(_rows("topic", result.topics), ALIGN), ""]
    lines += [f"From {backtest.first} to {backtest.last}", *tables.table(_overview(backtest), ALIGN)]
    return "\n".join([*lines, *_notes(backtest)])


def as_page(backtest: Backtest) -> str:
    plots = [
        html.plot(partial(_by_day, backtest, kind), f"{kind} by day", height=2.6)
        for kind in ("time gain", "topic gain", "unknown words")
    ]
    sections = [
        html.Section("Overall", [html.table(_overview(backtest), ALIGN), *_notes(backtest), METHOD]),
        html.Section("By day", plots),
    ]
    for result in backtest.results:
        height = 1 + 0.22 * min(len(result.topics), MOST_PLOTTED_TOPICS)
        parts = [
            html.table(_rows("day", result.days), ALIGN),
            html.plot(partial(_by_topic, result), "topic gain by topic", height),
            html.table(_rows("topic", result.topics), ALIGN),
        ]
        sections.append(html.Section(f"Days and top-level topics, with {result.label}", parts))
    return html.page(f"Backtest from {backtest.first} to {backtest.last}", sections)


def _point(group: Group, kind: str) -> tuple[float, float, float] | None:
    """A value and its interval, in per cent."""
    if kind == "unknown words":
        return 100 * group.oov_rate, 100 * group.oov_interval[0], 100 * group.oov_interval[1]
    measure = group.time if kind == "time gain" else group.topic
    return (100 * measure.gain, 100 * measure.interval[0], 100 * measure.interval[1]) if measure else None


def _by_day(backtest: Backtest, kind: str, axes: "Axes") -> None:
    from matplotlib import dates

    for result in backtest.results:
        if points := {day: point for day, group in result.days.items() if (point := _point(group, kind))}:
            days, (values, low, high) = dates.date2num(list(points)), zip(*points.values(), strict=True)
            (line,) = axes.plot(days, values, marker="o", markersize=4, label=result.label)
            axes.fill_between(days, low, high, color=line.get_color(), alpha=0.15, linewidth=0)
    axes.axhline(0, color="#888", linewidth=0.8)
    axes.set_xlim(dates.date2num(backtest.first) - 0.5, dates.date2num(backtest.last) + 0.5)
    axes.set_xticks(
        range(
            int(dates.date2num(backtest.first)),
            int(dates.date2num(backtest.last)) + 1,
            1 + (backtest.last - backtest.first).days // 14,
        )
    )
    axes.xaxis.set_major_formatter(dates.DateFormatter("%d %b"))
    axes.set_ylabel(f"{kind}, %")
    axes.grid(axis="y")
    if len(backtest.results) > 1:
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2)


def _by_topic(result: Result, axes: "Axes") -> None:
    groups = list(result.topics.items())[:MOST_PLOTTED_TOPICS]
    points = {name: point for name, group in groups if (point := _point(group, "topic gain"))}
    for row, (value, low, high) in enumerate(points.values()):
        axes.barh(row, value, color=html.COLOURS[0], alpha=0.75)
        axes.hlines(row, low, high, color="#222", linewidth=1)
    axes.set_yticks(range(len(points)), list(points))
    axes.set_ylim(len(points) - 0.3, -0.7)
    axes.set_xlabel("topic gain, %, for the topics with most documents")
    axes.grid(axis="x")
