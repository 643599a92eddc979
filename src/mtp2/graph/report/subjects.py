"""What the page says of subjects: each one's edges, the traits, and the graph between them."""

from typing import Any

import numpy as np
import pandas as pd

from mtp2.errors import counted
from mtp2.graph.model import Graph, between_of
from mtp2.graph.rates import rate_of
from mtp2.graph.record import record_of
from mtp2.graph.report.markup import card, p_text, plain_table
from mtp2.graph.report.stage import Shown
from mtp2.graph.subject_tables import association_table

_MOST_VALUES = 400_000  # of subjects, on a page


def subject_values(shown: Shown, n_graphs: int) -> tuple[list[str], np.ndarray] | None:
    """The subjects, and a row of their partial correlations for each of the strongest edges."""
    if shown.graph.subject_estimates is None:
        return None
    labels = [str(label) for label in record_of(shown.graph).subjects]
    values = shown.graph.by_subject()["partial_correlation"].to_numpy().reshape(len(labels), -1)
    return labels, values.T[shown.ranks[: _MOST_VALUES // (n_graphs * len(labels))]]


def subject_cards(graph: Graph) -> str:
    cards, table = [], association_table(graph)
    for record in record_of(graph).associations:
        assert table is not None
        cards.append(_trait(record, table[table["trait"] == record["trait"]], record_of(graph).fdr))
    if between := between_of(graph):
        summary, edges = record_of(between), between.to_frame()
        texts = [*(step.text for step in summary.steps), *summary.warnings]
        texts.append(f"{counted(len(edges), 'edge')} passed at {rate_of(summary.fdr, [summary])}.")
        rows = _table(edges, "partial_correlation", "Partial correlation")
        cards.append(card("between", "Between subjects", texts, rows))
    return "".join(cards)


def _trait(record: dict[str, Any], table: pd.DataFrame, fdr: float) -> str:
    given = f", adjusted for {', '.join(record['given'])}" * bool(record["given"])
    text = (
        f"Among {counted(record['n_subjects'], 'subject')}{given}, "
        f"{counted(record['n_edges'], 'edge')} passed at a false discovery rate of "
        f"{100 * fdr:.3g}%. Does any edge go with it? {p_text(record['p_value'])}. An effect is "
        f"the change of a partial correlation for {record['effect_of']}."
    )
    return card("trait", f"Edges and {record['trait']}", [text], _table(table, "effect", "Effect"))


def _table(table: pd.DataFrame, key: str, title: str) -> str:
    columns = ["source", "target", key, f"{key}_low", f"{key}_high", "q_value"]
    rows = [
        [*ends, f"{value:.3g}", f"{low:.3g} to {high:.3g}", f"{q:.2g}"]
        for *ends, value, low, high, q in table[columns].itertuples(index=False)
    ]
    return plain_table(["Variable", "Variable", title, "95% interval", "q-value"], rows, 2)
