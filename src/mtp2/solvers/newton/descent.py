"""Projected L-BFGS on one working set, in the coordinates of `frame`."""

from collections.abc import Callable

import numpy as np

from ...linalg import Factor, Symmetric
from ...linalg.symmetric import fit_diagonal, inner, kkt_residual
from ...problem.certificate import EPS
from ...problem.scan import Scoring
from . import frame as frames
from .direction import Memory, direction

# Armijo's test asks for 0.001 of the predicted decrease, so the excess over it may be the rest.
_MOST_EXCESS = 0.999
_SHORTEST = 1e-5  # a model whose step must be cut this far is wrong, and is reset
# The rest are empirical. They set the number of steps, not the answer.
_STRAIGHT_BELOW = 3e-3  # the decrement under which a step needs no curve
REFIT_AFTER = 0.05  # relative movement that makes the frame stale
# New pairs overlap more than the frame knows, and the more so the stronger they are.
_STRONG_MEAN, _FIRST_SCALE_WEAK, FIRST_SCALE_STRONG = 0.3, 0.6, 0.25
_MOST_GROWTH, _MOST_SHRINKING = 3.0, 1.5  # of an entry of u in one step, to first order
_LEAST_KEPT = 0.2  # of an entry of u, which must stay positive
# One step's evidence moves the model's scale by a bounded, damped factor.
_LEAST_RESCALING, _MOST_RESCALING, _DAMPING = 0.25, 1.5, 0.7


class Descent:
    """X on a fixed pattern, improved one step at a time."""

    _IS_SMOOTH = True  # whether u is positive, and so changes little across a strong pair

    def __init__(
        self,
        factor: Factor,
        x: np.ndarray,
        T: np.ndarray,
        log_det: float,
        W: np.ndarray | None = None,
    ) -> None:
        """`factor` holds the X of `x` already, and `W` is its inverse if that is known."""
        self.factor, self.x, self._T = factor, x, T
        self._size = size = factor.pattern.size
        self._frame, self._first_scale = self._prepare()
        self._memory = Memory.empty(len(x))
        self._stored, self._drift, self._scale = 0, np.inf, self._first_scale
        self._ones = np.ones(size)
        #: An estimate of the distance to the minimiser on this pattern, in the Hessian's norm.
        self.decrement = np.inf
        self._arrive(inner(size, x, T) - log_det, factor.inverse() if W is None else W)

    def _prepare(self) -> tuple[frames.Frame, float]:
        """The frame, and the model's first scale."""
        pairs = np.abs(self._T[self._size :])
        scale = _FIRST_SCALE_WEAK if pairs.sum() < _STRONG_MEAN * len(pairs) else FIRST_SCALE_STRONG
        return frames.new_frame(self.factor.pattern, self._T), scale

    @property
    def stiffness(self) -> np.ndarray:
        return self.x[: self._size]

    def scoring(self, per_node: int, threshold: float) -> tuple[Symmetric, Scoring]:
        """The matrix that the factor holds, and how to rank the pairs outside its pattern."""
        return self.matrix, Scoring(self.W[: self._size] ** -0.5, True, per_node, threshold)

    @property
    def matrix(self) -> Symmetric:
        return Symmetric(self.factor.pattern, self.x)

    def _arrive(self, objective: float, W: np.ndarray) -> None:
        self.objective, self.W = objective, W
        gradient = self._T - self.W
        self.kkt = self._residual(gradient)
        if self.decrement > _STRAIGHT_BELOW or self._drift > REFIT_AFTER:
            self._u = self._smoothest_mode()
        if self._drift > REFIT_AFTER:
            self._orient_frame()
            self._noise = 8 * EPS * inner(self._size, np.abs(self.x), np.abs(self._T))
            self._drift = 0.0
        self._slope = np.empty(len(self.x))
        frames.to_frame(self._frame, gradient, self._slope)

    def _residual(self, gradient: np.ndarray) -> float:
        return kkt_residual(self._size, self.x, gradient)

    def _smoothest_mode(self) -> np.ndarray:
        return self.factor.solve(self._ones)

    def _orient_frame(self) -> None:
        frames.orient(self._frame, self.x, self.W, self._T, self._u, self._IS_SMOOTH)

    def _slopes(self, W: np.ndarray) -> np.ndarray:
        slope = np.empty(len(W))
        frames.to_frame(self._frame, self._T - W, slope)
        return slope

    def _path(self, move: np.ndarray, far: bool) -> tuple[float, Callable[[float], np.ndarray]]:
        """The first length to try, and X at any length."""
        x, change, pushed = self.x, np.empty(len(move)), np.empty(self._size)
        frames.from_frame(self._frame, move, x, self._u, change, pushed)
        if not far:
            return 1.0, lambda length: x + change if length == 1 else x + length * change
        # A straight step soon leaves the cone along the smoothest mode. This one moves u = W 1
        # straight and sets the diagonal to match: the same to first order, and never indefinite.
        growth = -self.factor.solve(pushed) / self._u

        def curve(length: float) -> np.ndarray:
            trial = x + change if length == 1 else x + length * change
            u = self._u * np.maximum(1 + length * growth, _LEAST_KEPT)
            fit_diagonal(self._frame.rows, self._frame.cols, u, trial)
            return trial

        return 1 / max(1.0, growth.max() / _MOST_GROWTH, -growth.min() / _MOST_SHRINKING), curve

    def near_bound(self, slack: float) -> np.ndarray:
        """Which pairs have a slope that might yet make them edges."""
        return self._slope[self._size :] > -slack

    def advance(self) -> bool:
        """Take a step. False if none lowers the objective; the factor then still holds X."""
        if self._search(plain=False):
            return True
        # Clipping can spoil the model's direction, but never that of the plain gradient.
        self._stored, self._scale = 0, self._first_scale
        return self._search(plain=False) or self._search(plain=True)

    def _search(self, plain: bool) -> bool:
        size, x, slope = self._size, self.x, self._slope
        move = np.empty(len(x))
        model = (self._frame, self._memory, self._stored, self._scale)
        descent, largest = direction(*model, x, slope, move, plain)
        if not descent < 0:
            return False
        earlier, self.decrement = self.decrement, np.sqrt(-descent)
        length, at = self._path(move, min(self.decrement, earlier) > _STRAIGHT_BELOW)
        while length > _SHORTEST:
            trial = at(length)
            objective = inner(size, trial, self._T) - self.factor.factorise(trial)
            excess = objective - self.objective - length * descent
            if excess > -_MOST_EXCESS * length * descent + self._noise:
                # To the minimum of the parabola through what is known, within the usual limits.
                # Outside the cone nothing is known, and a deep cut would crawl along its wall.
                cut = -0.5 * length * descent / excess if excess < np.inf else 0.5
                length *= min(max(cut, 0.1), 0.5)
                continue
            W = self.factor.inverse()
            # A decrease that rounding hides is judged by the slopes at both ends.
            clear = objective < self.objective - self._noise
            if clear or inner(len(move), self._slopes(W), move) < -descent:
                break
            length /= 3
        else:
            self.factor.factorise(x)
            self.factor.inverse()
            return False
        self.x = trial
        self._drift += length * largest
        self._arrive(objective, W)
        slot = self._stored % len(self._memory.steps)
        np.multiply(move, length, out=self._memory.steps[slot])
        np.subtract(self._slope, slope, out=self._memory.changes[slot])
        self._stored += 1
        # Where along the step the slope would vanish says how far the model's scale is off.
        curvature = inner(len(x), self._memory.changes[slot], move)
        ideal = -length * descent / curvature if curvature > 0 else 2.0
        rescaling = min(max(ideal, _LEAST_RESCALING), _MOST_RESCALING) ** _DAMPING
        self._scale = min(self._scale * rescaling, 1.0)
        return True
