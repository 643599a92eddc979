"""A covariance matrix that is read in small pieces, so that a large one is never formed.

Products here and in `learn` use NumPy's BLAS alone. SciPy's threads would spin against it.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from ..linalg import Pattern, Symmetric
from ..linalg.compiled import interruptible
from ..linalg.symmetric import look_up
from . import pair_kernels

#: Up to this many variables the matrix is formed: it takes at most 100 MB, and is quicker to read.
HELD_UP_TO = 3500


def is_worth_holding(size: int, rows: int) -> bool:
    """For a search. Among four times as many variables, the rows are as quick to screen."""
    return size <= min(HELD_UP_TO, 4 * rows)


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
        if self.Y is None or self.size > HELD_UP_TO:
            return self
        held, (_, rows, cols) = self.Y @ self.Y.T, self.extra.pattern
        held[rows, cols] = held[cols, rows] = held[rows, cols] + self.extra.pairs
        return Scatter(None, held, diagonal(self.extra.diagonal), self.B)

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
        # BLAS is quicker with the few columns on the left of a large matrix.
        product = (V.T @ self.held).T if self.Y is None else self.Y @ (self.Y.T @ V)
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
        if self.Y is not None:
            blocks = _gram(self.Y[members])
        else:
            assert self.held is not None
            blocks = self.held[members[:, :, None], members[:, None, :]]
        if self.B.size:
            blocks -= _gram(self.B[members])
        if len(self.extra.pairs):
            self._add_extra_pairs(blocks, members)
        own = np.arange(members.shape[1])
        blocks[:, own, own] += self.extra.diagonal[members]
        return blocks

    def _add_extra_pairs(self, blocks: np.ndarray, members: np.ndarray) -> None:
        """Each member has few of them, so its partners are sought among the members."""
        width, cells = members.shape[1], self._extra_pairs[members.ravel()].tocoo()
        keys = (members + self.size * np.arange(len(members))[:, None]).ravel()
        order, (block, slot) = np.argsort(keys), np.divmod(cells.row.astype(int), width)
        other = look_up(keys[order], order % width, cells.col + self.size * block, -1)
        is_in = other >= 0
        blocks[block[is_in], slot[is_in], other[is_in]] += cells.data[is_in]

    @cached_property
    def _extra_pairs(self) -> sp.csr_array:
        pattern, pairs = self.extra.pattern, self.extra.pairs
        return Symmetric(pattern, np.r_[np.zeros(self.size), pairs]).to_sparse()

    @property
    def width(self) -> int:
        """The numbers that `blocks` touches for each member, besides the block."""
        return self.B.shape[1] + (0 if self.Y is None else self.Y.shape[1])


def diagonal(values: np.ndarray) -> Symmetric:
    return Symmetric(Symmetric.identity(len(values)).pattern, values)


def _gram(stacks: np.ndarray) -> np.ndarray:
    return stacks @ stacks.transpose(0, 2, 1)
