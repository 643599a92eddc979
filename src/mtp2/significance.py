"""False discovery control and the empirical null, as functions of arrays, and the levels that the
user does not set."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

#: The chance that a check treats clean data, or warns of it, over all of its columns or pairs.
FALSE_ALARMS = 1e-3
CONFIDENCE = 0.95
#: The rate at which a search joins pairs, whatever rate the user asks for. So a pair's q-value
#: does not depend on that, and `fdr` only cuts the list.
SEARCH_RATE = 0.05
#: However wide the empirical null, an edge stands out with this share of the strongest beside it.
STRONGEST_SHARE = 0.4
# Edges that few rows fail to show widen the null too. Up to this spread it is taken for that.
LEAST_SPREAD = 1.15
_MEDIAN = float(ndtri(0.75))  # of |z|
_MEDIAN_ERROR = 1.166  # of the median of m values of |z|, over `_MEDIAN`, times sqrt(m)
_CHANCE = 2.0  # standard errors that are taken off the estimate
_SETTLED = 0.9  # the ratio of one estimate to the last, from which it has stopped falling


def search_threshold(count: int, n_tests: int, rate: float = SEARCH_RATE) -> float:
    """The z that each of `count` findings needs by Benjamini and Hochberg's rule, two-sided."""
    return float(-ndtri(min(rate * max(count, 1) / (2 * max(n_tests, 1)), 0.49)))


def q_values(p_values: np.ndarray, n_tests: float) -> np.ndarray:
    """Benjamini and Hochberg's adjusted p-values. Tests that are not among them have failed."""
    order, q = np.argsort(-p_values, kind="stable"), np.empty(len(p_values))
    raw = n_tests * p_values[order] / np.arange(len(q), 0, -1)
    q[order] = np.minimum.accumulate(np.minimum(raw, 1.0))
    return q


def spread_of(z: np.ndarray, n_ties: int, is_forced: bool = False) -> float:
    """The scale of these statistics, less what chance explains, and at least 1.

    A misfit ties about as many pairs as there are ties. A few weak edges in dense clusters do not,
    so a shorter list is believed only in proportion.
    """
    if not len(z):
        return 1.0
    scale = float(np.median(np.abs(z))) / _MEDIAN
    if not is_forced:
        scale -= _CHANCE * _MEDIAN_ERROR / np.sqrt(len(z))
        scale = min(scale, 1 + 2 * (scale - LEAST_SPREAD))  # with no jump
    return float(max(scale, 1.0) ** min(len(z) / max(n_ties, 1), 1.0))


def settled_spread(left_at: Callable[[float], float]) -> float:
    """The null's spread, estimated from above: the strong edges go in first, and weaker ones follow
    for as long as the pairs that are left look more like chance.

    `left_at` settles the tests against a null of some spread, and measures that of the pairs left.
    """
    spread = np.inf
    while (estimate := left_at(spread)) < _SETTLED * spread or estimate == 1 < spread:
        spread = estimate
    return spread
