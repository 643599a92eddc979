"""From the change that would make W = inv(X) feasible for the dual, to a bound on f(X) - f*.

Let W + D be feasible and tight on the support of X, and let XD have the eigenvalues e. The duality
gap is the sum of e - log(1 + e). With d^2 = tr(XDXD) that is at most -d - log(1 - d) for d < 1.
"""

import math

import numpy as np

from ...linalg import Pattern, Symmetric
from ...linalg.symmetric import inner, sandwich, sandwich_cost
from ..scan import Violations

EPS = float(np.finfo(float).eps)
LISTED_PER_NODE = 8  # violations that enter D one by one; the rest are bounded together


def gap_within(distance: float) -> float:
    if not distance < 1:
        return np.inf
    if distance < 1e-3:  # a bound from the series, which does not cancel
        return distance**2 / (2 - 2 * distance)
    return -distance - math.log1p(-distance)


def spread_gap(X: Symmetric, D: Symmetric, distance: float, beyond: float) -> float:
    """The bound for a large d that is spread over many small eigenvalues, as in a large graph.

    `beyond` is the part of d that is not in D.
    """
    scaled = Symmetric(D.pattern, np.abs(D.values)).scaled(np.sqrt(X.diagonal))
    largest = 2 * float((scaled.diagonal + D.pattern.node_sums(scaled.pairs)).max()) + beyond
    return gap_within(largest) * (distance / largest) ** 2 if 0 < largest < 1 else np.inf


def joined(D: Symmetric, outside: Violations) -> Symmetric:
    if not outside.total:
        return D
    keys = np.concatenate([D.pattern.keys(), outside.pattern.keys()])
    order = np.argsort(keys, kind="stable")
    pairs = np.concatenate([D.pairs, outside.scores])[order]
    pattern = Pattern.from_keys(D.pattern.size, keys[order])
    return Symmetric(pattern, np.concatenate([D.diagonal, pairs]))


def squared_norm(X: Symmetric, D: Symmetric) -> float:
    """tr(XDXD), or a bound where X is too dense for sparse products."""
    size, rows, cols = D.pattern
    if sandwich_cost(X, D) < 1e9 + 1e4 * size:
        return inner(size, sandwich(X, D), D.values)
    # An M-matrix is at most twice its diagonal.
    weights = np.concatenate([X.diagonal**2, X.diagonal[rows] * X.diagonal[cols]])
    return 4 * inner(size, weights * D.values, D.values)


def unlisted(X: Symmetric, outside: Violations) -> float:
    """A bound, by X <= 2 diag(X), on the part of d from violations too many to list."""
    if outside.total == len(outside.scores):
        return 0.0
    _, rows, cols = outside.pattern
    listed = float((X.diagonal[rows] * X.diagonal[cols] * outside.scores**2).sum())
    return math.sqrt(8 * max(outside.mass - listed, 1e-12 * outside.mass))
