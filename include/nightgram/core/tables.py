"""Plain-text tables."""

import unicodedata
from collections.abc import Sequence

from nightgram.core.printable import printable


def _width(text: str) -> int:
    wide = sum(unicodedata.east_asian_width(character) in "WF" for character in text)
    return len(text) + wide - sum(unicodedata.category(character) == "Mn" for character in text)


def table(rows: Sequence[Sequence[str]], align: str) -> list[str]:
    """Returns the rows as lines with aligned columns. `align` has `<` or `>` for each column."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
    lines = []
    for row in cells:
        gaps = (" " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True))
        padded = (
            cell + gap if side == "<" else gap + cell
            for cell, gap, side in zip(row, gaps, align, strict=True)
        )
        lines.append(("  " + "  ".join(padded)).rstrip())
    return lines
