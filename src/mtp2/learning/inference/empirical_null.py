"""The null law of a test, measured on the data: what an edge has to stand out from.

No sparse graph fits real data in full. Noise, averaging and unseen causes leave weak ties around
the true edges, and with enough rows those pass any test. They are widest among neighbours of a
neighbour. So the scatter of those pairs' statistics takes the place of 1, as in Efron's empirical
null and in genomic control. Every correction here vanishes as that spread falls to 1.
"""

from typing import NamedTuple

import numpy as np

from ...linalg import Pattern, Symmetric
from ...linalg.symmetric import look_up, pair_keys
from ...problem.top_k import TopK
from ...significance import STRONGEST_SHARE, settled_spread, spread_of
from .fdr import BenjaminiHochberg
from .pair_tests import PairTests
from .ridge import RidgeRegressions

# `benchmarks.ablation` varies these. However wide the null, a pair stands out with the
# `STRONGEST_SHARE` of the strongest tie at one of its ends, and this share of its two-step detours.
DETOUR_SHARE = 0.65
NEGATIVE_TIMES = 2.0  # those shares, for a negative tie two steps apart, as misfit leaves them
STEPS_PER_NODE = 4  # a node's strongest ties, whose far ends make its two-step pairs
RIDGE_SHARE = 0.875  # of the threshold, which a tie must reach in the ridge regressions
# Among near copies the ridge spreads an edge too thin. This many thresholds need no ridge.
BEYOND_DOUBT = 1.5


def two_step_pairs(X: Symmetric) -> Pattern:
    """The pairs that are neighbours of one node, by its strongest edges."""
    top = TopK(X.pattern.size, STEPS_PER_NODE)
    top.offer(X.pattern, np.abs(X.partial_correlations()))
    return Pattern.of_any_keys(X.pattern.size, _two_steps(top)[0])


def _two_steps(top: TopK) -> tuple[np.ndarray, np.ndarray]:
    """For each path of two of a node's top edges: the key of its ends, and its weaker step."""
    first, second = np.triu_indices(STEPS_PER_NODE, 1)
    exists = top.others[:, second] >= 0
    keys = pair_keys(len(exists), top.others[:, first][exists], top.others[:, second][exists])
    return keys, top.scores[:, second][exists]


def ridge_weight(spread: float) -> float:
    """How much say the ridge regressions have, from 0 to 1. It grows with the null's variance."""
    return min((spread**2 - 1) / (BEYOND_DOUBT - 1), 1.0)


def widest(spread: float) -> float:
    """The most that any statistic is divided by."""
    return spread * (1 + (BEYOND_DOUBT - 1) * ridge_weight(spread))


class EmpiricalNull(NamedTuple):
    """For tests that stand against the theoretical null. Its methods settle them again."""

    tests: PairTests
    rule: BenjaminiHochberg
    is_two_step: np.ndarray
    threshold: float  # at which they stand

    def spread(self, is_forced: bool, least: float) -> float:
        tests, needed = self.tests, self._needed(self.tests.z, 0.0)

        def left_at(spread: float) -> float:
            count = self.rule.apply(tests, np.clip(needed, 1.0, spread))
            others = self.is_two_step & ~tests.joined & (tests.z != 0)
            return max(spread_of(tests.z[others], count, is_forced), least)

        return settled_spread(left_at)

    def statistics(self, spread: float, ridge: RidgeRegressions) -> np.ndarray:
        """Each pair's z against this null: the smaller of its own and of the ridge regressions'."""
        tests = self.tests
        if spread == 1:
            return tests.z.copy()
        in_ridge = np.sign(tests.z) * ridge.statistics(tests, spread) / RIDGE_SHARE
        own, theirs = (
            np.clip(self._needed(z, DETOUR_SHARE), 1.0, spread) for z in (tests.z, in_ridge)
        )
        in_ridge /= np.sqrt(theirs)  # it has already shrunk the weak ties
        top = widest(spread)
        self.rule.apply(tests, np.where(in_ridge > self.threshold, own, top))
        size = np.abs(tests.z)
        return np.sign(tests.z) * np.maximum(np.minimum(size / own, in_ridge), size / top)

    def _needed(self, z: np.ndarray, detour_share: float) -> np.ndarray:
        """In thresholds, the strength with which each pair stands out among the ties around it.

        A detour is as strong as its weaker step, and several add up in quadrature.
        """
        size, rows, cols = pattern = self.tests.pattern
        top = TopK(size, STEPS_PER_NODE)
        top.offer(pattern, np.abs(z) * self.tests.joined)
        keys, weaker_steps = _two_steps(top)
        distinct, which = np.unique(keys, return_inverse=True)
        detours = look_up(distinct, np.sqrt(np.bincount(which, weaker_steps**2)), pattern.keys())
        strongest = np.minimum(top.scores[rows, 0], top.scores[cols, 0])
        is_negative = self.is_two_step & (self.tests.z * self.rule.turns(pattern) < 0)
        needed = np.maximum(STRONGEST_SHARE * strongest, detour_share * detours)
        return needed * np.where(is_negative, NEGATIVE_TIMES, 1.0) / self.threshold
