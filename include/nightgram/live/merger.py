"""Merges the adapted decoder's words into the general decoder's (Lehečka 2019, 5.3)."""

from collections.abc import Sequence

from nightgram.live.words import Word


def merge(
    general: Sequence[Word],
    adapted: Sequence[Word],
    start: float | None = None,
    end: float | None = None,
    trim: float = 2,
    offset: float = 3,
) -> list[Word]:
    """Returns the general words, with the adapted words in their place where there are any.

    `start` and `end` are the times at which the adapted decoder started or stopped in mid-speech, or None if
    it did not. Its words within `trim` seconds of such an edge lack context, and are dropped. Within the next
    `offset` seconds, the two hypotheses are joined where their word times agree best.
    """
    kept = [
        word
        for word in adapted
        if (start is None or word.end > start + trim) and (end is None or word.start < end - trim)
    ]
    if not kept:
        return list(general)
    before: Sequence[Word] = []
    if start is not None:
        cut, first = _joint(
            [(word.start, word.end) for word in general], [word.start for word in kept], offset
        )
        before, general, kept = general[:cut], general[cut:], kept[first:]
    if end is None:
        return [*before, *kept]
    cut, last = _joint(  # the same, backwards in time
        [(-word.end, -word.start) for word in reversed(general)],
        [-word.end for word in reversed(kept)],
        offset,
    )
    return [*before, *kept[: len(kept) - last], *general[len(general) - cut :]]


def _joint(general: list[tuple[float, float]], starts: list[float], offset: float) -> tuple[int, int]:
    """Finds the best join.

    Returns how many general words stay, and the index of the adapted word that follows them.
    """

    def joint(first: int) -> tuple[float, int, int]:
        time = starts[first]
        cut = sum((start + end) / 2 < time for start, end in general)
        overlap = general[cut - 1][1] - time if cut else 0
        gap = time - general[cut][0] if cut < len(general) else 0
        return round(max(overlap, gap, 0), 3), cut, first

    _, cut, first = min(joint(first) for first, time in enumerate(starts) if time <= starts[0] + offset)
    return cut, first
