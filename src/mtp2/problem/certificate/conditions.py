"""The optimality conditions of an M-matrix X, checked on all pairs."""

import math
from typing import NamedTuple

import numpy as np

from ...linalg import Factor, Symmetric
from ...linalg.symmetric import inner, kkt_residual
from ..scan import Scoring, Violations, plan_for_scan, scan
from ..target import Candidates, Target
from .distance import EPS, LISTED_PER_NODE, gap_within, joined, spread_gap, squared_norm, unlisted
from .witness import lower_bound


class Certificate(NamedTuple):
    objective: float
    kkt: float
    gap: float

    def holds(self, tol: float) -> bool:
        return self.kkt <= tol and self.gap <= tol * max(1.0, abs(self.objective))


def rounding_floor(diagonal: np.ndarray) -> float:
    """The KKT residual that storing X in float64 may leave."""
    return 3 * EPS * float(diagonal.max())


def certify(target: Target, X: Symmetric, tol: float, n_jobs: int | None = None) -> Certificate:
    """Objective, KKT residual over all pairs, and gap. All are inf unless X is feasible."""
    size = target.size
    X = X.support()
    T = target.at(X.pattern)
    plan = plan_for_scan(target, X.pattern)
    factor, x = plan.factor(), X.on(plan.pattern)
    log_det = factor.factorise(x)
    if not ((X.pairs < 0).all() and (T > 0).all() and log_det > -np.inf):
        return Certificate(np.inf, np.inf, np.inf)
    objective = inner(size, X.values, T) - log_det
    # What rounding may hide in the objective itself.
    noise = 4 * EPS * (inner(size, np.abs(X.values), T) + abs(log_det))
    check = _Check(target, Symmetric(factor.pattern, x), factor, n_jobs)
    kkt, distance, spread = check.run(np.zeros(size))
    certificate = Certificate(objective, kkt, gap_within(distance) + noise)
    if kkt <= max(tol, 100 * rounding_floor(X.diagonal)) and not certificate.holds(tol):
        # Large entries of X magnify an error in the scale of W, so let D rescale W first.
        distance = min(distance, check.run(check.gradient[:size] / check.W[:size] / 2)[1])
        certificate = Certificate(objective, kkt, gap_within(distance) + noise)
    if distance < 1:
        return certificate
    far = min(spread, objective - lower_bound(target, factor, X.pattern))
    return Certificate(objective, kkt, min(certificate.gap, far + noise))


class _Check:
    def __init__(self, target: Target, X: Symmetric, factor: Factor, n_jobs: int | None) -> None:
        self.target, self.X, self.factor, self.n_jobs = target, X, factor, n_jobs
        self.W = factor.inverse()
        self.gradient = target.at(X.pattern) - self.W

    def run(self, u: np.ndarray) -> tuple[float, float, float]:
        """The KKT residual, and a bound on d for D = UW + WU + a sparse rest, U = diag(u).

        Last comes `spread_gap`, where u is 0 and d is too large to serve; otherwise inf.
        """
        X, W = self.X, self.W
        size, rows, cols = X.pattern
        outside = self._outside(u)
        kkt = max(kkt_residual(size, X.values, self.gradient), outside.worst)
        shift = np.concatenate([2 * u, u[rows] + u[cols]])
        rest = self.gradient - shift * W
        rest = np.where(X.values != 0, rest, np.maximum(rest, 0))
        D, beyond = joined(Symmetric(X.pattern, rest), outside), unlisted(X, outside)
        squared = squared_norm(X, D)
        if u.any():
            # As XW = I, the rescaling's own term is a sum of squares over the edges.
            slopes = -X.pairs * W[size:] * (u[rows] - u[cols]) ** 2
            squared += 4 * float((u * u).sum()) + 2 * float(slopes.sum())
            squared += 2 * inner(size, X.values * shift, rest)
        distance = math.sqrt(max(squared, 0)) + beyond
        spread = np.inf if distance < 1 or u.any() else spread_gap(X, D, distance, beyond)
        return kkt, distance, spread

    def _outside(self, u: np.ndarray) -> Violations:
        if isinstance(self.target, Candidates) and self.target.pattern is self.X.pattern:
            return Violations.none(len(u))
        scoring = Scoring(0.5 + u, False, LISTED_PER_NODE)
        return scan(self.target, self.X, self.factor, scoring, self.n_jobs)
