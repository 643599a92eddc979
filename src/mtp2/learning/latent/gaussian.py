"""The model behind `learn`: a covariance inv(X) + B B', with X a sparse M-matrix.

Given X, the best B has a closed form. With S X V = V diag(strengths) and V' X V = I for the
largest strengths, B = V sqrt(strengths - 1). Given B, the expected covariance of what the factors
leave, their posterior variance included, is S - B B'. Alternating the two is the EM algorithm.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from ...linalg import Pattern, Plan, Symmetric
from ...linalg.symmetric import inner
from ...problem.penalty import Penalty
from ...problem.starts import feasible_part
from ...problem.streaming import Screener
from ...problem.target import Target
from ...samples.scatter import Scatter, diagonal
from ...solvers.driver import Outcome, Settings, approach, minimise

_SPARE_DIRECTIONS = 4  # they speed up the subspace iteration, and show what a next factor would be
_CEILING = 1 - 1e-9


@dataclass(frozen=True, eq=False)
class Gaussian:
    X: Symmetric
    n_factors: int
    directions: np.ndarray  # V, with spare columns
    strengths: np.ndarray

    @staticmethod
    def blank(size: int, n_factors: int, rng: np.random.Generator) -> "Gaussian":
        """Independent variables, with room for factors."""
        count = min(n_factors + _SPARE_DIRECTIONS, size)
        directions = rng.standard_normal((size, count))
        return Gaussian(diagonal(np.ones(size)), n_factors, directions, np.ones(count))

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
    def H(self) -> np.ndarray:
        """The model's precision is X - H H'."""
        pulled = self.matrix @ self.B
        root = np.linalg.cholesky(np.eye(self.n_factors) + self.B.T @ pulled)
        return pulled @ np.linalg.inv(root).T

    def flipped(self, signs: np.ndarray) -> "Gaussian":
        """The same model of variables with other signs. It is good for its likelihood only."""
        return replace(self, X=self.X.scaled(signs), directions=self.directions * signs[:, None])

    def precision_times(self, Z: np.ndarray) -> np.ndarray:
        product = self.matrix @ Z
        return product - self.H @ (self.H.T @ Z) if self.n_factors else product

    @cached_property
    def log_det(self) -> float:
        """Of the model's precision."""
        lift = np.eye(self.n_factors) + self.B.T @ (self.matrix @ self.B)
        return Plan(self.X.pattern).factor().factorise(self.X.values) - np.linalg.slogdet(lift)[1]

    def loss(self, S: Scatter) -> float:
        """Minus twice the log likelihood of a row, less a constant."""
        trace = inner(S.size, self.X.values, S.at(self.X.pattern))
        return trace - float((self.H * S.times(self.H)).sum()) - self.log_det

    def with_best_factors(self, S: Scatter, passes: int) -> "Gaussian":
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

    def with_edges(self, left: Scatter, edges: Pattern, settings: Settings) -> "Gaussian":
        """With about the best X on these pairs, given what the factors leave."""
        target, start, scale = _problem_on(left, edges, self.X, "mtp2")
        return replace(self, X=approach(target, settings, start).X.scaled(scale))


class OnPattern:
    """The correlations of a scatter, for the reduction. Only listed pairs are ever asked for."""

    def __init__(self, S: Scatter) -> None:
        self.size, self._S = S.size, S
        self.scale = S.at(Symmetric.identity(S.size).pattern) ** -0.5

    def at(self, pattern: Pattern) -> np.ndarray:
        pairs = self._S.at(pattern)[self.size :]
        return np.minimum(pairs * self.scale[pattern.rows] * self.scale[pattern.cols], _CEILING)

    def block(self, start: int, stop: int) -> np.ndarray:
        rows, cols = np.nonzero(np.arange(start, stop)[:, None] < np.arange(start, self.size))
        block = np.zeros((stop - start, self.size - start))
        ends = (rows + start).astype(np.int32), (cols + start).astype(np.int32)
        block[rows, cols] = self.at(Pattern(self.size, *ends))
        return block


def solve_on(
    S: Scatter, edges: Pattern, settings: Settings, start: Symmetric | None, kind: str = "mtp2"
) -> tuple[Outcome, np.ndarray]:
    """The certified MLE on these pairs, on the correlation scale, and 1 / sqrt(S_ii)."""
    target, start, scale = _problem_on(S, edges, start, kind)
    return minimise(target, settings, start), scale


def _problem_on(
    S: Scatter, edges: Pattern, start: Symmetric | None, kind: str
) -> tuple[Target, Symmetric | None, np.ndarray]:
    source = OnPattern(S)
    penalty = Penalty.flat(S.size, 0.0).allowing_only(edges)
    target = Screener(source, 0, None, None, kind).target(penalty, in_pieces=True)
    if start is not None and len(start.pairs):
        start = feasible_part(start.scaled(1 / source.scale), target)
    else:
        start = None
    return target, start, source.scale
