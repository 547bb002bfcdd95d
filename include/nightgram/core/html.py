"""A report as one HTML file that loads nothing else. All text in it is escaped."""

import io
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from threading import Lock
from typing import TYPE_CHECKING, Any

from markupsafe import Markup

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COLOURS = ("#1f6fb4", "#d9822b", "#2e8b57", "#b03a5b", "#6f5ba7", "#6b6b6b")
PAGE = Markup("""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{title}</title>
<style>
body {{ font: 15px/1.5 system-ui, sans-serif; color: #222; background: #fff }}
main {{ max-width: 70rem; margin: 2rem auto; padding: 0 1rem }}
h2 {{ margin-top: 2.2rem; border-bottom: 1px solid #ccc }}
table {{ border-collapse: collapse; margin: 1rem 0; font-size: 13px; font-variant-numeric: tabular-nums }}
th, td {{ padding: .2rem .7rem; border-bottom: 1px solid #e6e6e6; text-align: left; vertical-align: top }}
td.text {{ min-width: 8rem; overflow-wrap: anywhere }}
.number {{ text-align: right }}
td.number {{ white-space: nowrap }}
svg {{ max-width: 100%; height: auto }}
</style>
<main>
<h1>{title}</h1>
{body}
</main>
</html>
""")
_drawing = Lock()  # matplotlib's style is global, and a server draws in threads


@dataclass(frozen=True)
class Section:
    heading: str
    parts: Sequence[str]
    """The section's content. A plain string is a paragraph; `table` and `plot` make the others."""


def page(title: str, sections: Sequence[Section]) -> str:
    body = []
    for section in sections:
        body.append(Markup("<h2>{}</h2>").format(section.heading))
        body += [
            part if isinstance(part, Markup) else Markup("<p>{}</p>").format(part) for part in section.parts
        ]
    return str(PAGE.format(title=title, body=Markup("\n").join(body)))


def table(rows: Sequence[Sequence[str]], align: str) -> Markup:
    """Returns an HTML table whose heading is the first row. `align` has `<` or `>` for each column."""
    kinds = ["number" if side == ">" else "text" for side in align]
    lines = []
    for number, row in enumerate(rows):
        cell = Markup('<td class="{}">{}</td>' if number else '<th class="{}">{}</th>')
        lines.append(Markup("<tr>{}</tr>").format(Markup().join(map(cell.format, kinds, row))))
    return Markup("<table>\n{}\n</table>").format(Markup("\n").join(lines))


def plot(draw: Callable[["Axes"], object], description: str, height: float = 3.2, width: float = 9) -> Markup:
    """An inline SVG of what `draw` puts on the axes. Sizes are in inches."""
    import matplotlib
    from matplotlib.figure import Figure
    from matplotlib.rcsetup import cycler

    style: dict[Any, Any] = {
        "svg.fonttype": "none",  # the browser draws the text, in any script
        "svg.hashsalt": description,
        "text.parse_math": False,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.axisbelow": True,
        "axes.prop_cycle": cycler(color=COLOURS),
        "grid.color": "#e6e6e6",
        "savefig.transparent": True,
        "legend.frameon": False,
    }
    with _drawing, matplotlib.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure, svg = Figure(figsize=(width, height), layout="constrained"), io.StringIO()
        draw(figure.subplots())
        figure.savefig(svg, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    drawing = Markup(svg.getvalue()[svg.getvalue().index("<svg") :])
    return Markup('<div role="img" aria-label="{}">{}</div>').format(description, drawing)
