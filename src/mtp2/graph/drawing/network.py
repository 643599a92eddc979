"""The Matplotlib picture of the nodes and edges, with a key to every mark."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.patheffects import Stroke

from mtp2.graph.columns import edge_values, modules_of, node_values, sides_of
from mtp2.graph.drawing.arrows import MOST_ARROWS, draw_arrows
from mtp2.graph.drawing.colours import INK, MUTED, Colouring, by_community, by_name
from mtp2.graph.drawing.names import marked_names, one_line
from mtp2.graph.drawing.scene import MAX_EDGES, Scene, edges_between, pooled_edges, scene_of
from mtp2.graph.edges import edges_of
from mtp2.graph.lagged import Arrows
from mtp2.graph.methods import model_caption
from mtp2.graph.model import Graph
from mtp2.graph.record import record_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Key = list[tuple[str, Line2D]]

_LABEL_POINTS = 7
_KEY_POINTS = 8
_MOST_TRIED = 1000  # names
_KEY_CHARACTERS = 36  # a line
# Snapping to pixels would erase the thin bars of a name made of straight lines, such as FLT.
_HALO = [Stroke(linewidth=1.6, foreground="white", snap=False), Stroke(linewidth=0, snap=False)]
_LINES: dict[Any, str] = {"dashed": "Negative edge", "dotted": "Not supported: only connects"}
_MARKERS = {
    "D": "Flipped (−): as given, its edges to unflipped variables have the opposite sign",
    "X": "Set aside",
}


def draw_graph(graph: Graph, ax: Axes, arrows: Arrows | None = None) -> None:
    """With `arrows`, those take the place of the edges, on the same layout."""
    p, edges = len(graph.names), edges_of(graph.precision)
    ties = Arrows.of(graph.lagged_tests).with_edges(edges)
    scene = scene_of(pooled_edges([ties], [np.arange(p)], p), p, sides_of(graph), modules_of(graph))
    position, values = np.full(p, -1), node_values(graph, edges)
    position[scene.nodes] = np.arange(len(scene.nodes))
    shown, ranks = edges_between(edges, position, MAX_EDGES)
    scene = scene._replace(edges=shown, edge_ranks=ranks)
    drawn = {key: column[scene.nodes] for key, column in values.items()}
    colouring = by_name(drawn) or by_community(drawn["community"])
    n, points = len(scene.nodes), scene.points
    size = float(np.clip(0.27 * _size_in_points(ax).min() / np.sqrt(n), 1.2, 13))
    if scene.headings:
        size = min(size, max(0.8 * _size_in_points(ax)[1] / (np.ptp(points[:, 1]) + 1), 1.2))

    only_connects = edge_values(graph, edges).get("only_connects", np.zeros(len(edges.i), bool))
    key = _colour_key(colouring)
    if arrows is None:
        key += _draw_edges(ax, scene, colouring, only_connects[scene.edge_ranks], size)
        n_edges, n_drawn = len(edges.i), len(scene.edges.i)
    else:
        placed = arrows._replace(i=position[arrows.i], j=position[arrows.j])
        placed = placed.take((placed.i >= 0) & (placed.j >= 0))
        key += draw_arrows(ax, placed, points, size)
        n_edges, n_drawn = (int((each.i != each.j).sum()) for each in (arrows, placed))
        n_drawn = min(n_drawn, MOST_ARROWS)
    idle = set(record_of(graph).set_aside)
    is_idle = np.array([graph.names[k] in idle for k in scene.nodes], bool) & (drawn["degree"] == 0)
    markers = np.select([is_idle, drawn.get("sign", np.ones(n)) < 0], ["X", "D"], "o")
    key += _draw_nodes(ax, points, colouring, markers, size)
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.06)
    ax.set_axis_off()
    _draw_key(ax, key)

    for text, x, y in scene.headings:
        style: dict[str, Any] = {"ha": "center", "weight": "bold", "parse_math": False}
        ax.annotate(one_line(text), (x, y), (0, 12), textcoords="offset points", **style)
    note = model_caption(record_of(graph))
    if n < p or n_drawn < n_edges:
        note += f" {n:,} of {p:,} nodes and {n_drawn:,} of {n_edges:,} edges drawn"
    ax.text(0, 1, note.strip(), transform=ax.transAxes, fontsize=8, color=MUTED, va="top")
    # Ties are scattered, or the labels of a grid would all be in its first rows.
    order = np.argsort(-scene.edges.degrees(n) - np.random.default_rng(0).random(n))
    names = marked_names([graph.names[k] for k in scene.nodes], drawn.get("sign"))
    _draw_labels(ax, points[order], [names[k] for k in order], size, beside=bool(scene.headings))


def _draw_edges(
    ax: Axes, scene: Scene, colouring: Colouring, only_connects: np.ndarray, marker_size: float
) -> Key:
    edges = scene.edges
    strength = np.abs(edges.partial_correlation)
    if len(strength):
        strength = np.minimum(strength / np.quantile(strength, 0.98), 1)
    styles = np.select([only_connects, edges.partial_correlation < 0], ["dotted", "dashed"], "-")
    first, second = colouring.category[edges.i], colouring.category[edges.j]
    own = to_rgba_array(colouring.colours)[first]
    colours = np.where((first == second)[:, None], own, to_rgba_array(MUTED))
    colours[styles != "-"] = to_rgba_array(INK)
    faintest = np.clip(6 / np.sqrt(len(strength) + 1), 0.03, 0.35)
    colours[:, 3] = np.where(only_connects, 0.9, faintest + 0.6 * strength)
    widths = (0.25 + 1.3 * strength) * np.clip(marker_size / 6, 0.4, 1.6)
    widths[only_connects] = 1
    segments: Any = np.stack([scene.points[edges.i], scene.points[edges.j]], axis=1)
    present = [style for style in _LINES if style in styles]
    for style in ["-", *present]:
        chosen = np.flatnonzero(styles == style)[::-1]  # The strongest are drawn last, on top.
        lines: dict[str, Any] = {"colors": colours[chosen], "linewidths": widths[chosen]}
        ax.add_collection(LineCollection(segments[chosen], linestyles=style, zorder=1, **lines))
    return [(_LINES[style], Line2D([], [], linestyle=style, color=INK, lw=1)) for style in present]


def _draw_nodes(
    ax: Axes, points: np.ndarray, colouring: Colouring, markers: np.ndarray, size: float
) -> Key:
    colours = to_rgba_array(colouring.colours)[colouring.category]
    outline: dict[str, Any] = {"edgecolors": "white", "linewidths": size / 14, "zorder": 2}
    for marker in ["o", *_MARKERS]:
        if (chosen := markers == marker).any():
            x, y = points[chosen].T
            ax.scatter(x, y, size**2, colours[chosen], marker=marker, **outline)
    return [(text, _dot(MUTED, marker)) for marker, text in _MARKERS.items() if marker in markers]


def _dot(colour: str, marker: str = "o") -> Line2D:
    return Line2D([], [], marker=marker, linestyle="", color=colour)


def _colour_key(colouring: Colouring) -> Key:
    """Parts that share a colour share an entry."""
    parts: dict[str, list[str]] = {}
    for label, colour in zip(colouring.labels, colouring.colours, strict=True):
        parts.setdefault(colour, []).append(label)
    return [
        (labels[0] if len(labels) == 1 else f"{len(labels):,} smaller ones", _dot(colour))
        for colour, labels in parts.items()
    ]


def _draw_key(ax: Axes, key: Key) -> None:
    texts = [textwrap.fill(one_line(text), _KEY_CHARACTERS) for text, _ in key]
    widths = [_KEY_POINTS * (0.55 * max(map(len, text.split("\n"))) + 3.5) for text in texts]
    counts, room = range(min(len(key), 6), 1, -1), _size_in_points(ax)[0]
    fitting = (k for k in counts if sum(map(max, np.array_split(widths, k))) <= room)
    legend = ax.legend(
        [handle for _, handle in key],
        ["entry"] * len(key),
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        ncols=next(fitting, 1),
        frameon=False,
        fontsize=_KEY_POINTS,
        handletextpad=0.4,
        columnspacing=1,
    )
    # Set afterwards, as Matplotlib hides labels that start with an underscore.
    for entry, text in zip(legend.get_texts(), texts, strict=True):
        entry.set(text=text, parse_math=False)


def _size_in_points(ax: Axes) -> np.ndarray:
    return np.array(ax.bbox.size) * 72 / ax.figure.dpi


def _draw_labels(
    ax: Axes, points: np.ndarray, names: list[str], marker_size: float, beside: bool
) -> None:
    """Label nodes in the given order, where that covers no other node and no earlier label.

    A label goes wherever there is room around its node or, if `beside`, away from x = 0.
    """
    font = _LABEL_POINTS if len(names) > 40 else _LABEL_POINTS + 1
    figure = ax.figure.figure
    if engine := figure.get_layout_engine():
        engine.execute(figure)  # the key takes its room first
    ax.autoscale_view()
    ax.apply_aspect()
    places = ax.transData.transform(points) * 72 / ax.figure.dpi
    boxes = np.c_[places, np.full(places.shape, 0.45 * marker_size)]
    most = len(boxes) + (250 if len(names) <= 400 else 60)
    for point, place, name in zip(points[:_MOST_TRIED], places, names, strict=False):
        half_width, above = 0.33 * font * len(name) + 0.5, marker_size / 2 + 0.55 * font
        outward = np.copysign(1, point[0]) * (marker_size / 2 + half_width + 2)
        around = [(0.0, above), (0.0, -above), (outward, 0.0), (-outward, 0.0)]
        around += [(x * half_width, y * above) for x in (0.8, -0.8) for y in (1, -1)]
        for shift in [(outward, 0.0)] if beside else around:
            box = np.array([*(place + shift), half_width, 0.5 * font])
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
            color=INK,
            parse_math=False,
            path_effects=_HALO,
        )
        boxes = np.vstack([boxes, box])
        if len(boxes) == most:
            break
