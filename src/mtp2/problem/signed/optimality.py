"""The optimality conditions of a matrix with ties of both signs, checked on all pairs."""

import math

import numpy as np

from ...errors import InputError
from ...linalg import Factor, Symmetric
from ...linalg.dense import cholesky
from ...linalg.memory import fits
from ...linalg.symmetric import inner, sandwich, sandwich_cost
from ..certificate import EPS, Certificate
from ..certificate.distance import gap_within
from ..scan import Scoring, plan_for_scan, scan
from ..target import Target
from .bounds import Bounds, costs

NO_ROOM = 1e-12  # a smallest eigenvalue of W that rounding cannot tell from 0


def certify(
    target: Target, X: Symmetric, tol: float, n_jobs: int | None = None
) -> tuple[Certificate, np.ndarray]:
    """As for an M-matrix, but Gershgorin's bound stands in for X <= 2 diag(X)."""
    size, X = target.size, X.support()
    T, plan = costs(target, X), plan_for_scan(target, X.pattern)
    factor, x = plan.factor(), X.on(plan.pattern)
    log_det = factor.factorise(x)
    if not (np.isfinite(T).all() and log_det > -np.inf):
        return Certificate(np.inf, np.inf, np.inf), X.diagonal
    trace = inner(size, X.values, T)
    require_bounded(trace)
    noise = 4 * EPS * (inner(size, np.abs(X.values), np.abs(T)) + abs(log_det))
    D = Symmetric(X.pattern, T - Symmetric(plan.pattern, factor.inverse()).on(X.pattern))
    outside = scan(target, X, factor, Scoring(np.full(size, 0.5), False, 1), n_jobs)
    unit = X.scaled(X.diagonal**-0.5)
    largest = 1 + float(X.pattern.node_sums(np.abs(unit.pairs)).max())
    if sandwich_cost(X, D) < 1e9 + 1e4 * size:
        squared = inner(size, sandwich(X, D), D.values)
    else:
        scaled = D.scaled(np.sqrt(X.diagonal)).values
        squared = largest**2 * inner(size, scaled, scaled)
    distance = math.sqrt(max(squared, 0)) + largest * math.sqrt(2 * outside.mass)
    objective, gap = trace - log_det, gap_within(distance)
    if distance >= 1:
        gap = objective - _lower_bound(target, factor)
    kkt = max(float(np.abs(D.values).max()), outside.worst)
    return Certificate(objective, kkt, gap + noise), X.diagonal


def _lower_bound(target: Target, factor: Factor) -> float:
    """From inv(X), rescaled and moved within its bounds, if that is still positive definite."""
    size = target.size
    if not isinstance(target, Bounds) or factor.cost_of_columns or not fits(24.0 * size**2):
        return -np.inf
    block, row_of = factor.columns(0, size)
    W, (_, rows, cols) = block[row_of, :size], target.pattern
    root = np.sqrt(W.diagonal())
    W /= root * root[:, None]
    W[rows, cols] = np.clip(W[rows, cols], target.lower, target.upper)
    np.fill_diagonal(W, 1 - (size + 1) * size * EPS)  # what rounding may do to an eigenvalue
    return size + cholesky(W)


def require_bounded(trace: float) -> None:
    """Of a positive definite X. If its linear terms sum to 0 or less, any multiple does better."""
    if trace <= 0:
        raise InputError(
            "The problem has no optimum: no positive definite matrix lies within alpha and "
            "negative_alpha of these correlations. That happens with fewer rows than variables, "
            "with a variable that is a combination of others, and with pairwise or rank "
            "correlations. Raise negative_alpha, or leave it out."
        )
