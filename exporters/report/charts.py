"""The charts, drawn by pygal as plain SVG and coloured by the page's style sheet.

Floats only place the bars. No text of the user's is drawn: names stand in the tables beside the charts.
"""

import math
import sys
from collections.abc import Sequence
from datetime import date
from itertools import accumulate, pairwise
from typing import Any
from xml.etree import ElementTree

import pygal
from markupsafe import Markup
from pygal.style import Style

from exporters.report.figures import Row
from exporters.report.notation import day

# pygal adds an import hook for its map plugins, in a form that Python has dropped and other tools trip over.
sys.meta_path[:] = [finder for finder in sys.meta_path if not isinstance(finder, pygal.PluginImportFixer)]

# The exchange effect comes first, since the other movements are at the new rates.
MOVEMENTS = {
    "exchange_effect": "Exchange rates",
    "new_mrr": "New",
    "expansion_mrr": "Expansion",
    "reactivation_mrr": "Reactivation",
    "contraction_mrr": "Contraction",
    "churn_mrr": "Churn",
}
_LAYOUT = {
    "width": 440,
    "height": 230,
    "margin": 6,
    "show_legend": False,
    "truncate_label": -1,
    "min_scale": 3,
    "max_scale": 6,
    "js": (),
    "css": (),
    "style": Style(label_font_size=12, major_label_font_size=12),
}


def revenue(months: Sequence[Row], running_month: date, has_costs: bool) -> Markup:
    chart = pygal.Bar(**_LAYOUT, value_formatter=_short)
    chart.x_labels = [day(row["month"], "MMM") + ("?" if row["revenue"] is None else "") for row in months]
    for name in ("revenue", "cost") if has_costs else ("revenue",):
        chart.add(name, [_bar(row[name], name + "-partial" * (row["month"] == running_month)) for row in months])
    return _svg(chart, "Revenue by month")


def bridge(month: Row) -> Markup:
    """A waterfall: each movement stands on an unseen bar. The axis starts near the lowest level, so that they show."""
    levels = [float(level) for level in accumulate(month[name] for name in ("opening_mrr", *MOVEMENTS))]
    start = _axis_start(min(levels), max(levels))
    steps = [(0.0, _bar(levels[0] - start, "level"))]
    for before, after in pairwise(levels):
        steps.append((min(before, after) - start, _bar(abs(after - before), "gain" if after > before else "loss")))
    steps.append((0.0, _bar(levels[-1] - start, "level")))

    layout = _LAYOUT | {"margin_right": 22, "max_scale": 4, "min_scale": 2}
    chart = pygal.HorizontalStackedBar(**layout, value_formatter=lambda value: _short(value + start))
    chart.x_labels = ["Opening", *MOVEMENTS.values(), "Closing"][::-1]  # pygal draws from the bottom up
    chart.add("base", [_bar(base, "unseen") for base, _ in reversed(steps)])
    chart.add("step", [bar for _, bar in reversed(steps)])
    caption = Markup('<p class="legend">The axis starts at {}.</p>').format(_short(start)) if start else ""
    return _svg(chart, "From opening to closing MRR") + caption


def ageing(bands: Sequence[Row]) -> Markup:
    chart = pygal.Bar(**_LAYOUT | {"height": 200}, value_formatter=_short)
    chart.x_labels = [band["age_band"].capitalize() + ("?" if band["balance"] is None else "") for band in bands]
    chart.add("owed", [_bar(band["balance"], "loss" if late else "level") for late, band in enumerate(bands)])
    return _svg(chart, "Receivables by days overdue")


def _axis_start(lowest: float, highest: float) -> float:
    if lowest == highest:
        return min(lowest, 0)
    step = 10.0 ** math.floor(math.log10(highest - lowest))
    start = math.floor((lowest - (highest - lowest) / 2) / step) * step
    return start if lowest < 0 else max(start, 0)


def _bar(value: Any, colour: str) -> dict[str, object]:
    return {"value": None if value is None else float(value), "style": f"fill: var(--{colour})"}


def _short(value: float) -> str:
    size, unit = next((pair for pair in ((1e9, "B"), (1e6, "M"), (1e3, "k")) if abs(value) >= pair[0]), (1, ""))
    return f"{value / size:,.7g}{unit}".replace("-", "\N{MINUS SIGN}")


def _svg(chart: Any, label: str) -> Markup:
    """Without pygal's script, styles, tooltips and random id, so that the same marts give the same page."""
    root = ElementTree.fromstring(chart.render(is_unicode=True))
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    for parent in list(root.iter()):
        parent[:] = [child for child in parent if child.tag not in ("defs", "title", "desc")]
    root.attrib = {"viewBox": root.attrib["viewBox"], "class": "chart", "role": "img", "aria-label": label}
    return Markup(ElementTree.tostring(root, encoding="unicode"))
