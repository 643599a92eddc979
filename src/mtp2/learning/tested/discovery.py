"""Benjamini and Hochberg's rule over all permitted pairs, applied to tests that depend on it."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from ...linalg import Pattern
from .stepwise import Tests

# P-values are multiplied by this. Without it clean rows have the stated share of false edges, but
# rows with gaps or ratings, or too few to show every edge, have up to half as many again.
_MARGIN = 2.0


class Rule(NamedTuple):
    fdr: float
    n_pairs: int  # all that are permitted, whether they were candidates or not

    def threshold(self, count: int) -> float:
        """The z that each of `count` edges needs."""
        level = self.fdr * max(count, 1) / (_MARGIN * max(self.n_pairs, 1))
        return float(-ndtri(min(level, 0.49)))

    def q_values(self, edges: Pattern, z: np.ndarray) -> np.ndarray:
        """Of the edges with these statistics. All other pairs count as having failed."""
        order = np.argsort(z)
        raw = _MARGIN * self.n_pairs * ndtr(-z[order]) / np.arange(len(z), 0, -1)
        q = np.empty(len(z))
        q[order] = np.minimum.accumulate(np.minimum(raw, 1.0))
        return q

    def with_expected(self, candidates: Pattern) -> Pattern:
        """The pairs to test."""
        return candidates

    def apply(self, tests: Tests, guess: int) -> float:
        """Settle the tests at the threshold that their own count calls for, and return it."""
        count = min(max(guess, 1), len(tests.z))
        for attempt in range(len(tests.z) + 9):
            # From the ninth attempt edges only leave, so that this ends.
            tests.settle(self.threshold(count), may_enter=attempt < 8)
            found = int(np.count_nonzero(tests.joined))
            if found >= count and (found <= 1.005 * count or attempt >= 5):
                break
            if not count:
                break
            count = found
        return self.threshold(count)
