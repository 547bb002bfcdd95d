"""Packaging text by its age (Karnadi 2014, 3.2.3)."""

from datetime import date

import numpy as np
from numpy.typing import NDArray

from nightgram.config.tuning import TimeSettings
from nightgram.core.arrays import Indices, Mask
from nightgram.corpus.collection import UNDATED

ALL = "all"
WEEKDAY_DAYS = 56  # how far back the same-weekday package reaches, so that it does not grow with the archive


def base_package(settings: TimeSettings) -> tuple[str, int]:
    """Returns the name of the base package, which holds the oldest text, and how many newest days it leaves out."""
    if settings.scheme not in ("isolated", "sliding"):
        return ALL, 0
    days = _step(settings) * (settings.windows - 1)
    return f"days-{days + 1}-on", days


def reach(settings: TimeSettings) -> int:
    """Returns how many days back the packages reach, apart from the base and the weekday package."""
    return max((last for _, last in _spans(settings).values()), default=0)


def has_weekday(settings: TimeSettings) -> bool:
    return settings.scheme == "short-long" and settings.weekday


def packages(
    days: NDArray[np.int32],
    documents: Indices,
    night: date,
    settings: TimeSettings,
    older: bool = False,
    is_news: Mask | None = None,
) -> dict[str, Indices]:
    """The documents of each package, the largest package first. No two packages are the same.

    With `older`, the base package also has text that is not among these documents. It then comes first, and is
    the only package that may be empty. Age counts from the newest document, so a gap in the news does not
    empty the recent packages. A document that `is_news` leaves out counts as undated.
    """
    days = (days if is_news is None else np.where(is_news, days, UNDATED))[documents]
    dated = days != UNDATED
    age = np.where(dated, days.max(initial=UNDATED) + 1 - days, np.iinfo(np.int32).max)
    base, skipped = base_package(settings)
    chosen: dict[str, Mask] = {} if older else {base: age > skipped}
    chosen |= {name: (age >= first) & (age <= last) for name, (first, last) in _spans(settings).items()}
    if has_weekday(settings):
        chosen["weekday"] = (age <= WEEKDAY_DAYS) & ((night.toordinal() - days) % 7 == 0)
    distinct = {mask.tobytes(): name for name, mask in reversed(chosen.items()) if mask.any()}
    names = sorted(distinct.values(), key=lambda name: (-chosen[name].sum(), name))
    return ({base: documents[age > skipped]} if older else {}) | {
        name: documents[chosen[name]] for name in names
    }


def _step(settings: TimeSettings) -> int:
    return settings.window_days if settings.scheme == "isolated" else max(1, settings.window_days // 3)


def _spans(settings: TimeSettings) -> dict[str, tuple[int, int]]:
    """The first and last age, in days, of each package that is a run of days."""
    width = settings.window_days
    if settings.scheme in ("isolated", "sliding"):
        starts = range(0, base_package(settings)[1], _step(settings))
        return {f"days-{start + 1}-{start + width}": (start + 1, start + width) for start in starts}
    if settings.scheme == "accumulated":
        return {f"last-{span}d": (1, span) for span in range(width, width * settings.windows, width)}
    short = sorted(settings.short_days) if settings.scheme == "short-long" else []
    return {f"last-{span}d": (1, span) for span in short}
