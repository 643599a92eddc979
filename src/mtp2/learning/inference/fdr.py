"""Benjamini and Hochberg's rule over all permitted pairs, applied to tests that depend on it.

Positive and negative ties are two families, each with the stated rate.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from ...linalg import Pattern
from ...linalg.symmetric import look_up
from .pair_tests import PairTests

# P-values are two-sided: twice the tail, in whichever family.
_SIDES = 2.0
# However much a tie is expected, it needs this one-sided p-value on its own rows.
_WEAKEST_EVIDENCE = 0.05
_FREE_ATTEMPTS = 8  # to find the count; after them ties only leave, so that it ends


class PairWeights(NamedTuple):
    """Pairs that other rows speak for. The p-value of a positive tie is divided by its weight.

    The weights of all pairs that are not edges must average at most 1.
    """

    pairs: Pattern
    weights: np.ndarray
    otherwise: float

    def of(self, pairs: Pattern) -> np.ndarray:
        return look_up(self.pairs.keys(), self.weights, pairs.keys(), self.otherwise)


class BenjaminiHochberg(NamedTuple):
    fdr: float
    n_pairs: int  # all that are permitted, whether they were candidates or not
    weights: PairWeights | None = None

    def threshold(self, count: int, pairs: Pattern | None = None) -> Any:
        """The z that each of `count` ties needs; given the pairs, with their weights."""
        level = self.fdr * max(count, 1) / (_SIDES * max(self.n_pairs, 1))
        if self.weights and pairs:
            level = np.minimum(self.weights.of(pairs) * level, max(level, _WEAKEST_EVIDENCE))
        return -ndtri(np.minimum(level, 0.49))

    def q_values(self, pairs: Pattern, z: np.ndarray) -> np.ndarray:
        """Of the pairs with these statistics. All other pairs count as having failed."""
        q = np.ones(len(z))
        for family, weights in ((z > 0, self.weights), (z < 0, None)):
            size = np.abs(z[family])
            p = ndtr(-size) / (weights.of(pairs.subset(family)) if weights else 1.0)
            order = np.lexsort((size, -p))
            raw = _SIDES * self.n_pairs * p[order] / np.arange(len(p), 0, -1)
            q[np.flatnonzero(family)[order]] = np.minimum.accumulate(np.minimum(raw, 1.0))
        return q

    def apply(self, tests: PairTests, widths: tuple[Any, Any], guess: int = 0) -> tuple[int, int]:
        """Settle the tests at the thresholds that their own counts call for, and return those.

        `widths` multiply the thresholds for positive and for negative ties. inf rules a pair out.
        """
        counts = _counts(tests) if not guess else (min(guess, len(tests.z)), 0)
        for attempt in range(2 * len(tests.z) + _FREE_ATTEMPTS + 1):
            above, below = self.threshold(counts[0], tests.pattern), self.threshold(counts[1])
            tests.settle(widths[0] * above, widths[1] * below, attempt < _FREE_ATTEMPTS)
            earlier, counts = counts, _counts(tests)
            if counts == earlier or (attempt >= _FREE_ATTEMPTS and sum(counts) >= sum(earlier)):
                break
        return counts


def _counts(tests: PairTests) -> tuple[int, int]:
    negative = int(np.count_nonzero(tests.z[tests.joined] < 0))
    return int(np.count_nonzero(tests.joined)) - negative, negative
