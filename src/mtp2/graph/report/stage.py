"""One layout for all the graphs of a page, so that a variable stays put from one to the next."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mtp2.graph.columns import edge_values, modules_of, sides_of
from mtp2.graph.drawing.scene import MAX_EDGES, Scene, edges_between, pooled_edges, scene_of
from mtp2.graph.edges import Edges, edges_of
from mtp2.graph.lagged import Arrows
from mtp2.graph.model import Graph

_MAX_EDGES_IN_ALL = 600_000  # at 65 bytes each, a page that can still be sent and opened


class Shown(NamedTuple):
    """One graph on the stage."""

    graph: Graph
    edges: Edges
    values: dict[str, np.ndarray]  # The columns of the edge table.
    position: np.ndarray  # Of each variable among the nodes that are drawn, or -1.
    ranks: np.ndarray  # The rows of the edges that are drawn.
    community: np.ndarray  # Of each variable, in the pooled graph; -1 if it is not drawn.


class Stage(NamedTuple):
    scene: Scene  # Of the pooled graph.
    names: list[str]  # These three are of the nodes that are drawn.
    groups: list[str | None]
    sides: list[str | None]
    shown: list[Shown]

    @property
    def is_signed(self) -> bool:
        return any((shown.edges.weight < 0).any() for shown in self.shown)


def stage_of(graphs: Sequence[Graph]) -> Stage:
    known: dict[tuple[str, int], int] = {}
    places = [_places(graph.names, known) for graph in graphs]
    size, all_edges = len(known), [edges_of(graph.precision) for graph in graphs]
    groups = _pooled_labels([graph.groups for graph in graphs], places, size)
    sides = _pooled_labels([sides_of(graph) for graph in graphs], places, size)
    ties = [Arrows.of(g.lagged_tests).with_edges(e) for g, e in zip(graphs, all_edges, strict=True)]
    modules = modules_of(graphs[0]) if len(graphs) == 1 else None
    scene = scene_of(pooled_edges(ties, places, size), size, sides, modules)
    position, community = np.full((2, size), -1)
    position[scene.nodes], community[scene.nodes] = np.arange(len(scene.nodes)), scene.community
    most, shown = min(MAX_EDGES, _MAX_EDGES_IN_ALL // len(graphs)), []
    for graph, edges, place in zip(graphs, all_edges, places, strict=True):
        _, ranks = edges_between(edges, position[place], most)
        values = edge_values(graph, edges)
        shown.append(Shown(graph, edges, values, position[place], ranks, community[place]))
    names, drawn = [name for name, _ in known], scene.nodes.tolist()
    names, groups, sides = ([own[k] for k in drawn] for own in (names, groups, sides))
    return Stage(scene, names, groups, sides, shown)


def _places(names: list[str], known: dict[tuple[str, int], int]) -> np.ndarray:
    """Variables are matched by name, and those of one name by their order."""
    seen: Counter[str] = Counter()
    places = []
    for name in names:
        seen[name] += 1
        places.append(known.setdefault((name, seen[name]), len(known)))
    return np.array(places, dtype=int)


def _pooled_labels(
    labels: Sequence[Sequence[str | None] | None], places: list[np.ndarray], size: int
) -> list[str | None]:
    """Each variable's latest label."""
    pooled: list[str | None] = [None] * size
    for own, place in zip(labels, places, strict=True):
        for label, node in zip(own or (), place.tolist(), strict=False):
            pooled[node] = pooled[node] if label is None else label
    return pooled
