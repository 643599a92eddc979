"""The descent where ties may be negative. Within a working set each pair keeps one sign.

The frame is an M-matrix's, and does not depend on which way a variable is scored. Its smoothest
mode is u = W s, where s has the signs of u. That can pass through zero, so the steps are straight.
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
_TURNINGS = 3  # of the signs of the smoothest mode, from all positive


class SignedDescent(Descent):
    _IS_SMOOTH = False

    def __init__(self, target: Target, factor: Factor, x: np.ndarray, log_det: float) -> None:
        size, bounds, W = target.size, bounds_on(target, factor.pattern), factor.inverse()
        is_negative = np.where(x[size:] == 0, bounds.is_nearer_above(W[size:]), x[size:] > 0)
        self._signs = np.concatenate([np.ones(size), np.where(is_negative, -1.0, 1.0)])
        # A bound beyond 1 in size never binds, and would mislead the frame.
        T = bounds.binding(is_negative) * self._signs
        T = np.maximum(T, np.where(x == 0, -1.0, -np.inf)) * self._signs
        self._target, self._steps, self._turns = target, 0, np.ones(size)
        for _ in range(_TURNINGS):
            self._turns = np.copysign(1.0, factor.solve(self._turns))
        super().__init__(factor, x, T, log_det, W)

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
        frame.pairs[frames.SIGN] = self._signs[self._size :]
        return frame, scale

    def _residual(self, gradient: np.ndarray) -> float:
        return super()._residual(gradient * self._signs)

    def scoring(self, per_node: int, threshold: float) -> tuple[Symmetric, Scoring]:
        """A pair at zero is looked at again, since it may now want the other sign."""
        return self.matrix.support(), super().scoring(per_node, threshold)[1]

    def _smoothest_mode(self) -> np.ndarray:
        """No entry is under its variance, as for an M-matrix."""
        u = self.factor.solve(self._turns)
        self._turns = np.copysign(1.0, u)
        return np.maximum(np.abs(u), self.W[: self._size]) * self._turns

    def _orient_frame(self) -> None:
        require_bounded(inner(self._size, self.x, self._T))
        super()._orient_frame()

    def _path(self, move: np.ndarray, far: bool) -> tuple[float, Callable[[float], np.ndarray]]:
        return super()._path(move, far=False)
