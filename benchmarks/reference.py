"""Dense yardsticks that use nothing of mtp2. T is S less the penalty, and W the inverse of X."""

import time
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from .measure import fastest

_LARGEST_RESIDUAL = 2e-8  # the default tol, and as much again for this check's own rounding
_AT_ZERO, _ARMIJO, _SHORTEST_STEP = 1e-15, 0.5, 1e-16


class Run(NamedTuple):
    seconds: float
    iterations: int
    reached: bool


class _Point:
    """A matrix with its Cholesky factor. The objective is infinite if it has none."""

    def __init__(self, X: np.ndarray, T: np.ndarray) -> None:
        self.X, self.objective = X, np.inf
        self._root, info = lapack.dpotrf(X.T, clean=True)
        if info == 0:
            log_det = 2 * np.log(self._root.diagonal()).sum()
            self.objective = blas.ddot(X.ravel(), T.ravel()) - log_det

    def inverse(self) -> np.ndarray:
        upper = lapack.dpotri(self._root)[0]
        W = np.add(upper, upper.T, order="C")
        np.fill_diagonal(W, upper.diagonal())
        return W


def inversion_seconds(p: int) -> float:
    """One Cholesky factorisation and inverse."""
    X = np.eye(p) + 1 / p
    return fastest(lambda: _Point(X, X).inverse(), 20 if p < 2000 else 2)


def require_optimal(X: np.ndarray, T: np.ndarray) -> None:
    """A time counts only if X is a definite M-matrix with W = T on its support, and W >= T."""
    point = _Point(X, T)
    if point.objective == np.inf or np.triu(X, 1).max() > 0 or not np.array_equal(X, X.T):
        raise AssertionError("The result is not a positive definite M-matrix.")
    slack = point.inverse() - T
    if not (residual := max(-slack.min(), slack[X != 0].max())) <= _LARGEST_RESIDUAL:
        raise AssertionError(f"The result is not optimal: its KKT residual is {residual:.1e}.")


def plain_fpn(T: np.ndarray, goal: float, cap: float) -> Run:
    """Algorithm 1 of Cai, Cardoso, Palomar and Ying, until the objective or the seconds run out."""
    began, iterations = time.perf_counter(), 0
    point = _Point(np.diag(1 / T.diagonal()), T)
    while point.objective > goal and time.perf_counter() - began < cap:
        point, iterations = _fpn_step(point, T), iterations + 1
    return Run(time.perf_counter() - began, iterations, point.objective <= goal)


def _fpn_step(point: _Point, T: np.ndarray) -> _Point:
    X, G = point.X, T - point.inverse()
    free = (X <= -_AT_ZERO) | (G >= 0)
    np.fill_diagonal(free, True)
    G *= free
    # SciPy's BLAS throughout: NumPy has a thread pool of its own, and the two would compete.
    direction = blas.dgemm(1.0, X.T, blas.dgemm(1.0, G.T, X.T)).T * free
    start, decrease, step = X * free, blas.ddot(G.ravel(), direction.ravel()), 1.0
    while step > _SHORTEST_STEP:
        moved = start - step * direction
        diagonal = moved.diagonal().copy()
        np.fill_diagonal(np.minimum(moved, 0, out=moved), diagonal)
        if (trial := _Point(moved, T)).objective <= point.objective - _ARMIJO * step * decrease:
            return trial
        step /= 2
    return point
