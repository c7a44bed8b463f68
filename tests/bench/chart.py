"""Draws the comparisons of saved benchmark figures as an SVG bar chart."""

import argparse
import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from xml.sax.saxutils import escape

from bench.figures import Figure
from bench.report import Report

_MARGIN = 20
_LABEL_WIDTH = 190
_BAR_WIDTH = 190
_PANEL_WIDTH = _LABEL_WIDTH + _BAR_WIDTH + 60
_HEADING = 46
_ROW = 21

_LEGEND = {"ours": "Accession", "peer": "Other tus servers", "limit": "Yardsticks"}

# It brings its own background, as a page's theme need not follow the system's.
_STYLE = """
text { font: 12px system-ui, sans-serif; fill: #1f2328 }
.title { font-size: 14px; font-weight: 600 }
.note { fill: #59636e }
.card { fill: #ffffff; stroke: #d1d9e0 }
.range { stroke: #1f2328 }
.ours { fill: #2f81f7 }
.peer { fill: #e09b3d }
.limit { fill: #9aa4af }
@media (prefers-color-scheme: dark) {
  text { fill: #f0f6fc }
  .note { fill: #9198a1 }
  .card { fill: #0d1117; stroke: #3d444d }
  .range { stroke: #f0f6fc }
  .peer { fill: #bb8009 }
  .limit { fill: #656c76 }
}
"""


def draw(report: Report) -> str:
    panels: dict[str, list[Figure]] = {}
    for figure in report.figures:
        if figure.panel:
            panels.setdefault(figure.panel, []).append(figure)

    shapes, top = [], _MARGIN
    order = iter(panels.items())
    while row := list(itertools.islice(order, 2)):
        for column, (title, figures) in enumerate(row):
            shapes += _panel(_MARGIN + column * _PANEL_WIDTH, top, title, figures)
        top += _HEADING + _ROW * max(len(figures) for _, figures in row) + _MARGIN
    shapes += _legend(top, report.machine)

    width, height = 2 * (_PANEL_WIDTH + _MARGIN), top + 2 * _ROW + _MARGIN // 2
    size = f'width="{width}" height="{height}" viewBox="0 0 {width} {height}"'
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} role="img">',
        "<title>Accession against other tus servers and the machine's limits</title>",
        f"<style>{_STYLE}</style>",
        f'<rect class="card" x="0.5" y="0.5" width="{width - 1}" height="{height - 1}" rx="6"/>',
        *shapes,
        "</svg>\n",
    ]
    return "\n".join(lines)


def _panel(left: int, top: int, title: str, figures: Sequence[Figure]) -> Iterator[str]:
    unit = figures[0].unit
    note = "seconds, less is better" if unit == "s" else f"{unit}, more is better"
    yield _text(left, top + 14, title, 'class="title"')
    yield _text(left, top + 32, note, 'class="note"')

    start = left + _LABEL_WIDTH
    scale = _BAR_WIDTH / max(sample for figure in figures for sample in figure.samples)
    for number, figure in enumerate(figures):
        y = top + _HEADING + number * _ROW
        yield _text(start - 8, y + 11, figure.label, 'text-anchor="end"')
        if figure.absence:
            yield _text(start, y + 11, "failed", 'class="note"')
            continue
        low, high = (start + pick(figure.samples) * scale for pick in (min, max))
        yield _bar(start, y, figure.median * scale, figure.role)
        if high > low:
            yield f'<path class="range" d="M{low:.1f} {y + 7}H{high:.1f}"/>'
        value = f"{figure.median:,.0f}" if figure.median >= 100 else f"{figure.median:#.3g}"
        yield _text(high + 6, y + 11, value)


def _legend(top: int, machine: str) -> Iterator[str]:
    for number, (role, name) in enumerate(_LEGEND.items()):
        left = _MARGIN + number * 160
        yield _bar(left, top, 14, role)
        yield _text(left + 20, top + 11, name)
    note = f"Bars are medians, and lines are ranges. {machine}."
    yield _text(_MARGIN, top + _ROW + 11, note, 'class="note"')


def _bar(x: int, y: int, width: float, role: str | None) -> str:
    return f'<rect class="{role}" x="{x}" y="{y}" width="{width:.1f}" height="14" rx="2"/>'


def _text(x: float, y: int, content: str, attribute: str = "") -> str:
    tag = f'text x="{x:.0f}" y="{y}" {attribute}'.rstrip()
    return f"<{tag}>{escape(content)}</text>"


def main() -> None:
    parser = argparse.ArgumentParser(prog="tests/run chart", description=__doc__)
    sources = "written by tests/run bench --json; a later file's scenarios replace an earlier one's"
    parser.add_argument("sources", nargs="+", type=Path, metavar="JSON", help=sources)
    parser.add_argument("chart", type=Path, metavar="SVG")
    arguments = parser.parse_args()
    if arguments.chart.suffix != ".svg":
        parser.error("the last argument must be the chart's name, ending in .svg")
    report, *later = map(Report.load, arguments.sources)
    for each in later:
        report.scenarios |= each.scenarios
    arguments.chart.write_text(draw(report))


if __name__ == "__main__":
    main()
