"""Benjamini and Hochberg's rule over all permitted pairs, applied to tests that depend on it."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from ...linalg import Pattern
from ...linalg.symmetric import look_up
from .stepwise import Tests

# P-values are multiplied by this. Without it clean rows have the stated share of false edges, but
# rows with gaps or ratings, or too few to show every edge, have up to half as many again.
_MARGIN = 2.0
# However much an edge is expected, it needs this one-sided p-value on its own rows.
_WEAKEST_EVIDENCE = 0.05


class Expected(NamedTuple):
    """Pairs that other rows speak for. A pair's p-value is divided by its weight.

    The weights of all pairs that are not edges must average at most 1.
    """

    pairs: Pattern
    weights: np.ndarray
    otherwise: float

    def weights_of(self, pairs: Pattern) -> np.ndarray:
        return look_up(self.pairs.keys(), self.weights, pairs.keys(), self.otherwise)


class Rule(NamedTuple):
    fdr: float
    n_pairs: int  # all that are permitted, whether they were candidates or not
    expected: Expected | None = None

    def threshold(self, count: int) -> float:
        """The z that each of `count` edges needs, unless it is expected."""
        weight = self.expected.otherwise if self.expected else 1.0
        return float(-ndtri(min(weight * self._level(count), 0.49)))

    def _level(self, count: int) -> float:
        return self.fdr * max(count, 1) / (_MARGIN * max(self.n_pairs, 1))

    def _thresholds(self, pairs: Pattern, count: int) -> float | np.ndarray:
        if self.expected is None:
            return self.threshold(count)
        level = self._level(count)
        most = min(max(level, _WEAKEST_EVIDENCE), 0.49)
        return -ndtri(np.minimum(self.expected.weights_of(pairs) * level, most))

    def q_values(self, edges: Pattern, z: np.ndarray) -> np.ndarray:
        """Of the edges with these statistics. All other pairs count as having failed."""
        p = ndtr(-z) / (self.expected.weights_of(edges) if self.expected else 1.0)
        order = np.lexsort((z, -p))
        raw = _MARGIN * self.n_pairs * p[order] / np.arange(len(z), 0, -1)
        q = np.empty(len(z))
        q[order] = np.minimum.accumulate(np.minimum(raw, 1.0))
        return q

    def with_expected(self, candidates: Pattern) -> Pattern:
        """The pairs to test."""
        return candidates.union(self.expected.pairs) if self.expected else candidates

    def apply(self, tests: Tests, guess: int) -> float:
        """Settle the tests at the threshold that their own count calls for, and return it."""
        count = min(max(guess, 1), len(tests.z))
        for attempt in range(len(tests.z) + 9):
            # From the ninth attempt edges only leave, so that this ends.
            tests.settle(self._thresholds(tests.pattern, count), may_enter=attempt < 8)
            found = int(np.count_nonzero(tests.joined))
            if found >= count and (found <= 1.005 * count or attempt >= 5):
                break
            if not count:
                break
            count = found
        return self.threshold(count)
