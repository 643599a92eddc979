"""Laplacians, on the factors of positive definite matrices.

Doubling the diagonal entry g of one node in each connected piece grounds it. That multiplies the
sum over spanning trees, tau, by g to give the determinant, and keeps the pattern. The inverse W
gives every effective resistance within a piece, as W_ii + W_jj - 2 W_ij.
"""

import numpy as np

from . import Factor, Plan
from .compiled import kernel, pointer
from .memory import require_dense
from .symmetric import Pattern, Symmetric


def laplacian(pattern: Pattern, weights: np.ndarray) -> Symmetric:
    return Symmetric(pattern, np.concatenate([pattern.node_sums(weights), -weights]))


def pieces(pattern: Pattern, pairs: np.ndarray | None = None) -> tuple[int, np.ndarray]:
    """The number of connected pieces, and each node's. Pairs whose value is 0 do not count."""
    labels = np.arange(pattern.size, dtype=np.int32)
    pairs = np.ones(len(pattern.rows)) if pairs is None else pairs
    return _label_pieces(pattern.rows, pattern.cols, pairs, labels), labels


def resistances(pattern: Pattern, W: np.ndarray) -> np.ndarray:
    """The effective resistance of each pair, from a grounded inverse on the pattern."""
    found = np.empty(len(pattern.rows))
    _resistances(pattern.rows, pattern.cols, W, found)
    return found


def log_sizes(pattern: Pattern) -> float:
    """The log pseudo-determinant less log tau: the sum of the logarithms of the pieces' sizes."""
    return float(np.log(np.bincount(pieces(pattern)[1])).sum())


class Grounded:
    """A `Factor` for the Laplacians that connect each piece of a pattern."""

    def __init__(self, factor: Factor, diagonal: np.ndarray) -> None:
        self.pattern, self.cost = factor.pattern, factor.cost
        self.cost_of_columns = factor.cost_of_columns
        self.inverse, self.solve, self.columns = factor.inverse, factor.solve, factor.columns
        self._factor = factor
        # Resistances are differences of W, which is smallest around the ground. So the ground is
        # where they are smallest too: at the node of the largest degree.
        count, labels = pieces(self.pattern)
        if count == 1:
            self._ground = np.array([diagonal.argmax()])
        else:
            self._ground = np.lexsort((diagonal, labels))[np.cumsum(np.bincount(labels)) - 1]

    def grounded(self, values: np.ndarray) -> np.ndarray:
        own, values = values[self._ground], values.copy()
        values[self._ground] = np.where(own > 0, 2 * own, 1.0)
        return values

    def factorise(self, values: np.ndarray) -> float:
        """Returns log tau, or -inf if a piece has fallen apart."""
        # Rounding can leave a small positive pivot there, so the factor itself would not tell.
        if pieces(self.pattern, values[self.pattern.size :])[0] > len(self._ground):
            return -np.inf
        grounded = self.grounded(values)
        added = grounded[self._ground] - values[self._ground]
        return self._factor.factorise(grounded) - float(np.log(added).sum())


def pseudo_log_det(L: Symmetric) -> float:
    """The sum of the logarithms of the eigenvalues that are not 0."""
    L = L.support()
    return Grounded(Plan(L.pattern).factor(), L.diagonal).factorise(L.values) + log_sizes(L.pattern)


def pseudo_inverse(L: Symmetric) -> np.ndarray:
    """Dense, and exactly symmetric."""
    L, size = L.support(), L.pattern.size
    require_dense(size, 3, "The pseudo-inverse of a Laplacian", "Use the sparse Laplacian itself.")
    factor = Grounded(Plan(L.pattern, column_share=1).factor(), L.diagonal)
    factor.factorise(L.values)
    block, row_of = factor.columns(0, size)
    W, labels = block[row_of, :size], pieces(L.pattern)[1]
    del block, factor
    counts = np.bincount(labels)
    means = W.sum(axis=1) / counts[labels]  # W is 0 between pieces
    means -= (np.bincount(labels, means) / counts)[labels] / 2
    W -= 2 * means
    W *= labels == labels[:, None]
    return (W + W.T) / 2


@kernel
def _label_pieces(rows: np.ndarray, cols: np.ndarray, pairs: np.ndarray, labels: np.ndarray) -> int:
    up, count = pointer(labels, 0), 0
    for e in range(len(rows)):
        if pairs[e] != 0:
            i, j = rows[e], cols[e]
            while up[i] != i:
                up[i] = up[up[i]]
                i = up[i]
            while up[j] != j:
                up[j] = up[up[j]]
                j = up[j]
            up[max(i, j)] = min(i, j)
    for node in range(len(labels)):  # a node points to an earlier one, which is labelled by now
        is_root = up[node] == node
        up[node] = count if is_root else up[up[node]]
        count += is_root
    return count


@kernel
def _resistances(rows: np.ndarray, cols: np.ndarray, W: np.ndarray, found: np.ndarray) -> None:
    diagonal, pairs = pointer(W, 0), pointer(W, len(W) - len(rows))
    for e in range(len(rows)):
        found[e] = diagonal[rows[e]] + diagonal[cols[e]] - 2 * pairs[e]
