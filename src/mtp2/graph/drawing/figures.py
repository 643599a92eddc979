"""The Matplotlib figures behind `mtp2.plot`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.colors import CenteredNorm, PowerNorm, to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.patheffects import Stroke
from matplotlib.ticker import MaxNLocator
from scipy.sparse.csgraph import reverse_cuthill_mckee

from mtp2.graph.drawing.colours import PALETTE, Colouring, by_cluster, by_community, by_group
from mtp2.graph.drawing.communities import communities
from mtp2.graph.drawing.scene import scene_of
from mtp2.graph.edges import edges_of
from mtp2.graph.export import printable
from mtp2.graph.model import Graph, sides_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BLUE, _ORANGE = PALETTE[:2]
_INK, _MUTED = "#1c2430", "#66707e"
_LABEL_POINTS = 7
_MAX_MATRIX_CELLS = 400
# Snapping to pixels would erase the thin bars of a name made of straight lines, such as FLT.
_HALO = [Stroke(linewidth=1.6, foreground="white", snap=False), Stroke(linewidth=0, snap=False)]


def draw_graph(graph: Graph, ax: Axes) -> None:
    p = len(graph.names)
    all_edges = edges_of(graph.precision)
    scene = scene_of(all_edges, p, sides_of(graph))
    named = _named_colouring(graph, scene.nodes)
    colouring = named or by_community(scene.community)
    colours = to_rgba_array(colouring.colours)[colouring.category]
    n, points = len(scene.nodes), scene.points

    edges = scene.edges.take(slice(None, None, -1))  # The strongest are drawn last, on top.
    strength = np.abs(edges.partial_correlation)
    if len(strength):
        strength = np.minimum(strength / np.quantile(strength, 0.98), 1)
    same = colouring.category[edges.i] == colouring.category[edges.j]
    edge_colours = np.where(same[:, None], colours[edges.i], to_rgba_array(_MUTED))
    faintest = np.clip(6 / np.sqrt(len(strength) + 1), 0.03, 0.35)
    edge_colours[:, 3] = faintest + 0.6 * strength
    size = float(np.clip(0.27 * _size_in_points(ax).min() / np.sqrt(n), 1.2, 13))
    if scene.headings:
        size = min(size, max(0.8 * _size_in_points(ax)[1] / (np.ptp(points[:, 1]) + 1), 1.2))
    segments: Any = np.stack([points[edges.i], points[edges.j]], axis=1)
    widths = (0.25 + 1.3 * strength) * np.clip(size / 6, 0.4, 1.6)
    is_negative = edges.partial_correlation < 0
    edge_colours[is_negative] = to_rgba_array(_INK, 0.8)
    for chosen, dashes in ((~is_negative, "solid"), (is_negative, "dashed")):
        if chosen.any() or dashes == "solid":
            lines: dict[str, Any] = {"colors": edge_colours[chosen], "linewidths": widths[chosen]}
            ax.add_collection(
                LineCollection(segments[chosen], linestyles=dashes, zorder=1, **lines)
            )
    x, y = points.T
    details = graph.node_details
    signs = details["sign"].to_numpy() if details is not None and "sign" in details else np.ones(p)
    is_flipped = signs[scene.nodes] < 0
    for chosen, marker in ((~is_flipped, "o"), (is_flipped, "D")):
        if chosen.any():
            dots: dict[str, Any] = {"edgecolors": "white", "linewidths": size / 14, "zorder": 2}
            ax.scatter(x[chosen], y[chosen], size**2, colours[chosen], marker=marker, **dots)
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.06)
    ax.set_axis_off()

    if named:
        _draw_legend(ax, named.labels, named.colours)
    for text, *place in scene.headings:
        style: dict[str, Any] = {"ha": "center", "weight": "bold", "parse_math": False}
        ax.annotate(
            _short(text), (place[0], place[1]), (0, 12), textcoords="offset points", **style
        )
    notes = ["dashed: a negative edge"] * bool(is_negative.any())
    notes += ["diamond: a flipped variable"] * bool(is_flipped.any())
    if n < p or len(edges.i) < len(all_edges.i):
        notes.append(
            f"{n:,} of {p:,} nodes and {len(edges.i):,} of {len(all_edges.i):,} edges drawn"
        )
    if notes:
        ax.text(0, 1, "\n".join(notes), transform=ax.transAxes, fontsize=8, color=_MUTED, va="top")
    # Ties are scattered, or the labels of a grid would all be in its first rows.
    order = np.argsort(-scene.edges.degrees(n) - np.random.default_rng(0).random(n))
    names = [graph.names[k] for k in scene.nodes[order]]
    _draw_labels(ax, points[order], names, size, beside=bool(scene.headings))


def draw_matrix(graph: Graph, ax: Axes) -> None:
    p = len(graph.names)
    edges = edges_of(graph.precision)
    adjacency = edges.adjacency(p)
    community = communities(adjacency)
    colouring = _named_colouring(graph, np.arange(p))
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
        ax.axhline(end, color=_MUTED, linewidth=0.4)
        ax.axvline(end, color=_MUTED, linewidth=0.4)
    ticks, labels = np.arange(0), []
    if p <= 50:
        ticks, labels = np.arange(p), [graph.names[k] for k in order]
    elif colouring:
        ticks, labels = (borders - sizes / 2)[large], [colouring.labels[k] for k in large]
    else:
        ax.set_xlabel(f"{p:,} variables, ordered by community")
    labels = [_short(label) for label in labels]
    ax.set_xticks(ticks, labels, rotation=90, fontsize=8, parse_math=False)
    ax.set_yticks(ticks, labels, fontsize=8, parse_math=False)


def draw_path(path: pd.DataFrame, summary: dict[str, Any], ax: Axes) -> None:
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
        criterion = summary.get("criterion")
        scores.set_ylabel(f"Score ({criterion})" if criterion else "Score", color=_ORANGE)
        scores.spines["top"].set_visible(False)
    chosen = summary.get("alpha")
    if isinstance(chosen, int | float):
        ax.axvline(chosen, color=_MUTED, linestyle="--", label=f"chosen: {chosen:.3g}")
        ax.legend(frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1))


def draw_convergence(history: pd.DataFrame, tol: float | None, ax: Axes) -> None:
    seconds, kkt = history["seconds"].to_numpy(float), history["kkt"].to_numpy(float)
    known = np.isfinite(kkt)
    # An exact 0 has no place on a log axis: it is drawn at the rounding unit.
    residual = np.maximum(kkt[known], np.finfo(float).eps)
    ax.plot(seconds[known], residual, "o-", color=_BLUE, markersize=3)
    if tol:
        ax.axhline(tol, color=_MUTED, linestyle="--", linewidth=1, label=f"tolerance {tol:g}")
        ax.legend(frameon=False)
    if not known.any():
        ax.set_ylim(np.finfo(float).eps, 1)
    ax.set_yscale("log")
    ax.xaxis.set_major_locator(MaxNLocator(5))
    ax.set(xlabel="Seconds", ylabel="KKT residual")
    ax.spines[["top", "right"]].set_visible(False)


def _named_colouring(graph: Graph, nodes: np.ndarray) -> Colouring | None:
    """By cluster, or else by group, or else by side."""
    if graph.node_details is not None and "cluster" in graph.node_details:
        return by_cluster(graph.node_details["cluster"].to_numpy()[nodes])
    for labels in (graph.groups, sides_of(graph)):
        if labels and any(chosen := [labels[k] for k in nodes]):
            return by_group(chosen)
    return None


def _size_in_points(ax: Axes) -> np.ndarray:
    return np.array(ax.bbox.size) * 72 / ax.figure.dpi


def _short(name: str) -> str:
    name = " ".join(printable(name).split())
    return name if len(name) <= 28 else name[:27] + "…"


def _draw_legend(ax: Axes, labels: list[str], colours: list[str]) -> None:
    handles = [Line2D([], [], marker="o", linestyle="", color=c) for c in colours[: len(PALETTE)]]
    legend = ax.legend(
        handles,
        ["group"] * len(handles),
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        ncols=int(np.clip(_size_in_points(ax)[0] // 115, 1, 6)),
        frameon=False,
        fontsize=8,
        handletextpad=0.1,
        columnspacing=1,
    )
    # Set afterwards, as Matplotlib hides labels that start with an underscore.
    for text, label in zip(legend.get_texts(), labels, strict=False):
        text.set(text=_short(label), parse_math=False)


def _draw_labels(
    ax: Axes, points: np.ndarray, names: list[str], marker_size: float, beside: bool
) -> None:
    """Label nodes in the given order, leaving out those that would overlap an earlier label.

    A label goes above or below its node, or if `beside`, on the side away from x = 0.
    """
    font = _LABEL_POINTS if len(names) > 40 else _LABEL_POINTS + 1
    scale = (_size_in_points(ax) / (1.12 * np.ptp(points, axis=0) + 1e-9)).min()
    most = 250 if len(names) <= 400 else 60
    boxes = np.empty((0, 4))
    for point, name in zip(points, map(_short, names), strict=True):
        half_width, above = 0.33 * font * len(name) + 0.5, marker_size / 2 + 0.55 * font
        outward = np.sign(point[0]) * (marker_size / 2 + half_width + 2)
        for shift in [(outward, 0.0)] if beside else [(0.0, above), (0.0, -above)]:
            box = np.array([*(point * scale + shift), half_width, 0.5 * font])
            if not np.all(np.abs(boxes[:, :2] - box[:2]) < boxes[:, 2:] + box[2:], axis=1).any():
                break
        else:
            continue
        ax.annotate(
            name,
            tuple(point),
            xytext=shift,
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=font,
            color=_INK,
            parse_math=False,
            path_effects=_HALO,
        )
        boxes = np.vstack([boxes, box])
        if len(boxes) == most:
            break
