"""The sweeps for a Laplacian.

W is -R / 2 for the dual's resistances R <= Gamma, and T is -Gamma / 2. W is definite only on
vectors that sum to zero, so each column's coefficients sum to 1: its regression is ordinary
kriging, with nonnegative weights.
"""

import numpy as np

from ...linalg import Symmetric
from ...linalg.dense import cholesky
from ...linalg.laplacian import laplacian, pseudo_inverse
from ...problem.laplacian.assembly import feasible_part
from ...problem.target import Candidates
from . import kernels
from .dual import Dual
from .regression import NO_BOUND

# The range of Gamma that a correlation of 0.995 gives, up to which `Dual` uses single precision.
_SINGLE_RANGE = 400


class LaplacianDual(Dual):
    """For candidates in one piece."""

    affine = True
    single_noise = 1e-6  # measured: an entry is a difference, and its change is relative
    residual_share = 0.6  # empirical: its relative changes overstate the residual more

    def __init__(self, candidates: Candidates, batched: bool = True, single: bool = False) -> None:
        self._unit = float(candidates.pairs.mean())  # brings Gamma near 1
        super().__init__(candidates, batched, single)

    @staticmethod
    def suits_single(candidates: Candidates) -> bool:
        strong = candidates.at(candidates.strongest(8))[candidates.size :]
        return bool(strong.max() < _SINGLE_RANGE * strong.min())

    def _fill_target(self) -> None:
        (_, rows, cols), pairs = self._candidates.pattern, self._candidates.pairs
        self.T.fill(NO_BOUND)
        kernels.fill_target(rows, cols, -self._unit / 2 / pairs, self._position, self.T)
        np.fill_diagonal(self.T, 0.0)

    def start_from(self, X: Symmetric) -> None:
        size, order = self.size, self._order
        W = pseudo_inverse(X)[np.ix_(order, order)]
        half = W.diagonal() / 2
        W -= half
        W -= half[:, None]
        W *= self._unit
        np.maximum(W, self.T[:, :size], out=W)
        np.fill_diagonal(W, 0.0)
        if cholesky(W[1:, 1:] - W[0, 1:] - W[1:, :1]) > -np.inf:
            self.W[:, :size] = W

    def primal(self) -> Symmetric:
        """Early on, the columns may not yet agree on enough pairs to connect the graph."""
        pattern, weights = self._agreed_pairs()
        return feasible_part(laplacian(pattern, self._unit * weights), self._candidates)
