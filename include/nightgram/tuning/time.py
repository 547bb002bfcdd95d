"""Packaging text by its age (Karnadi 2014, 3.2.3)."""

from datetime import date

import numpy as np
from numpy.typing import NDArray

from nightgram.config.tuning import TimeSettings
from nightgram.core.arrays import Indices, Mask
from nightgram.corpus.collection import UNDATED

ALL = "all"


def packages(
    days: NDArray[np.int32], documents: Indices, night: date, settings: TimeSettings
) -> dict[str, Indices]:
    """The documents of each package, the largest package first. None is empty, and no two are the same.

    Age counts from the newest document, so a gap in the news does not empty the recent packages.
    """
    days = days[documents]
    dated = days != UNDATED
    age = np.where(dated, days.max() + 1 - days, np.iinfo(np.int32).max)
    chosen: dict[str, Mask] = {}
    if settings.scheme in ("isolated", "sliding"):
        width = settings.window_days
        step = width if settings.scheme == "isolated" else max(1, width // 3)
        starts = range(0, step * settings.windows, step)
        chosen = {
            f"days-{start + 1}-{start + width}": (age > start) & (age <= start + width)
            for start in starts[:-1]
        }
        chosen[f"days-{starts[-1] + 1}-on"] = age > starts[-1]
    else:
        chosen[ALL] = age > 0
    if settings.scheme == "accumulated":
        spans = range(settings.window_days, settings.window_days * settings.windows, settings.window_days)
        chosen |= {f"last-{span}d": age <= span for span in spans}
    if settings.scheme == "short-long":
        chosen |= {f"last-{span}d": age <= span for span in sorted(settings.short_days)}
        if settings.weekday:
            chosen["weekday"] = dated & ((night.toordinal() - days) % 7 == 0)
    distinct = {mask.tobytes(): name for name, mask in reversed(chosen.items()) if mask.any()}
    names = sorted(distinct.values(), key=lambda name: (-chosen[name].sum(), name))
    return {name: documents[chosen[name]] for name in names}
