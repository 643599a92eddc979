"""The sparse symmetric matrix that solvers pass around, and the products they need of it."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from .compiled import interruptible, kernel, pointer

_Rows = tuple[np.ndarray, np.ndarray, np.ndarray]  # starts, columns and values


class Pattern(NamedTuple):
    """The diagonal and the pairs rows[e] < cols[e], sorted by row and then by column.

    A matrix on a pattern is one vector: its `size` diagonal entries, then one entry a pair.
    """

    size: int
    rows: np.ndarray
    cols: np.ndarray

    @staticmethod
    def from_keys(size: int, keys: np.ndarray) -> "Pattern":
        rows, cols = np.divmod(keys, size)
        return Pattern(size, rows.astype(np.int32), cols.astype(np.int32))

    @staticmethod
    def of_any_keys(size: int, keys: np.ndarray, kind: Any = None) -> "Pattern":
        """They may repeat, in any order. A sort is several times as quick as `np.unique`."""
        keys = np.sort(keys, kind=kind)
        return Pattern.from_keys(size, keys[np.diff(keys, prepend=-1) != 0])

    def keys(self) -> np.ndarray:
        return pair_keys(self.size, self.rows, self.cols)

    def subset(self, keep: np.ndarray) -> "Pattern":
        return Pattern(self.size, self.rows[keep], self.cols[keep])

    def is_in(self, other: "Pattern") -> np.ndarray:
        """For each pair, whether the other pattern has it."""
        return np.isin(self.keys(), other.keys(), assume_unique=True)

    def union(self, other: "Pattern") -> "Pattern":
        return Pattern.of_any_keys(self.size, np.concatenate([self.keys(), other.keys()]), "stable")

    def degrees(self) -> np.ndarray:
        starts = np.searchsorted(self.rows, np.arange(self.size + 1, dtype=np.int32))
        return np.diff(starts) + np.bincount(self.cols, minlength=self.size)

    def node_sums(self, weights: np.ndarray) -> np.ndarray:
        """For each node, the sum of the weights of its pairs."""
        sums = np.bincount(self.rows, weights, self.size) + np.bincount(
            self.cols, weights, self.size
        )
        return sums.astype(float, copy=False)


class Symmetric(NamedTuple):
    pattern: Pattern
    values: np.ndarray

    @staticmethod
    def identity(size: int) -> "Symmetric":
        return Symmetric(Pattern.from_keys(size, np.empty(0, np.int64)), np.ones(size))

    @staticmethod
    def from_matrix(matrix: np.ndarray | sp.sparray) -> "Symmetric":
        """The diagonal and the upper triangle of a dense or sparse matrix."""
        upper = sp.triu(sp.coo_array(matrix), k=1, format="csr")
        upper.sum_duplicates()
        pairs = upper.tocoo()
        pattern = Pattern(upper.shape[0], pairs.row.astype(np.int32), pairs.col.astype(np.int32))
        return Symmetric(pattern, np.concatenate([matrix.diagonal(), pairs.data], dtype=float))

    @property
    def diagonal(self) -> np.ndarray:
        return self.values[: self.pattern.size]

    @property
    def pairs(self) -> np.ndarray:
        return self.values[self.pattern.size :]

    def subset(self, keep: np.ndarray) -> "Symmetric":
        values = np.concatenate([self.diagonal, self.pairs[keep]])
        return Symmetric(self.pattern.subset(keep), values)

    def support(self) -> "Symmetric":
        return self if self.pairs.all() else self.subset(self.pairs != 0)

    def on(self, pattern: Pattern) -> np.ndarray:
        """This matrix's values on another pattern."""
        if pattern is self.pattern:
            return self.values
        pairs = look_up(self.pattern.keys(), self.pairs, pattern.keys())
        return np.concatenate([self.diagonal, pairs])

    def partial_correlations(self, pattern: Pattern | None = None) -> np.ndarray:
        """Of a precision matrix, on its own pairs or on others."""
        size, rows, cols = pattern = pattern or self.pattern
        return -self.on(pattern)[size:] / np.sqrt(self.diagonal[rows] * self.diagonal[cols])

    def scaled(self, scale: np.ndarray) -> "Symmetric":
        """diag(scale) X diag(scale)."""
        pairs = self.pairs * scale[self.pattern.rows] * scale[self.pattern.cols]
        return Symmetric(self.pattern, np.concatenate([self.diagonal * scale * scale, pairs]))

    def to_dense(self) -> np.ndarray:
        size, rows, cols = self.pattern
        dense = np.zeros((size, size))
        _fill_dense(rows, cols, self.values, dense)
        return dense

    def to_sparse(self) -> sp.csr_array:
        size = self.pattern.size
        starts, others, entries = adjacency(*self.pattern)
        starts = starts.astype(np.int32) if starts[-1] < 2**31 else starts
        return sp.csr_array((self.values[entries], others, starts), shape=(size, size))


def pair_keys(size: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """One integer for each unordered pair, in the order of a pattern."""
    return np.minimum(first, second).astype(np.int64) * size + np.maximum(first, second)


def look_up(
    keys: np.ndarray, values: np.ndarray, wanted: np.ndarray, default: float = 0.0
) -> np.ndarray:
    """The values of the wanted keys among sorted keys."""
    if not len(keys):
        return np.full(len(wanted), default)
    found = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where(keys[found] == wanted, values[found], default)


def adjacency(size: int, rows: np.ndarray, cols: np.ndarray) -> tuple[np.ndarray, ...]:
    """Sorted full rows of a pattern: row starts, columns, and positions in a value vector."""
    starts = np.zeros(size + 2, np.int64)
    others, entries = np.empty((2, size + 2 * len(rows)), np.int32)
    _fill_adjacency(rows, cols, starts, others, entries)
    return starts[:-1], others, entries


@kernel
def _fill_adjacency(
    rows: np.ndarray, cols: np.ndarray, starts: np.ndarray, others: np.ndarray, entries: np.ndarray
) -> None:
    size = len(starts) - 2
    for e in range(len(rows)):
        starts[rows[e] + 2] += 1
        starts[cols[e] + 2] += 1
    for i in range(size):
        starts[i + 2] += starts[i + 1] + 1
    free = pointer(starts, 1)
    e = 0
    for i in range(size):
        others[free[i]], entries[free[i]] = i, i
        free[i] += 1
        while e < len(rows) and rows[e] == i:
            j = cols[e]
            others[free[i]], entries[free[i]] = j, size + e
            others[free[j]], entries[free[j]] = i, size + e
            free[i] += 1
            free[j] += 1
            e += 1


@kernel
def _fill_dense(rows: np.ndarray, cols: np.ndarray, values: np.ndarray, dense: np.ndarray) -> None:
    size = len(dense)
    for i in range(size):
        dense[i, i] = values[i]
    for e in range(len(rows)):
        dense[rows[e], cols[e]] = dense[cols[e], rows[e]] = values[size + e]


@kernel
def inner(size: int, a: np.ndarray, b: np.ndarray) -> float:
    """tr(AB) for two matrices on one pattern."""
    diagonal = pairs = 0.0
    for i in range(size):
        diagonal += a[i] * b[i]
    pairs_a, pairs_b = pointer(a, size), pointer(b, size)
    for e in range(len(a) - size):
        pairs += pairs_a[e] * pairs_b[e]
    return diagonal + 2 * pairs


@kernel
def kkt_residual(size: int, x: np.ndarray, gradient: np.ndarray) -> float:
    """The largest violation of the optimality conditions on a pattern."""
    worst = 0.0
    for e in range(len(x)):
        violation = abs(gradient[e]) if e < size or x[e] != 0 else gradient[e]
        if violation > worst:
            worst = violation
    return worst


@kernel
def fit_diagonal(rows: np.ndarray, cols: np.ndarray, u: np.ndarray, x: np.ndarray) -> None:
    """Set the diagonal so that X u = 1. For positive u that makes an M-matrix definite."""
    size, out, at = len(u), pointer(x, 0), pointer(u, 0)
    for i in range(size):
        out[i] = 1.0
    for e in range(len(rows)):
        out[rows[e]] -= out[size + e] * at[cols[e]]
        out[cols[e]] -= out[size + e] * at[rows[e]]
    for i in range(size):
        out[i] /= at[i]


def sandwich_cost(X: Symmetric, G: Symmetric) -> float:
    """The number of scalar products in `sandwich`."""
    return 1.5 * float(((1.0 + X.pattern.degrees()) * (1.0 + G.pattern.degrees())).sum())


def sandwich(X: Symmetric, G: Symmetric) -> np.ndarray:
    """X G X on the pattern of G."""
    x_starts, x_others, x_entries = adjacency(*X.pattern)
    g_starts, g_others, g_entries = adjacency(*G.pattern)
    product = np.empty(len(G.values))
    x, g = (x_starts, x_others, X.values[x_entries]), (g_starts, g_others, G.values[g_entries])
    flops = 50.0 * len(x_others) * len(g_others) / X.pattern.size
    interruptible(flops, _sandwich, x, g, g_entries, np.zeros(X.pattern.size), product)
    return product


@kernel
def _sandwich(
    X: _Rows, G: _Rows, g_entries: np.ndarray, zeros: np.ndarray, product: np.ndarray
) -> None:
    (x_starts, x_others, x), (g_starts, g_others, g) = X, G
    size = len(zeros)
    row, x_at, g_at = pointer(zeros, 0), pointer(x_others, 0), pointer(g_others, 0)
    x_value, g_value = pointer(x, 0), pointer(g, 0)
    for i in range(size):
        touched = 0
        for a in range(x_starts[i], x_starts[i + 1]):
            k, weight = x_at[a], x_value[a]
            touched += g_starts[k + 1] - g_starts[k]
            for b in range(g_starts[k], g_starts[k + 1]):
                row[g_at[b]] += weight * g_value[b]
        for a in range(g_starts[i], g_starts[i + 1]):
            j = g_at[a]
            if j >= i:
                total = 0.0
                for b in range(x_starts[j], x_starts[j + 1]):
                    total += row[x_at[b]] * x_value[b]
                product[g_entries[a]] = total
        if 8 * touched > size:
            for j in range(size):
                row[j] = 0.0
        else:
            for a in range(x_starts[i], x_starts[i + 1]):
                for b in range(g_starts[x_at[a]], g_starts[x_at[a] + 1]):
                    row[g_at[b]] = 0.0
