"""The descent on a Laplacian's weights, which are its only variables.

Its frame is that of an M-matrix as every correlation tends to 1: a pair moves both diagonal
entries in full, its unit is 1 / R for its effective resistance R, and the diagonal has no move of
its own. The Hessian is then the squared correlations of the differences across pairs.
"""

from collections.abc import Callable
from typing import cast

import numpy as np

from ...linalg import Symmetric
from ...linalg.laplacian import Grounded, laplacian, resistances
from ...problem.certificate import EPS
from ...problem.laplacian.optimality import residual
from ...problem.scan import Scoring
from . import frame as frames
from .descent import FIRST_SCALE_STRONG, REFIT_AFTER, Descent
from .frame import LUMPED, MOST_SHARED, NOISE_I, NOISE_J, OWN, UNIT


class LaplacianDescent(Descent):
    """Its T holds -Gamma / 2, and its factor is `Grounded`."""

    def _prepare(self) -> tuple[frames.Frame, float]:
        self._gamma = -2 * self._T[self._size :]
        conductances = np.concatenate([np.ones(self._size), 1 / self._gamma])
        return frames.new_frame(self.factor.pattern, conductances, True), FIRST_SCALE_STRONG

    @property
    def stiffness(self) -> np.ndarray:
        return self.x[: self._size] * self.W[: self._size]

    def scoring(self, per_node: int, threshold: float) -> tuple[Symmetric, Scoring]:
        grounded = Symmetric(self.factor.pattern, cast(Grounded, self.factor).grounded(self.x))
        return grounded, Scoring(self.W[: self._size], False, per_node, threshold, grounded=True)

    def _arrive(self, objective: float, W: np.ndarray) -> None:
        self.objective, self.W = objective, W
        R = resistances(self.factor.pattern, W)
        self.kkt = residual(self.x[self._size :], R / self._gamma - 1)
        if self._drift > REFIT_AFTER:
            self._orient(R)
            self._noise = 16 * EPS * (float(self.stiffness.sum()) + abs(objective))
            self._drift = 0.0
        self._slope = self._slopes_at(R)

    def _slopes(self, W: np.ndarray) -> np.ndarray:
        return self._slopes_at(resistances(self.factor.pattern, W))

    def _slopes_at(self, R: np.ndarray) -> np.ndarray:
        return np.concatenate([np.zeros(self._size), (R - self._gamma) * self._frame.pairs[UNIT]])

    def _orient(self, R: np.ndarray) -> None:
        size, (rows, cols, pairs, nodes, _, _) = self._size, self._frame
        weights, noise = -self.x[size:], 1 / self.x[:size]
        # No resistance is under either end's own noise, though rounding can make it seem so.
        own_i, own_j = noise[rows], noise[cols]
        R = np.maximum(R, np.maximum(own_i, own_j))
        pairs[UNIT] = 1 / R
        shared = np.maximum(1 - weights * R, 0) * ((weights != 0) | (self._gamma < R)) / R
        a, b = shared * own_i, shared * own_j
        shrink = np.sqrt(MOST_SHARED / np.maximum(a * a + b * b, MOST_SHARED))
        a, b = pairs[NOISE_I], pairs[NOISE_J] = a * shrink, b * shrink
        pairs[OWN] = 1 / (1 - a * a - b * b)
        load = (a + b) * pairs[OWN]
        lumped = np.bincount(rows, a * load, size) + np.bincount(cols, b * load, size)
        nodes[LUMPED] = 1 / (1 + lumped)

    def _path(self, move: np.ndarray, far: bool) -> tuple[float, Callable[[float], np.ndarray]]:
        """Straight, as any weights that keep the graph connected are feasible."""
        weights, loss = -self.x[self._size :], move[self._size :] * self._frame.pairs[UNIT]
        loss = np.where(loss >= weights * (1 - 1e-9), weights, loss)
        return 1.0, lambda length: laplacian(self.factor.pattern, weights - length * loss).values
