"""A covariance matrix that is read in small pieces, so that a large one is never formed.

Products here and in `learn` use NumPy's BLAS alone. SciPy's threads would spin against it.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..linalg import Pattern, Symmetric
from ..linalg.compiled import interruptible
from ..linalg.symmetric import look_up, pair_keys
from . import pair_kernels

#: Up to this many variables the matrix is formed: it takes at most 100 MB, and is quicker to read.
HELD_UP_TO = 3500


def can_hold(size: int) -> bool:
    return size <= HELD_UP_TO


def pair_products(Y: np.ndarray, pattern: Pattern) -> np.ndarray:
    """Y Y' on a pattern, the diagonal first."""
    Y, (_, rows, cols) = np.ascontiguousarray(Y), pattern  # the kernel reads raw memory
    squares, near = np.einsum("ij,ij->i", Y, Y), np.empty(len(rows))
    interruptible(20.0 * Y.shape[1] * len(rows), pair_kernels.of_unit_vectors, Y, rows, cols, near)
    return np.concatenate([squares, near - 1 + (squares[rows] + squares[cols]) / 2])


@dataclass(frozen=True, eq=False)
class Scatter:
    """S = Y Y' + extra - B B', where Y Y' may be `held` in place of Y. Variables are rows."""

    Y: np.ndarray | None
    held: np.ndarray | None
    extra: Symmetric
    B: np.ndarray

    @staticmethod
    def of_rows(Y: np.ndarray, extra: Symmetric) -> "Scatter":
        return Scatter(Y, None, extra, np.empty((len(Y), 0)))

    @staticmethod
    def of_matrix(S: np.ndarray, ridge: float) -> "Scatter":
        return Scatter(None, S, diagonal(np.full(len(S), ridge)), np.empty((len(S), 0)))

    @property
    def size(self) -> int:
        return len(self.B)

    def formed(self) -> "Scatter":
        """The same, held if that is affordable."""
        if self.Y is None or not can_hold(self.size):
            return self
        return replace(self, Y=None, held=self.Y @ self.Y.T)

    def less(self, B: np.ndarray) -> "Scatter":
        return replace(self, B=B)

    def plus(self, loadings: np.ndarray) -> "Scatter":
        """With one more factor."""
        if self.Y is not None:
            return replace(self, Y=np.c_[self.Y, loadings])
        return replace(self, held=self.held + np.outer(loadings, loadings))

    def to_dense(self) -> np.ndarray:
        products = self.held if self.Y is None else self.Y @ self.Y.T
        return products + self.extra.to_dense() - self.B @ self.B.T

    def at(self, pattern: Pattern) -> np.ndarray:
        """S on a pattern, the diagonal first."""
        if self.Y is not None:
            values = pair_products(self.Y, pattern)
        else:
            assert self.held is not None
            values = np.concatenate([self.held.diagonal(), self.held[pattern.rows, pattern.cols]])
        values += self.extra.on(pattern)
        return values - pair_products(self.B, pattern) if self.B.size else values

    def diagonal(self) -> np.ndarray:
        return self.at(Symmetric.identity(self.size).pattern)

    def times(self, V: np.ndarray) -> np.ndarray:
        # BLAS is quicker with the few columns on the left.
        product = (V.T @ self.held if self.Y is None else (V.T @ self.Y) @ self.Y.T).T
        extra = self.extra
        added = extra.to_sparse() @ V if len(extra.pairs) else extra.diagonal[:, None] * V
        return product + added - self.B @ (self.B.T @ V)

    def leading(self, rank: int) -> np.ndarray:
        """L with at most this many columns, such that L L' is S or its leading part. It is
        Nyström's approximation, which never exceeds S."""
        if self.Y is not None and self.Y.shape[1] <= rank and not self.B.size:
            return self.Y
        basis = np.eye(self.size) if rank >= self.size else None
        if basis is None:
            basis = np.random.default_rng(0).standard_normal((self.size, rank))
            for _ in range(2):
                basis = np.linalg.qr(self.times(basis))[0]
        values, turn = np.linalg.eigh(basis.T @ (image := self.times(basis)))
        is_kept = values > 1e-12 * values.max(initial=0)
        return image @ (turn[:, is_kept] / np.sqrt(values[is_kept]))

    def blocks(self, members: np.ndarray) -> np.ndarray:
        """The square part of S on each row of `members`."""
        down, across = members[:, :, None], members[:, None, :]
        if self.Y is not None:
            blocks = _gram(self.Y[members])
        else:
            assert self.held is not None
            blocks = self.held[down, across]
        if self.B.size:
            blocks -= _gram(self.B[members])
        if len(self.extra.pairs):
            keys = pair_keys(self.size, down, across).ravel()
            blocks += look_up(self.extra.pattern.keys(), self.extra.pairs, keys).reshape(
                blocks.shape
            )
        own = np.arange(members.shape[1])
        blocks[:, own, own] += self.extra.diagonal[members]
        return blocks

    @property
    def width(self) -> int:
        """The numbers that `blocks` touches for each member, besides the block."""
        return self.B.shape[1] + (0 if self.Y is None else self.Y.shape[1])


def diagonal(values: np.ndarray) -> Symmetric:
    return Symmetric(Symmetric.identity(len(values)).pattern, values)


def _gram(stacks: np.ndarray) -> np.ndarray:
    return stacks @ stacks.transpose(0, 2, 1)
