"""Merging, improving and scoring partitions of a weighted graph. Labels run from 0 with no gap.

A group's volume is the sum of its nodes' weighted degrees. By chance alone, the weight between
two groups is in proportion to the product of their volumes.
"""

import numpy as np
from scipy.special import rel_entr

from ...graph.communities import after_local_moves
from ...linalg import Pattern
from ...linalg.laplacian import pieces
from ...linalg.symmetric import pair_keys
from ...problem.target import Candidates

_MERGED_AT_ONCE = 0.1  # of the merges still to make
_MOST_SWEEPS = 30


def inside(pattern: Pattern, labels: np.ndarray) -> np.ndarray:
    """Whether each pair lies within a group."""
    return labels[pattern.rows] == labels[pattern.cols]


def likelihood(graph: Candidates, labels: np.ndarray) -> float:
    """Of a degree-corrected planted partition, with a rate for each group and one between them."""
    total, within = graph.pairs.sum(), inside(graph.pattern, labels)
    chance = (_volumes(graph, labels) / (2 * total)) ** 2
    held = np.bincount(labels[graph.pattern.rows], graph.pairs * within, len(chance)) / total
    between = rel_entr(max(1 - held.sum(), 0.0), max(1 - chance.sum(), 1e-300))
    return float(rel_entr(held, chance).sum() + between)


def merged(graph: Candidates, labels: np.ndarray, k: int, smallest_first: bool) -> np.ndarray:
    """Join neighbouring groups until k are left, or no two are neighbours.

    The pairs of groups go first whose weight is the largest multiple of chance.
    """
    volumes, sizes = _volumes(graph, labels), np.bincount(labels)
    level = _contracted(graph, labels)
    while level.size > k and len(level.pairs):
        count, rows, cols = level.pattern
        affinity = level.pairs / (volumes[rows] * volumes[cols])
        smaller = [np.minimum(sizes[rows], sizes[cols])] if smallest_first else []
        order = np.lexsort([-affinity, *smaller])
        if smallest_first:  # a small group joins one neighbour, and must not bridge two
            ends = np.where(sizes[rows] <= sizes[cols], rows, cols)[order]
            order = order[np.sort(np.unique(ends, return_index=True)[1])]
        joined = pieces(level.pattern.subset(order[: 1 + int(_MERGED_AT_ONCE * (count - k))]))[1]
        labels, level = joined[labels], _contracted(level, joined)
        volumes, sizes = np.bincount(joined, volumes), np.bincount(joined, sizes)
    return labels


def improved(graph: Candidates, labels: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Move nodes to the group where their weight exceeds chance the most. Groups may vanish."""
    _, rows, cols = graph.pattern
    arcs = np.r_[rows, cols], np.r_[cols, rows], np.tile(graph.pairs, 2)
    degrees = graph.pattern.node_sums(graph.pairs)
    labels = after_local_moves(arcs, degrees, labels, _MOST_SWEEPS, 1e-9, rng)
    return np.unique(labels, return_inverse=True)[1]


def connected(graph: Candidates, labels: np.ndarray, k: int) -> np.ndarray | None:
    """Nearly the same partition as k connected groups of two or more, if merging gets there."""
    labels = pieces(graph.pattern, inside(graph.pattern, labels).astype(float))[1]
    labels = merged(graph, without_singles(graph, labels), k, smallest_first=True)
    return labels if labels.max() + 1 == k and np.bincount(labels).min() > 1 else None


def without_singles(graph: Candidates, labels: np.ndarray) -> np.ndarray:
    """Each group of one node joins the group of its strongest neighbour."""
    _, rows, cols = graph.pattern
    node, other = np.r_[rows, cols], np.r_[cols, rows]
    alone = np.flatnonzero(np.bincount(labels)[labels[node]] == 1)
    alone = alone[np.argsort(-np.tile(graph.pairs, 2)[alone], kind="stable")]
    best = alone[np.unique(node[alone], return_index=True)[1]]
    count = int(labels.max()) + 1
    keys = np.unique(pair_keys(count, labels[node[best]], labels[other[best]]))
    return pieces(Pattern.from_keys(count, keys))[1][labels]


def _volumes(graph: Candidates, labels: np.ndarray) -> np.ndarray:
    return np.bincount(labels, graph.pattern.node_sums(graph.pairs))


def _contracted(graph: Candidates, labels: np.ndarray) -> Candidates:
    """The graph between the groups."""
    count, (_, rows, cols) = int(labels.max()) + 1, graph.pattern
    between = ~inside(graph.pattern, labels)
    keys = pair_keys(count, labels[rows[between]], labels[cols[between]])
    keys, at = np.unique(keys, return_inverse=True)
    return Candidates(Pattern.from_keys(count, keys), np.bincount(at, graph.pairs[between]))
