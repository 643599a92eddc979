"""A page that plots each alarm against what was expected. It has no script."""

from html import escape
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mtp2.errors import counted
from mtp2.graph.prediction.law import Guess
from mtp2.graph.prediction.predictor import Alarms, Span
from mtp2.graph.report.markup import asset, elements, filled

_MOST_CHARTS, _MOST_POINTS, _LEAST_CONTEXT = 100, 600, 40
_WIDTH, _HEIGHT, _LEFT, _TOP, _BOTTOM = 560, 170, 62, 8, 22


def write_alarms(alarms: Alarms, title: str, file: Path) -> None:
    table, expected = alarms.table, alarms.expected()
    shown = np.sort(np.argsort(-table["size"].abs().to_numpy(), kind="stable")[:_MOST_CHARTS])
    cards = [_card(table.iloc[k], _chart(alarms, alarms.spans[k], expected)) for k in shown]
    cut = f" The {len(shown)} largest are plotted; alarms.csv has all." * (len(shown) < len(table))
    fields = {
        "title": escape(title),
        "size": escape(
            f"{counted(len(table), 'alarm')} in {counted(len(alarms.rows.values), 'row')}."
        ),
        "cut": cut,
        "style": asset("page.css"),
        "cards": "".join(cards),
    }
    file.write_bytes(filled("alarms.html", fields).encode(errors="backslashreplace"))


def label_text(label: object) -> str:
    return str(label).removesuffix(" 00:00:00")


def period_of(alarm: pd.Series) -> str:
    start, end = label_text(alarm["start"]), label_text(alarm["end"])
    return f"in row {start}" if start == end else f"from row {start} to {end}"


def _card(alarm: pd.Series, chart: str) -> str:
    heading = elements("h2", [f"{alarm['variable']}: {alarm['kind']}"])
    about = elements('p class="muted"', [f"{alarm['size']:+.1f} deviations, {period_of(alarm)}"])
    return f'<section class="card alarm">{heading}{about}{chart}</section>'


def _chart(alarms: Alarms, span: Span, expected: Guess) -> str:
    context = max((span.stop - span.start) // 2, _LEAST_CONTEXT)
    first, last = max(span.start - context, 0), min(span.stop + context, len(span.rows)) - 1
    places = np.linspace(first, last, min(last - first + 1, _MOST_POINTS)).round().astype(int)
    places = np.union1d(places, [span.start, span.stop - 1])
    cells = span.rows[places], span.variable
    seen, mean, reach = alarms.rows.values[cells], expected.mean[cells], 1.96 * expected.std[cells]
    drawn = np.r_[seen, mean - reach, mean + reach]
    low, high = drawn[np.isfinite(drawn)].min(), drawn[np.isfinite(drawn)].max()

    def x(at: Any) -> Any:
        return np.interp(at, (first - 0.5, last + 0.5), (_LEFT, _WIDTH))

    def points(at: np.ndarray, values: np.ndarray) -> str:
        heights = np.interp(values, (low, high), (_HEIGHT - _BOTTOM, _TOP))
        pairs = zip(x(at), heights, np.isfinite(values), strict=True)
        return " ".join(f"{a:.1f},{b:.1f}" for a, b, is_known in pairs if is_known)

    left, right = x(span.start - 0.5), x(span.stop - 0.5)
    band = points(np.r_[places, places[::-1]], np.r_[mean + reach, (mean - reach)[::-1]])
    ends = [label_text(alarms.rows.labels[span.rows[at]]) for at in (first, last)]
    digits = int(
        np.clip(3 + np.log10(max(abs(low), abs(high), 1e-300) / max(high - low, 1e-300)), 3, 7)
    )
    texts = [
        (_LEFT - 5, _TOP + 8, "end", f"{high:.{digits}g}"),
        (_LEFT - 5, _HEIGHT - _BOTTOM, "end", f"{low:.{digits}g}"),
        (_LEFT, _HEIGHT - 5, "start", ends[0]),
        (_WIDTH, _HEIGHT - 5, "end", ends[1]),
    ]
    return (
        f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="Seen and expected">'
        f'<rect x="{left:.1f}" width="{max(right - left, 2):.1f}" height="{_HEIGHT - _BOTTOM}"/>'
        f'<polygon points="{band}"/><polyline class="expected" points="{points(places, mean)}"/>'
        f'<polyline points="{points(places, seen)}"/>'
        + "".join(
            elements(f'text x="{a}" y="{b}" text-anchor="{side}"', [text])
            for a, b, side, text in texts
        )
        + "</svg>"
    )
