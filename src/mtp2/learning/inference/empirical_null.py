"""The null law of a test, measured on the data: what an edge has to stand out from.

No sparse graph fits real data in full. Noise, averaging and unseen causes leave weak ties around
the true edges, and with enough rows those pass any test. They are widest among neighbours of a
neighbour. So the scatter of those pairs' statistics takes the place of 1, as in Efron's empirical
null and in genomic control. It is estimated from above: the strong edges go in first, and weaker
ones follow for as long as the pairs that are left look like chance.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ...linalg import Pattern, Symmetric
from ...linalg.symmetric import look_up, pair_keys
from ...problem.top_k import TopK
from ...samples.scatter import Scatter
from ..inputs.pairs import Permitted
from .candidates import nearest_pairs
from .fdr import BenjaminiHochberg
from .neighbourhoods import Neighbourhoods
from .pair_tests import PairTests

# `benchmarks.ablation` varies these. However wide the null, a pair stands out with this share of
# the strongest tie at one of its ends, and this share of its two-step detours.
STRONGEST_SHARE, DETOUR_SHARE = 0.4, 0.55
STEPS_PER_NODE = 4  # a node's strongest ties, whose far ends make its two-step pairs
# In the ridge regressions: each variable's partners, and the share of the threshold to reach.
RIDGE_PARTNERS, RIDGE_SHARE = 30, 0.9
# Among near copies the ridge spreads an edge too thin. This many thresholds need no ridge.
BEYOND_DOUBT = 1.5
NEGATIVE_TIMES = 2.0  # those shares, for a negative tie two steps apart, as misfit leaves them
# Edges that few rows fail to show widen the null too. Under this spread it is taken for that.
LEAST_SPREAD = 1.2
_MEDIAN = float(ndtri(0.75))  # of |z|
_MEDIAN_ERROR = 1.166  # of the median of m values of |z|, over `_MEDIAN`, times sqrt(m)
_CHANCE = 2.0  # standard errors that are taken off the estimate
_SETTLED = 0.98  # the ratio of one estimate to the last, from which it has stopped falling


def two_step_pairs(X: Symmetric) -> Pattern:
    """The pairs that are neighbours of one node, by its strongest edges."""
    top = TopK(X.pattern.size, STEPS_PER_NODE)
    top.offer(X.pattern, np.abs(X.partial_correlations()))
    return Pattern.from_keys(X.pattern.size, np.unique(_two_steps(top)[0]))


def _two_steps(top: TopK) -> tuple[np.ndarray, np.ndarray]:
    """For each path of two of a node's top edges: the key of its ends, and its weaker step."""
    first, second = np.triu_indices(STEPS_PER_NODE, 1)
    exists = top.others[:, second] >= 0
    keys = pair_keys(len(exists), top.others[:, first][exists], top.others[:, second][exists])
    return keys, top.scores[:, second][exists]


def spread_of(z: np.ndarray, least_count: int, is_forced: bool = False) -> float:
    """The scale of these statistics, less what chance explains, and at least 1.

    A misfit ties about as many pairs as there are edges. A few weak edges in dense clusters do not,
    so a shorter list is filled up with the values of chance.
    """
    lacking = max(least_count - len(z), 0)
    sizes = np.abs(np.r_[z, ndtri((np.arange(lacking) + 0.5) / max(lacking, 1))])
    if not len(sizes):
        return 1.0
    allowance = 0.0 if is_forced else _CHANCE * _MEDIAN_ERROR / np.sqrt(len(sizes))
    return max(float(np.median(sizes)) / _MEDIAN - allowance, 1.0)


def retest(
    tests: PairTests,
    rule: BenjaminiHochberg,
    may_pass: tuple[np.ndarray, np.ndarray],
    is_two_step: np.ndarray,
    ridge: "RidgeRegressions",
    is_forced: bool,
    least: float = 1.0,
) -> tuple[float, np.ndarray]:
    """Settle again, against the empirical null, tests that stand against the theoretical one.

    Returns the null's spread, which is 1 where a sparse graph fits, and each z against it.
    `may_pass` is 1 for the pairs that may be positive ties, and for negative ones, and else inf.
    """
    positive, negative = may_pass
    pattern, threshold = tests.pattern, rule.threshold(int(tests.joined.sum()))
    enough = _enough(pattern, np.abs(tests.z) * tests.joined, 0.0) / threshold
    spread, if_negative = np.inf, np.where(is_two_step, NEGATIVE_TIMES, 1.0)
    while True:
        above, below = (np.clip(times * enough, 1.0, spread) for times in (1, if_negative))
        widths = positive * above, negative * below
        count = sum(rule.apply(tests, widths))
        others = is_two_step & ~tests.joined & (tests.z != 0)
        estimate = max(spread_of(tests.z[others], count, is_forced), least)
        if estimate >= _SETTLED * spread and (estimate > 1 or spread == 1):
            break
        spread = estimate
    if spread == 1 or (spread < LEAST_SPREAD and not is_forced):
        rule.apply(tests, may_pass)
        return 1.0, tests.z

    def widths_for(z: np.ndarray) -> np.ndarray:
        shares = _enough(pattern, np.abs(z) * tests.joined, DETOUR_SHARE) / threshold
        return np.clip(shares * np.where(z > 0, 1, if_negative), 1.0, spread)

    own, beside = widths_for(tests.z), ridge.statistics(tests, spread) / RIDGE_SHARE
    beside /= widths_for(beside)
    above = np.where(beside > threshold, own, BEYOND_DOUBT * spread)
    rule.apply(tests, (positive * above, negative * own))
    z = np.maximum(np.minimum(tests.z / own, beside), tests.z / (BEYOND_DOUBT * spread))
    return spread, np.where(tests.z > 0, z, tests.z / own)


def _enough(pattern: Pattern, strengths: np.ndarray, detour_share: float) -> np.ndarray:
    """For each pair, the strength with which it stands out among the ties around it.

    A detour is as strong as its weaker step, and several add up in quadrature.
    """
    size, rows, cols = pattern
    top = TopK(size, STEPS_PER_NODE)
    top.offer(pattern, strengths)
    keys, weaker_steps = _two_steps(top)
    distinct, which = np.unique(keys, return_inverse=True)
    detours = look_up(distinct, np.sqrt(np.bincount(which, weaker_steps**2)), pattern.keys())
    strongest = np.minimum(top.scores[rows, 0], top.scores[cols, 0])
    return np.maximum(STRONGEST_SHARE * strongest, detour_share * detours)


class RidgeRegressions(NamedTuple):
    """Each variable on its ties and its most correlated partners, with all slopes random.

    A stepwise test credits an edge with the weak ties that were left out around it, and which pair
    gets that credit is chance. Here they all keep their own. The slopes have the variance that the
    empirical null has beyond 1, so with no excess every pair is judged by its plain correlation.
    """

    left: Scatter
    permitted: Permitted
    diagonal: np.ndarray  # of X

    def statistics(self, tests: PairTests, spread: float) -> np.ndarray:
        """For each tested pair, its partial correlation there, in standard errors."""
        ties, penalty = tests.pattern.subset(tests.joined), 1 / (spread**2 - 1)
        size, rows, cols = pattern = nearest_pairs(self.left, self.permitted, RIDGE_PARTNERS).union(
            ties
        )
        values, root = self.left.at(pattern), np.sqrt(self.diagonal)
        r = np.abs(values[size:]) / np.sqrt(values[rows] * values[cols])
        entries = []
        for members, S in Neighbourhoods(pattern, r + pattern.is_in(ties)).blocks(self.left):
            S *= root[members][:, :, None] * root[members][:, None, :]
            system = S[:, 1:, 1:] + penalty * np.eye(S.shape[1] - 1)
            slopes = np.linalg.solve(system, S[:, 1:, :1]).ravel()
            nodes = np.repeat(members[:, 0], S.shape[1] - 1)
            entries.append((pair_keys(size, nodes, members[:, 1:].ravel()), slopes))
        keys, slopes = map(np.concatenate, zip(*entries, strict=True))
        distinct, which = np.unique(keys, return_inverse=True)
        partial = (1 + penalty) * np.bincount(which, slopes) / np.bincount(which)
        return look_up(distinct, partial, tests.pattern.keys()) * np.sqrt(tests.information.rows)
