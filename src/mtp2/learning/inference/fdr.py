"""Benjamini and Hochberg's rule over all permitted pairs, applied to tests that depend on it.

Positive and negative ties are two families, each with the stated rate.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from ...linalg import Pattern
from ...linalg.symmetric import look_up
from ...significance import SEARCH_RATE, q_values, search_threshold
from .pair_tests import PairTests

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
    n_pairs: int  # all that are permitted, whether they were candidates or not
    seeks_negative: bool = True
    weights: PairWeights | None = None
    orientation: np.ndarray | None = None  # a tie counts as positive if it is so after these flips

    def threshold(self, count: int, rate: float = SEARCH_RATE) -> float:
        """The z that each of `count` ties needs."""
        return search_threshold(count, self.n_pairs, rate)

    def turns(self, pairs: Pattern) -> np.ndarray:
        """-1 for the pairs whose sign the orientation reverses, and otherwise 1."""
        if self.orientation is None:
            return np.ones(len(pairs.rows))
        return self.orientation[pairs.rows] * self.orientation[pairs.cols]

    def q_values(self, pairs: Pattern, z: np.ndarray) -> np.ndarray:
        """Of the pairs with these statistics. All other pairs count as having failed."""
        z, q = z * self.turns(pairs), np.ones(len(z))
        for family, weights in ((z > 0, self.weights), ((z < 0) & self.seeks_negative, None)):
            p = ndtr(-np.abs(z[family]))
            if weights:
                most = np.where(p > _WEAKEST_EVIDENCE, 1.0, np.inf)
                p /= np.minimum(weights.of(pairs.subset(family)), most)
            q[family] = q_values(2 * p, self.n_pairs)  # two-sided, in whichever family
        return q

    def apply(self, tests: PairTests, widths: np.ndarray | float = 1.0, guess: int = 0) -> int:
        """Settle the tests at the thresholds that their own counts call for. Returns their sum.

        `widths` multiply the thresholds of the pairs.
        """
        turns, weights = self.turns(tests.pattern), self.weights and self.weights.of(tests.pattern)

        def counted() -> tuple[int, int]:
            negative = int(np.count_nonzero(tests.joined & (turns * tests.z < 0)))
            return int(np.count_nonzero(tests.joined)) - negative, negative

        counts = (min(guess, len(tests.z)), 0) if guess else counted()
        for attempt in range(2 * len(tests.z) + _FREE_ATTEMPTS + 1):
            above: Any = self.threshold(counts[0])
            below: Any = self.threshold(counts[1])
            if weights is not None:
                level = ndtr(-above)
                above = -ndtri(np.minimum(weights * level, max(level, _WEAKEST_EVIDENCE)))
            above, below = widths * above, widths * (below if self.seeks_negative else np.inf)
            bars = np.where(turns > 0, above, below), np.where(turns > 0, below, above)
            tests.settle(*bars, attempt < _FREE_ATTEMPTS)
            earlier, counts = counts, counted()
            if counts == earlier or (attempt >= _FREE_ATTEMPTS and sum(counts) >= sum(earlier)):
                break
        return sum(counts)
