"""Correlations that the caller holds whole, as `solve` receives them."""

import numpy as np
import scipy.sparse as sp

from ..linalg import Pattern, Symmetric
from .arguments import Matrix
from .screening import screen
from .target import Candidates


class Held:
    """(S - alpha) scale_i scale_j, less the pairs of a dense mask.

    A matrix of penalties and a mask are as large as S, so they are read beside it. Listing them
    in a `Penalty` would take longer than many a solve.
    """

    def __init__(
        self, S: Matrix, alpha: Matrix | float, scale: np.ndarray, mask: np.ndarray | None = None
    ) -> None:
        self.size = len(scale)
        self._S, self._alpha, self._scale, self._mask = S, alpha, scale, mask

    def block(self, start: int, stop: int) -> np.ndarray:
        part = np.s_[start:stop, start:]
        alpha = self._alpha if isinstance(self._alpha, float) else _dense(self._alpha[part])
        block = (_dense(self._S[part]) - alpha) * self._scale[start:stop, None]
        block *= self._scale[start:]
        if self._mask is not None:
            block[self._mask[part] | self._mask.T[part]] = -np.inf
        np.fill_diagonal(block, 0.0)
        return block

    def at(self, pattern: Pattern) -> np.ndarray:
        _, rows, cols = pattern
        pairs = (_on(self._S, pattern) - _on(self._alpha, pattern)) * self._scale[rows]
        pairs *= self._scale[cols]
        pairs[self._masked(pattern)] = -np.inf
        return pairs

    def diagonal(self) -> np.ndarray:
        return self._S.diagonal() * self._scale * self._scale

    def positive(self) -> Candidates:
        """All pairs above 0, in one pass that copies nothing."""
        if sp.issparse(self._S):
            stored = Symmetric.from_matrix(self._S).pattern
            pairs = self.at(stored)
            return Candidates(stored, pairs).subset(pairs > 0)
        alpha = self._alpha if isinstance(self._alpha, float) else _dense(self._alpha)
        found = screen(self._S, 0, alpha, self._scale)
        return found if self._mask is None else found.subset(~self._masked(found.pattern))

    def _masked(self, pattern: Pattern) -> np.ndarray:
        _, rows, cols = pattern
        if self._mask is None:
            return np.zeros(len(rows), bool)
        return self._mask[rows, cols] | self._mask[cols, rows]


def _dense(matrix: Matrix) -> np.ndarray:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def _on(matrix: Matrix | float, pattern: Pattern) -> np.ndarray | float:
    if isinstance(matrix, float):
        return matrix
    if isinstance(matrix, np.ndarray):
        return matrix[pattern.rows, pattern.cols]
    return Symmetric.from_matrix(matrix).on(pattern)[pattern.size :] if len(pattern.rows) else 0.0
