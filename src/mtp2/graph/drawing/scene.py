"""What a picture of the graph shows: which nodes and edges, and where."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree

from mtp2.graph.communities import communities
from mtp2.graph.drawing.discs import Disc, in_discs
from mtp2.graph.drawing.layout import layout
from mtp2.graph.drawing.sides import two_sides
from mtp2.graph.edges import Edges
from mtp2.partition import components_of

MAX_NODES = 10_000
MAX_EDGES = 60_000
FEWEST_IN_DISCS = 400  # nodes: fewer can all be named
_MOST_DISCS = 300


class Heading(NamedTuple):
    text: str
    x: float
    y: float


class Scene(NamedTuple):
    nodes: np.ndarray  # Positions in the graph of the nodes that are drawn.
    edges: Edges  # Between positions in `nodes`.
    edge_ranks: np.ndarray  # Rows of the full edge table.
    points: np.ndarray
    community: np.ndarray
    headings: list[Heading]  # Of the two sides, if there are sides.
    discs: Sequence[Disc] = ()  # Of the modules, if the layout follows them.


def scene_of(
    edges: Edges,
    n_nodes: int,
    sides: Sequence[str | None] | None = None,
    modules: np.ndarray | None = None,
) -> Scene:
    """With `sides`, a label for each node, the label that sorts first is drawn on the left. A large
    graph with `modules` has a disc for each."""
    if n_nodes < FEWEST_IN_DISCS or modules is None or not 0 < modules.max() < _MOST_DISCS:
        modules = None
    nodes = _drawn_nodes(edges, n_nodes) if modules is None else _drawn_members(edges, modules)
    position = np.full(n_nodes, -1)
    position[nodes] = np.arange(len(nodes))
    drawn, ranks = edges_between(edges, position, MAX_EDGES)
    adjacency = drawn.adjacency(len(nodes))
    community = communities(adjacency)
    kinds = sorted({side for side in sides or () if side is not None})
    if modules is not None and len(kinds) != 2:
        points, discs = in_discs(adjacency, modules[nodes])
        return Scene(nodes, drawn, ranks, points, community, [], discs)
    if sides is None or len(kinds) != 2:
        return Scene(nodes, drawn, ranks, layout(adjacency), community, [])
    is_right = np.array([sides[k] == kinds[1] for k in nodes])
    points = two_sides(adjacency, is_right, community)
    top = float(points[:, 1].max())
    headings = [
        Heading(kind, float(points[members, 0].mean()), top)
        for kind, members in zip(kinds, (~is_right, is_right), strict=True)
        if members.any()
    ]
    return Scene(nodes, drawn, ranks, points, community, headings)


def pooled_edges(all_edges: list[Edges], places: list[np.ndarray], size: int) -> Edges:
    """Each pair's mean strength, over about as many graphs as hold both its ends."""
    pairs = zip(all_edges, places, strict=True)
    ends = np.sort(np.hstack([place[np.stack([e.i, e.j])] for e, place in pairs]), axis=0)
    values = np.abs(np.concatenate([edges.partial_correlation for edges in all_edges]))
    total = sparse.csr_array((values, (ends[0], ends[1])), shape=(size, size)).tocoo()
    i, j = total.row.astype(np.int64), total.col.astype(np.int64)
    presence = np.bincount(np.concatenate(places), minlength=size)
    mean = total.data / np.minimum(presence[i], presence[j])
    return Edges(i, j, mean, mean).take(np.argsort(-mean, kind="stable"))


def edges_between(edges: Edges, position: np.ndarray, most: int) -> tuple[Edges, np.ndarray]:
    """The edges to draw and their rows. `position` renumbers the nodes, and -1 leaves one out."""
    renumbered = edges._replace(i=position[edges.i], j=position[edges.j])
    ranks = np.flatnonzero((renumbered.i >= 0) & (renumbered.j >= 0))
    ranks = ranks[_drawn_edges(renumbered.take(ranks), position.max(initial=-1) + 1, most)]
    return renumbered.take(ranks), ranks


def _drawn_nodes(edges: Edges, n_nodes: int) -> np.ndarray:
    """The largest components, each from its best-connected node outwards, so they stay whole."""
    if n_nodes <= MAX_NODES:
        return np.arange(n_nodes)
    lengths = edges.adjacency(n_nodes, 1 / np.maximum(np.abs(edges.partial_correlation), 1e-6))
    component = components_of(lengths)
    by_degree = np.argsort(-edges.degrees(n_nodes), kind="stable")
    hubs = by_degree[np.unique(component[by_degree], return_index=True)[1]]
    distance = dijkstra(lengths, indices=hubs, min_only=True)
    return np.sort(np.lexsort((distance, component))[:MAX_NODES])


def _drawn_members(edges: Edges, modules: np.ndarray) -> np.ndarray:
    """The same share of each module, from its best-connected nodes. Those of none come last."""
    degrees = pd.Series(edges.degrees(len(modules)))
    ranks = degrees.groupby(modules).rank("first", ascending=False, pct=True)
    return np.sort(np.lexsort((ranks, modules < 0))[:MAX_NODES])


def _drawn_edges(edges: Edges, n_nodes: int, most: int) -> np.ndarray:
    """The strongest edges, after a spanning forest that keeps every component in one piece."""
    count = len(edges.i)
    if count <= most:
        return np.arange(count)
    forest = minimum_spanning_tree(edges.adjacency(n_nodes, np.arange(1.0, count + 1)))
    is_optional = np.ones(count, dtype=bool)
    is_optional[forest.data.astype(int) - 1] = False
    return np.sort(np.argsort(is_optional, kind="stable")[:most])
