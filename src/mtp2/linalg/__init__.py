"""The seam between solvers and linear algebra: a factor of X on a pattern, dense or sparse."""

from typing import Protocol

import numpy as np

from .dense import DenseFactor, dense_cost
from .frugal import spares_kernels
from .memory import require_memory
from .sparse.elimination import Elimination
from .sparse.factor import SparseFactor
from .symmetric import Pattern, Symmetric

__all__ = ["Factor", "Pattern", "Plan", "Symmetric", "dense_cost"]

_SPARSER = "Raise alpha for a sparser graph, allow fewer pairs, or fit fewer variables."


class Factor(Protocol):
    """A positive definite X on a fixed pattern, and its inverse W."""

    pattern: Pattern
    cost: float  # flops of `factorise` and `inverse`
    cost_of_columns: float  # further flops for all columns of W

    def factorise(self, values: np.ndarray) -> float:
        """Set X. Returns log det X, or -inf if X is not positive definite."""

    def inverse(self) -> np.ndarray:
        """W on the pattern."""

    def solve(self, vector: np.ndarray) -> np.ndarray:
        """W times a vector."""

    def columns(self, start: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
        """A block and its row numbers: W[i, start + j] is block[row[i], j]."""


class Plan:
    """The cheaper factor for a pattern, by predicted fill, before any of it is allocated.

    `column_share` is how often, per factorisation, all columns of W will be wanted.
    """

    def __init__(self, pattern: Pattern, column_share: float = 0.0) -> None:
        size = pattern.size
        self.pattern = pattern
        self.cost, self.bytes = dense_cost(size), 8.0 * size**2
        self._elimination: Elimination | None = None
        is_large = size > (300 if column_share else 40) and not spares_kernels(size)
        if is_large and len(pattern.rows) < 0.1 * size**2:
            elimination = Elimination(pattern)
            if elimination.cost + 5 * column_share * elimination.entries * size < self.cost:
                self._elimination = elimination
                self.cost, self.bytes = elimination.cost, 20.0 * elimination.entries

    def factor(self) -> Factor:
        what = f"Factoring {self.pattern.size:,} variables with {len(self.pattern.rows):,} pairs"
        require_memory(self.bytes, what, _SPARSER)
        return SparseFactor(self._elimination) if self._elimination else DenseFactor(self.pattern)
