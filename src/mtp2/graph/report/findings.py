"""What `learn` did to the data, as one card for each finding."""

from collections.abc import Iterator
from html import escape

import numpy as np
import pandas as pd

from mtp2.errors import counted, listing
from mtp2.graph.columns import factor_loadings, flipped_names
from mtp2.graph.model import Graph, negative_ties
from mtp2.graph.record import record_of
from mtp2.graph.report.markup import elements, p_text

_TITLES = {
    "codes": "Codes for missing",
    "filled": "Values that were filled in",
    "strict": "A matrix that was repaired",
    "memory": "Levels and autocorrelation",
    "lags": "Lagged edges",
    "given": "Columns held fixed",
    "subject": "Subjects",
    "population": "The units of the tests",
    "volatility": "Calm and wild spells",
    "margins": "Skew, wild cells and ratings",
    "missing": "Gaps",
    "row_scale": "Heavy tails and shared volatility",
    "factors": "Unseen factors",
    "signs": "Flipped signs",
    "share": "Evidence shared between graphs",
    "n_clusters": "Clusters",
    "background": "Weak ties around the edges",
}
_LOADINGS_LISTED = 4
_NAMES_LISTED = 200
_TIES_LISTED = 10


def findings_of(graph: Graph) -> str:
    """Nothing for a graph that does not come from `learn`."""
    if record_of(graph).treatments is None:
        return ""
    cards = "".join(_cards(graph))
    none = "" if record_of(graph).treatments else "<p>Nothing: no treatment was applied.</p>"
    return (
        '<section class="card" id="treatments"><h2>What was done</h2>'
        f'{none}<div class="findings">{cards}</div></section>'
    )


def _cards(graph: Graph) -> Iterator[str]:
    treatments, pictures = record_of(graph).steps, record_of(graph).pictures
    # Of two records of one name, the picture is the later one's.
    last = {treatment.name: treatment for treatment in treatments}
    for treatment in treatments:
        name, more = treatment.name, ""
        if name in pictures and last[name] is treatment:
            more = f'<div class="picture" data-picture="{escape(name)}"></div>'
        elif name == "factors" and last[name] is treatment:
            more = _factors(graph)
        elif name == "signs":
            more = '<p class="muted">Each is drawn as a diamond, with (−) after its name.</p>'
        title = f"{escape(_TITLES.get(name, name))} {elements('code title=Option', [name])}"
        yield f"<article><h3>{title}</h3>{elements('p', [treatment.text])}{more}</article>"
    if len(ties := negative_ties(graph)):
        yield _negative(ties, record_of(graph).mtp2_p_value, flipped_names(graph))
    if names := record_of(graph).set_aside:
        text = (
            f"No edges were sought for {counted(len(names), 'constant, duplicate or total column')}"
            f": {listing(names, _NAMES_LISTED)}. Each is drawn as a cross."
        )
        yield f'<article id="set-aside"><h3>Set aside</h3>{elements("p", [text])}</article>'


def _negative(ties: pd.DataFrame, p_value: float | None, flipped: set[str]) -> str:
    role = "Each is held fixed and is no edge. Select a variable to see its own."
    if ties["is_edge"].all():
        role = "Each is an edge, drawn in dashes."
    test = "" if p_value is None else f" Against MTP2, which allows none, {p_text(p_value)}."
    cut = f" These are the {_TIES_LISTED} strongest." * (len(ties) > _TIES_LISTED)
    text = f"Tied negatively: {counted(len(ties), 'pair')}.{test} {role}{cut}"
    strongest = ties.iloc[:_TIES_LISTED, :3].itertuples(index=False)
    marked = (([end + " (−)" * (end in flipped) for end in ends], r) for *ends, r in strongest)
    lines = elements("li", (f"{' and '.join(ends)} ({r:.2f})" for ends, r in marked))
    title = f"Negative ties {elements('code title=Option', ['negative'])}"
    return (
        f'<article id="negative"><h3>{title}</h3>{elements("p", [text])}<ul>{lines}</ul></article>'
    )


def _factors(graph: Graph) -> str:
    lines = []
    for number, loading in enumerate(factor_loadings(graph).T, 1):
        largest = np.argsort(-np.abs(loading), kind="stable")[:_LOADINGS_LISTED]
        named = (f"{graph.names[k]} ({loading[k]:.2f})" for k in largest)
        lines.append(f"Factor {number}: {', '.join(named)}")
    hint = (
        "The largest loadings: correlations with the factor, after any flip. "
        "Colour the graph by a factor to see them all."
    )
    return f'<ul id="factors">{elements("li", lines)}</ul><p class="muted">{hint}</p>'
