"""The certificate of a Laplacian L, from L and T alone.

With R the effective resistances, L is optimal when R = Gamma on its edges and R <= Gamma on the
other candidates. D = (R - Gamma) / 2 there makes the pseudo-inverse feasible for the dual.
"""

import math

import numpy as np

from ...linalg import Symmetric
from ...linalg.laplacian import Grounded, log_sizes, pieces, resistances
from ..certificate import EPS, Certificate
from ..certificate.distance import (
    LISTED_PER_NODE,
    gap_within,
    joined,
    spread_gap,
    squared_norm,
    unlisted,
)
from ..scan import Scoring, Violations, plan_for_scan, scan
from ..target import Candidates, Target
from .assembly import forest_of


def residual(weights: np.ndarray, excess: np.ndarray) -> float:
    """The largest violation on a pattern, for `excess` = R / Gamma - 1."""
    return float(np.where(weights != 0, np.abs(excess), excess).max(initial=0.0))


def certify(
    target: Target, L: Symmetric, tol: float, n_jobs: int | None = None
) -> tuple[Certificate, np.ndarray]:
    """The certificate, all inf unless L is feasible, and L_ii W_ii for the grounded inverse W."""
    size, L = target.size, L.support()
    T = target.at(L.pattern)[size:]
    refused = Certificate(np.inf, np.inf, np.inf), np.ones(size)
    if not _is_feasible(target, L, T):
        return refused
    plan = plan_for_scan(target, L.pattern)
    factor, x = Grounded(plan.factor(), L.diagonal), L.on(plan.pattern)
    log_tau = factor.factorise(x)
    if log_tau == -np.inf:
        return refused
    W, trace = factor.inverse(), float((-L.pairs / T).sum())
    stiffness, T = np.maximum(L.diagonal * W[:size], 1.0), target.at(plan.pattern)[size:]
    excess = resistances(plan.pattern, W) * T - 1
    grounded = Symmetric(plan.pattern, factor.grounded(x))
    outside = Violations.none(size)
    if not (isinstance(target, Candidates) and target.pattern is plan.pattern):
        scoring = Scoring(W[:size], False, LISTED_PER_NODE, grounded=True)
        outside = scan(target, grounded, factor, scoring, n_jobs)
        outside = outside._replace(scores=outside.scores / target.at(outside.pattern)[size:] / 2)
    changes = np.where(x[size:] != 0, excess, np.maximum(excess, 0)) / T / 2
    D = Symmetric(plan.pattern, np.concatenate([np.zeros(size), changes])).support()
    D, beyond = joined(D, outside), unlisted(grounded, outside)
    distance = math.sqrt(max(squared_norm(L, D), 0)) + beyond
    gap = gap_within(distance) if distance < 1 else spread_gap(L, D, distance, beyond)
    # Shrinking every resistance by the largest R / Gamma is feasible too, however far L is.
    rank = size - pieces(L.pattern)[0]
    largest = max(float(excess.max(initial=0.0)), outside.worst)
    gap = min(gap, max(trace - rank + rank * math.log1p(largest), 0.0))
    noise = 4 * EPS * (2 * float(stiffness.sum()) + trace + abs(log_tau))
    kkt = max(residual(x[size:], excess), outside.worst)
    return Certificate(trace - log_tau - log_sizes(L.pattern), kkt, gap + noise), stiffness


def _is_feasible(target: Target, L: Symmetric, T: np.ndarray) -> bool:
    if not ((L.pairs < 0).all() and (T > 0).all()):
        return False
    if not np.array_equal(L.diagonal, L.pattern.node_sums(-L.pairs)):
        return False
    count = pieces(L.pattern)[0]
    return count == 1 or count == target.size - len(forest_of(target).pairs)
