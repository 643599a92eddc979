"""Communities by the Louvain method, moving many nodes at once so that NumPy does the work."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from mtp2.partition import ranked_by_size

# Rounds of moves on a level. A large level gets few: what it gets wrong is small.
_MOST_ROUNDS, _FEWEST_ROUNDS, _LINKS_IN_ALL_ROUNDS = 24, 3, 3_000_000


def communities(adjacency: sparse.csr_array) -> np.ndarray:
    """A label for each node, numbered from 0 by size. The same graph gives the same labels."""
    rng = np.random.default_rng(0)
    is_linked = np.diff(adjacency.indptr) > 0
    level = adjacency[is_linked][:, is_linked].tocoo()
    labels = np.arange(level.shape[0])
    while level.nnz:
        merged = _connected_parts(level, _local_moves(level, rng))
        count = merged.max() + 1
        if count == level.shape[0]:
            break
        labels = merged[labels]
        ends = merged[level.row], merged[level.col]
        level = sparse.csr_array((level.data, ends), shape=(count, count)).tocoo()
    of_all = -1 - np.arange(len(is_linked))
    of_all[is_linked] = labels
    return ranked_by_size(of_all)


def _local_moves(graph: sparse.coo_array, rng: np.random.Generator) -> np.ndarray:
    """Move nodes to the neighbouring community that raises the modularity most."""
    n = graph.shape[0]
    strength = np.bincount(graph.row, graph.data, n)
    between = graph.row != graph.col
    source, target, weight = graph.row[between], graph.col[between], graph.data[between]
    labels = np.arange(n)
    if not len(source):
        return labels
    rounds = np.clip(_LINKS_IN_ALL_ROUNDS // graph.nnz, _FEWEST_ROUNDS, _MOST_ROUNDS)
    return after_local_moves((source, target, weight), strength, labels, rounds, 1e-12, rng)


def after_local_moves(
    arcs: tuple[np.ndarray, np.ndarray, np.ndarray],
    strength: np.ndarray,
    labels: np.ndarray,
    rounds: int,
    least_gain: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """Move nodes to the community where their weight exceeds chance the most.

    `arcs` are sources, targets and weights, both ways. `least_gain` is a share of the strength.
    """
    (source, target, weight), n = arcs, len(labels)
    share, labels = strength / strength.sum(), labels.copy()
    for _ in range(rounds):
        volume = np.bincount(labels, strength, n)
        links = sparse.csr_array((weight, (source, labels[target])), shape=(n, n)).tocoo()
        node, community = links.row, links.col
        is_own = community == labels[node]
        staying = np.bincount(node, links.data * is_own, n) - share * (volume[labels] - strength)
        gain = np.where(is_own, 0, links.data - share[node] * volume[community] - staying[node])
        best = np.zeros(n)
        np.maximum.at(best, node, gain)
        wanted = (gain == best[node]) & (gain > least_gain * strength[node])
        if not wanted.any():
            break
        # If all moved at once, neighbours would swap places for ever.
        moving = wanted & (rng.random(n) < 0.5)[node]
        labels[node[moving]] = community[moving]
    return labels


def _connected_parts(graph: sparse.coo_array, labels: np.ndarray) -> np.ndarray:
    """Split communities that simultaneous moves have left in pieces."""
    inside = labels[graph.row] == labels[graph.col]
    ends = graph.row[inside], graph.col[inside]
    links = sparse.csr_array((np.ones(inside.sum()), ends), shape=graph.shape)
    return connected_components(links, directed=False)[1]
