"""Partitions into more groups than are wanted, from which merging starts, and their consensus."""

from collections.abc import Iterator

import numpy as np
import scipy.linalg as sl
import scipy.sparse as sp
from scipy.sparse.linalg import eigsh

from ...linalg import Symmetric
from ...problem.target import Candidates

# Times k. With exactly k groups, a spectral method splits large sectors and loses small ones.
_FINENESS = np.linspace(1.5, 4, 20)
_MOST_VECTORS = 200
_MOST_CELLS = 5_000_000  # of an embedding
_DENSE_UP_TO = 1200
_LLOYD_STEPS = 10


def spectral_starts(graph: Candidates, k: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
    most = min(_MOST_VECTORS, _MOST_CELLS // graph.size, graph.size // 2)
    counts = np.minimum(_FINENESS * k, most).astype(int)
    counts = counts[: 1 + np.count_nonzero(counts < most)]
    if counts[-1] >= k and len(graph.pairs):
        vectors = _leading_vectors(graph, counts[-1], rng)
        yield from (_grouped(vectors[:, :count], rng) for count in counts)


def consensus(partitions: list[np.ndarray], k: int, rng: np.random.Generator) -> np.ndarray:
    """Spectral clustering of how often two nodes share a group. Each partition has k groups."""
    size, count = len(partitions[0]), k * len(partitions)
    groups = (np.transpose(partitions) + np.arange(0, count, k)).ravel()
    H = sp.csr_array((np.ones(len(groups)), (np.arange(size).repeat(len(partitions)), groups)))
    H = sp.diags_array((H @ H.sum(axis=0)) ** -0.5) @ H
    values, vectors = sl.eigh((H.T @ H).toarray(), subset_by_index=(count - k, count - 1))
    return _grouped(H @ (vectors / np.sqrt(values)), rng)


def matched(graph: Candidates, k: int) -> np.ndarray:
    """Neighbours in twos, at least k of them if that is possible. The other nodes stay alone."""
    size, rows, cols = graph.pattern
    order, partner = np.argsort(-graph.pairs, kind="stable"), list(range(size))
    pairs = list(zip(rows[order].tolist(), cols[order].tolist(), strict=True))
    for i, j in pairs:
        if partner[i] == i and partner[j] == j:
            partner[i], partner[j] = j, i
    labels = np.minimum(partner, np.arange(size))
    if np.count_nonzero(labels != np.arange(size)) < k:
        import networkx  # slow to import, and needed only when k is close to p / 2

        network: networkx.Graph = networkx.Graph()
        weights = graph.pairs[order].tolist()
        network.add_weighted_edges_from((*pair, w) for pair, w in zip(pairs, weights, strict=True))
        labels = np.arange(size)
        for i, j in networkx.max_weight_matching(network, maxcardinality=True):
            labels[j] = i
    return np.unique(labels, return_inverse=True)[1]


def _leading_vectors(graph: Candidates, count: int, rng: np.random.Generator) -> np.ndarray:
    """Of the adjacency matrix normalised by degrees, the largest first."""
    size, degrees = graph.size, graph.pattern.node_sums(graph.pairs)
    A = Symmetric(graph.pattern, np.r_[np.zeros(size), graph.pairs])
    A = A.scaled(np.where(degrees > 0, degrees, 1.0) ** -0.5)
    if size <= _DENSE_UP_TO:
        vectors = sl.eigh(A.to_dense(), subset_by_index=(size - count, size - 1))[1]
    else:
        vectors = eigsh(A.to_sparse(), count, which="LA", tol=1e-2, v0=rng.random(size))[1]
    return vectors[:, ::-1]


def _grouped(vectors: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """k-means on directions, from the rows that a pivoted QR factorisation finds most distinct."""
    size, count = vectors.shape
    points = vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-12)
    jittered = vectors.T * rng.uniform(0.2, 1, size)  # so that starts differ
    centres = points[sl.qr(jittered, mode="r", pivoting=True)[1][:count]]
    for _ in range(_LLOYD_STEPS):
        labels = (points @ centres.T).argmax(axis=1)
        centres = sp.coo_array((np.ones(size), (labels, np.arange(size)))) @ points
        centres /= np.maximum(np.linalg.norm(centres, axis=1, keepdims=True), 1e-12)
    return np.unique(labels, return_inverse=True)[1]
