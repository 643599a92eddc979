"""The model behind `learn`: a covariance inv(X) + B B', with X sparse.

Given X, the best B has a closed form. With S X V = V diag(strengths) and V' X V = I for the
largest strengths, B = V sqrt(strengths - 1). Given B, the expected covariance of what the factors
leave, their posterior variance included, is S - B B'. Alternating the two is the EM algorithm.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from ...gaussian.definite import Sparse
from ...linalg import Symmetric
from ...linalg.symmetric import inner
from ...samples.scatter import Scatter
from ...solvers.driver import Settings
from ..preprocessing.fingerprints import waves
from .likelihood import Ties, approximate_mle

_SPARE_DIRECTIONS = 4  # they speed up the subspace iteration, and show what a next factor would be


@dataclass(frozen=True, eq=False)
class Parameters:
    X: Symmetric
    n_factors: int
    directions: np.ndarray  # V, with spare columns
    strengths: np.ndarray

    @staticmethod
    def independent(size: int) -> "Parameters":
        return Parameters(Symmetric.identity(size), 0, np.empty((size, 0)), np.empty(0))

    @cached_property
    def matrix(self) -> sp.csr_array:
        return self.X.to_sparse()

    @cached_property
    def B(self) -> np.ndarray:
        k = self.n_factors
        return np.ascontiguousarray(
            self.directions[:, :k] * np.sqrt(np.maximum(self.strengths[:k] - 1, 0))
        )

    @cached_property
    def gaussian(self) -> Sparse:
        return Sparse(self.matrix, self.B)

    def flipped(self, signs: np.ndarray) -> "Parameters":
        """The same model of variables with other signs."""
        return replace(self, X=self.X.scaled(signs), directions=self.directions * signs[:, None])

    @cached_property
    def log_det(self) -> float:
        """Of the model's precision."""
        return self.gaussian.log_det(self.X)

    def loss(self, S: Scatter) -> float:
        """Minus twice the log likelihood of a row, less a constant."""
        trace = inner(S.size, self.X.values, S.at(self.X.pattern))
        return trace - float((self.gaussian.H * S.times(self.gaussian.H)).sum()) - self.log_det

    def with_factors(self, n_factors: int, S: Scatter, passes: int) -> "Parameters":
        """The best factors for this X, from a start that needs no seed and no order of columns."""
        start = waves(S.times(np.ones((S.size, 1)))[:, 0], n_factors + _SPARE_DIRECTIONS)
        return Parameters(self.X, n_factors, start, np.ones(0)).with_best_factors(S, passes)

    def with_best_factors(self, S: Scatter, passes: int) -> "Parameters":
        """By subspace iteration from the present directions, with this many products by S."""
        image = self.directions
        for _ in range(passes):
            V = np.linalg.qr(image)[0]
            pulled = self.matrix @ V
            pulled = pulled @ np.linalg.inv(np.linalg.cholesky(V.T @ pulled)).T
            image = S.times(pulled)
        strengths, turn = np.linalg.eigh(pulled.T @ image)
        # One more step of power iteration, scaled so that S - B B' stays semidefinite.
        directions = image @ turn[:, ::-1] / np.maximum(strengths[::-1], 1e-12)
        return replace(self, directions=directions, strengths=strengths[::-1])

    def with_best_ties(self, S: Scatter, ties: Ties, settings: Settings) -> "Parameters":
        """With about the best X on these pairs, given what the factors leave of S."""
        return replace(self, X=approximate_mle(S.less(self.B), ties, settings, self.X))
