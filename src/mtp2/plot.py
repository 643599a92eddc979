"""Matplotlib figures of a result. They need the `plot` extra.

Each function takes a `Graph` or a fitted estimator, draws on `ax` or on a new figure, and
returns the Axes.
"""

from __future__ import annotations

from importlib import import_module
from numbers import Integral
from types import ModuleType
from typing import TYPE_CHECKING, Any

import pandas as pd

from mtp2.errors import InputError, described, require_choice
from mtp2.graph.extras import require_extra
from mtp2.graph.lagged import Arrows
from mtp2.graph.model import Graph
from mtp2.graph.record import record_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["convergence", "graph", "lagged", "matrix", "nodes", "path"]

_MEASURES = ("strength", "expected_influence", "bridge_strength", "predictability")


def graph(result: Any, *, ax: Axes | None = None) -> Axes:
    """Draw the graph of `result` on `ax`, coloured by cluster, else module, group, side or
    community.

    On a new figure, any lagged edges are drawn beside it.
    """
    source = _graph_of(result)
    if ax is None and source.lagged_tests is not None:
        pyplot = require_extra("matplotlib.pyplot", extra="plot", purpose="mtp2.plot")
        ax, beside = pyplot.subplots(1, 2, figsize=(14, 6.5), layout="constrained")[1]
        ax.set_title("Edges of the same moment")
        lagged(source, ax=beside)
    ax = _axes(ax, (9, 7))
    _drawing("network").draw_graph(source, ax)
    return ax


def lagged(result: Any, *, lag: int | None = None, ax: Axes | None = None) -> Axes:
    """Draw the lagged edges of `result` on `ax` as arrows, on the layout of `graph`.

    `lag` keeps those of one lag.
    """
    source = _graph_of(result)
    lags = source.lagged()["lag"].to_numpy()
    if lag is not None and not (isinstance(lag, Integral) and lag > 0):
        raise InputError(f"lag is {described(lag)}. Use a whole number from 1, or leave it out.")
    ax = _axes(ax, (9, 7))
    ax.set_title("Lagged edges" if lag is None else f"Edges at lag {lag}")
    arrows = Arrows.of(source.lagged_tests).take(lags == (lags if lag is None else lag))
    _drawing("network").draw_graph(source, ax, arrows)
    return ax


def matrix(result: Any, *, ax: Axes | None = None) -> Axes:
    """Draw the partial correlations of `result` on `ax`, ordered by colour and by community."""
    source = _graph_of(result)
    ax = _axes(ax, (7.5, 6.5))
    _drawing("figures").draw_matrix(source, ax)
    return ax


def nodes(result: Any, *, measures: Any = None, ax: Axes | None = None) -> Axes:
    """Draw `measures` of the 60 strongest variables of `result` on `ax`, with any intervals.

    They are columns of `Graph.nodes`: by default strength, expected influence, bridge strength and
    predictability.
    """
    source = _graph_of(result)
    table = source.nodes()
    wanted = (
        _MEASURES if measures is None else [measures] if isinstance(measures, str) else measures
    )
    for measure in wanted:
        require_choice("measure", measure, tuple(table.select_dtypes("number").columns))
    ax = _axes(ax, (6.4, 1.6 + 0.17 * min(len(table), 60)))
    _drawing("figures").draw_nodes(table, list(wanted), ax)
    return ax


def path(result: Any, *, ax: Axes | None = None) -> Axes:
    """Draw the edge count and score of `result` against alpha on `ax`, and mark the choice."""
    source = _graph_of(result)
    if source.path is None or source.path.empty:
        raise InputError(
            "This result has no alpha path. Fit with MTP2CovarianceCV, or with --alpha auto."
        )
    ax = _axes(ax, (6.4, 4))
    _drawing("figures").draw_path(source.path, record_of(source), ax)
    return ax


def convergence(result: Any, *, ax: Axes | None = None) -> Axes:
    """Draw the KKT residual against time on `ax`. `result` may come from `mtp2.solve` too."""
    history: pd.DataFrame | None
    if isinstance(getattr(result, "history", None), tuple):
        history, tol = pd.DataFrame(list(result.history)), getattr(result, "tol", None)
    else:
        source = _graph_of(result)
        history, tol = source.history, record_of(source).tol
    if history is None or history.empty:
        raise InputError("This result has no solver history to plot.")
    ax = _axes(ax, (6.4, 4))
    _drawing("figures").draw_convergence(history, tol, ax)
    return ax


def _graph_of(result: Any) -> Graph:
    source = getattr(result, "graph_", result)
    if not isinstance(source, Graph):
        raise InputError(
            f"Cannot plot this {type(result).__name__}. Pass a fitted estimator or a Graph, "
            "such as mtp2.load returns. Of many graphs, pass one: graphs[0]."
        )
    return source


def _axes(ax: Axes | None, size: tuple[float, float]) -> Axes:
    if ax is not None:
        return ax
    pyplot = require_extra("matplotlib.pyplot", extra="plot", purpose="mtp2.plot")
    return pyplot.subplots(figsize=size, layout="constrained")[1]


def _drawing(module: str) -> ModuleType:
    # Imported late, so that `import mtp2.plot` works without Matplotlib.
    return import_module(f"mtp2.graph.drawing.{module}")
