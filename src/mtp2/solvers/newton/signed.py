"""The descent where ties may be negative. Within a working set each pair keeps one sign.

With the entries of negative ties turned over, the constraint is again that no pair is positive.
The frame's model of one pair and its two diagonal entries does not depend on their signs. Only the
smoothest mode is an M-matrix's own, so it is left out, and the steps are straight.
"""

from collections.abc import Callable
from typing import cast

import numpy as np

from ...linalg import Factor, Symmetric, dense_cost
from ...linalg.memory import fits
from ...linalg.symmetric import inner
from ...problem.scan import Scoring
from ...problem.signed.bounds import Bounds, bounds_on
from ...problem.signed.optimality import require_bounded
from ...problem.target import Target
from ..sweep.signed import require_optimum
from . import frame as frames
from .descent import Descent

_SUSPECT_STEPS = 300  # on one working set; ten times as many as is usual


class _Turned:
    """A factor whose values, in and out, are multiplied by signs."""

    def __init__(self, factor: Factor, signs: np.ndarray) -> None:
        self.pattern, self.cost = factor.pattern, factor.cost
        self.cost_of_columns, self.solve = factor.cost_of_columns, factor.solve
        self.columns, self._factor, self._signs = factor.columns, factor, signs

    def factorise(self, values: np.ndarray) -> float:
        return self._factor.factorise(values * self._signs)

    def inverse(self) -> np.ndarray:
        return self._factor.inverse() * self._signs


class SignedDescent(Descent):
    _signs: np.ndarray
    _target: Target
    _steps = 0

    @classmethod
    def on(cls, target: Target, factor: Factor, x: np.ndarray, log_det: float) -> "SignedDescent":
        size, bounds = target.size, bounds_on(target, factor.pattern)
        is_nearer = bounds.is_nearer_above(factor.inverse()[size:])
        is_negative = np.where(x[size:] == 0, is_nearer, x[size:] > 0)
        signs = np.concatenate([np.ones(size), np.where(is_negative, -1.0, 1.0)])
        # A bound beyond -1 never binds, and would mislead the frame.
        T = np.maximum(bounds.binding(is_negative) * signs, np.where(x == 0, -1.0, -np.inf))
        descent = cls(_Turned(factor, signs), x * signs, T, log_det)
        descent._signs, descent._target = signs, target
        return descent

    def advance(self) -> bool:
        """Without an optimum the objective falls for ever, too slowly to show it."""
        self._steps += 1
        # The check is dense, so it waits until the steps have cost as much as it will.
        wait = max(_SUSPECT_STEPS, int(8 * dense_cost(self._size) / (self.factor.cost + 3e6)))
        if self._steps == wait and fits(40.0 * self._size**2):
            require_optimum(cast(Bounds, self._target.explicit()))
        return super().advance()

    def _prepare(self) -> tuple[frames.Frame, float]:
        frame, scale = super()._prepare()
        return frame._replace(parallel=frame.parallel[:0], weights=frame.weights[:0]), scale

    @property
    def matrix(self) -> Symmetric:
        return Symmetric(self.factor.pattern, self.x * self._signs)

    def scoring(self, per_node: int, threshold: float) -> tuple[Symmetric, Scoring]:
        """A pair at zero is looked at again, since it may now want the other sign."""
        return self.matrix.support(), super().scoring(per_node, threshold)[1]

    def _smoothest_mode(self) -> np.ndarray:
        return np.sqrt(self.W[: self._size])

    def _orient_frame(self) -> None:
        require_bounded(inner(self._size, self.x, self._T))
        super()._orient_frame()
        self._frame.pairs[frames.SMOOTH] = 0.0

    def _path(self, move: np.ndarray, far: bool) -> tuple[float, Callable[[float], np.ndarray]]:
        return super()._path(move, far=False)
