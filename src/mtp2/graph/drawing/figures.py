"""The Matplotlib charts behind `mtp2.plot`: the matrix, the nodes, the path and the convergence."""

from __future__ import annotations

from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.colors import CenteredNorm, PowerNorm
from matplotlib.ticker import MaxNLocator
from scipy.sparse.csgraph import reverse_cuthill_mckee

from mtp2.graph.columns import node_values
from mtp2.graph.drawing.colours import MUTED, PALETTE, by_name
from mtp2.graph.drawing.names import marked_names, short_names
from mtp2.graph.edges import edges_of
from mtp2.graph.model import Graph
from mtp2.graph.record import Record

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BLUE, _ORANGE = PALETTE[:2]
_MAX_MATRIX_CELLS, _MAX_NODE_ROWS = 400, 60


def draw_matrix(graph: Graph, ax: Axes) -> None:
    p = len(graph.names)
    edges = edges_of(graph.precision)
    adjacency = edges.adjacency(p)
    values = node_values(graph, edges)
    community, colouring = values["community"], by_name(values)
    block = colouring.category if colouring else community
    banded = np.argsort(reverse_cuthill_mckee(adjacency, symmetric_mode=True))
    order = np.lexsort((banded, community, block))

    # Past a few hundred rows a cell shows the strongest of several pairs, so none vanishes.
    cells = min(p, _MAX_MATRIX_CELLS)
    cell = np.argsort(order) * cells // p
    highest, lowest = np.zeros((2, cells, cells))
    for ends in ((cell[edges.i], cell[edges.j]), (cell[edges.j], cell[edges.i])):
        np.maximum.at(highest, ends, edges.partial_correlation)
        np.minimum.at(lowest, ends, edges.partial_correlation)
    image = np.where(highest < -lowest, lowest, highest)
    shown = ax.imshow(
        np.ma.masked_equal(image, 0),
        cmap="coolwarm_r" if lowest.any() else "YlGnBu",
        norm=CenteredNorm() if lowest.any() else PowerNorm(0.5, 0, image.max() or 1),
        extent=(-0.5, p - 0.5, p - 0.5, -0.5),
        interpolation="nearest",
    )
    ax.figure.colorbar(shown, ax=ax, label="Partial correlation", shrink=0.8)

    sizes = np.bincount(block)
    borders = np.cumsum(sizes) - 0.5
    large = np.flatnonzero(sizes >= max(2, p / 40))
    for end in borders[large][borders[large] < p - 1]:
        ax.axhline(end, color=MUTED, linewidth=0.4)
        ax.axvline(end, color=MUTED, linewidth=0.4)
    ticks, labels = np.arange(0), []
    if p <= 50:
        names = marked_names(graph.names, values.get("sign"))
        ticks, labels = np.arange(p), [names[k] for k in order]
    elif colouring:
        ticks = (borders - sizes / 2)[large]
        labels = short_names([colouring.labels[k] for k in large])
    else:
        ax.set_xlabel(f"{p:,} variables, ordered by community")
    if flipped := np.count_nonzero(values.get("sign", 1) < 0):
        mark = ", marked (−)" * (p <= 50)
        ax.set_title(f"Flipped variables: {flipped:,}{mark}", loc="left", fontsize=8, color=MUTED)
    ax.set_xticks(ticks, labels, rotation=90, fontsize=8, parse_math=False)
    ax.set_yticks(ticks, labels, fontsize=8, parse_math=False)


def draw_nodes(table: pd.DataFrame, measures: list[str], ax: Axes) -> None:
    table = table.assign(name=marked_names(list(table["name"]), table.get("sign")))
    shown = table.sort_values("strength", ascending=False, kind="stable").head(_MAX_NODE_ROWS)
    rows = np.arange(len(shown))
    for measure, colour, marker in zip(measures, cycle(PALETTE), cycle("o+s^Dv")):
        label = measure.replace("_", " ").capitalize()
        if f"{measure}_low" in shown:
            ends = shown[f"{measure}_low"], shown[f"{measure}_high"]
            ax.hlines(rows, *ends, color=colour, alpha=0.35, linewidth=3)
            label += ", with its 95% interval"
        ax.plot(shown[measure], rows, marker, color=colour, markersize=5, label=label)
    ax.set_yticks(rows, shown["name"], fontsize=8, parse_math=False)
    ax.set_ylim(len(shown) - 0.3, -0.7)
    ax.grid(color=MUTED, alpha=0.15)
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False, ncols=2, fontsize=8, loc="lower center", bbox_to_anchor=(0.5, 1))
    if len(shown) < len(table):
        ax.set_xlabel(f"The {len(shown)} strongest of {len(table):,} variables")


def draw_path(path: pd.DataFrame, summary: Record, ax: Axes) -> None:
    path = path.sort_values("alpha")
    alpha = path["alpha"].to_numpy(float)
    ax.plot(alpha, path["n_edges"], "o-", color=_BLUE, markersize=3.5)
    if np.all(alpha > 0):
        ax.set_xscale("log")
    elif np.any(alpha > 0):
        ax.set_xscale("symlog", linthresh=alpha[alpha > 0].min())
    ax.set_xlabel("alpha")
    ax.set_ylabel("Edges", color=_BLUE)
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.spines["top"].set_visible(False)
    if "score" in path and np.isfinite(path["score"].to_numpy(float)).any():
        scores = ax.twinx()
        scores.plot(alpha, path["score"], "s-", color=_ORANGE, markersize=3.5)
        criterion = summary.criterion
        scores.set_ylabel(f"Score ({criterion})" if criterion else "Score", color=_ORANGE)
        scores.spines["top"].set_visible(False)
    chosen = summary.alpha
    if isinstance(chosen, int | float):
        ax.axvline(chosen, color=MUTED, linestyle="--", label=f"chosen: {chosen:.3g}")
        ax.legend(frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1))


def draw_convergence(history: pd.DataFrame, tol: float | None, ax: Axes) -> None:
    seconds, kkt = history["seconds"].to_numpy(float), history["kkt"].to_numpy(float)
    known = np.isfinite(kkt)
    # An exact 0 has no place on a log axis: it is drawn at the rounding unit.
    residual = np.maximum(kkt[known], np.finfo(float).eps)
    ax.plot(seconds[known], residual, "o-", color=_BLUE, markersize=3)
    if tol:
        ax.axhline(tol, color=MUTED, linestyle="--", linewidth=1, label=f"tolerance {tol:g}")
        ax.legend(frameon=False)
    if not known.any():
        ax.set_ylim(np.finfo(float).eps, 1)
    ax.set_yscale("log")
    ax.xaxis.set_major_locator(MaxNLocator(5))
    ax.set(xlabel="Seconds", ylabel="KKT residual")
    ax.spines[["top", "right"]].set_visible(False)
