"""The edges of a precision matrix, as arrays."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse


class Edges(NamedTuple):
    """Node positions i < j with their values, strongest partial correlation first."""

    i: np.ndarray
    j: np.ndarray
    weight: np.ndarray
    partial_correlation: np.ndarray

    def take(self, selection: np.ndarray | slice) -> "Edges":
        return Edges(*(column[selection] for column in self))

    def degrees(self, n_nodes: int) -> np.ndarray:
        return np.bincount(np.concatenate([self.i, self.j]), minlength=n_nodes)

    def strengths(self, n_nodes: int) -> np.ndarray:
        ends, sizes = np.concatenate([self.i, self.j]), np.abs(self.partial_correlation)
        return np.bincount(ends, np.tile(sizes, 2), n_nodes).astype(float)

    def adjacency(self, n_nodes: int, values: np.ndarray | None = None) -> sparse.csr_array:
        """The symmetric matrix of `values`, by default the partial correlations' sizes."""
        values = np.abs(self.partial_correlation) if values is None else values
        ends = np.concatenate([self.i, self.j]), np.concatenate([self.j, self.i])
        # Older SciPy's graph routines take only 32-bit indices.
        rows, columns = (end.astype(np.int32) for end in ends)
        return sparse.csr_array((np.tile(values, 2), (rows, columns)), shape=(n_nodes, n_nodes))


def edges_of(precision: sparse.csr_array) -> Edges:
    upper = sparse.triu(precision, k=1, format="csr").tocoo()
    present = upper.data != 0
    i, j = upper.row[present].astype(np.int64), upper.col[present].astype(np.int64)
    weight = -upper.data[present]
    root = np.sqrt(precision.diagonal())
    partial_correlation = weight / (root[i] * root[j])
    sizes = np.where(is_lone(partial_correlation), 0, np.abs(partial_correlation))
    return Edges(i, j, weight, partial_correlation).take(np.argsort(-sizes, kind="stable"))


def named_ends(names: Any, i: Any, j: Any) -> dict[str, Any]:
    """The first two columns of every table of pairs."""
    named = np.array(names, dtype=object)
    return {"source": named[np.asarray(i, int)], "target": named[np.asarray(j, int)]}


def is_lone(partial_correlation: np.ndarray) -> np.ndarray:
    """In a Laplacian a pair that is joined to nothing else has 1, however weak its tie is."""
    return partial_correlation >= 1 - 1e-15
