"""The last tests, under the model that the search found. They give each pair its q-value."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from ...linalg import Pattern
from ...samples.scatter import Scatter
from ..model.em import EM_ERROR, e_step
from ..model.likelihood import Ties
from ..model.observations import Information
from ..model.parameters import Parameters
from ..population import DesignEffects, weaker
from .empirical_null import EmpiricalNull, ridge_weight, two_step_pairs
from .influences import influences_on
from .pair_tests import PairTests
from .ridge import RidgeRegressions
from .search import Round, Search

#: A pair can pass by standing in for a true edge that the rows are too few to show. So a tie's
#: p-value is multiplied by 1 + this times the odds of a rival. `benchmarks.ablation` varies it.
RIVALRY = 10.0
ALL_PAIRS_UP_TO = 100  # variables; the cost grows with the cube
_MOST_EM_STEPS = 25


class Evidence(NamedTuple):
    """None of it depends on `fdr`. The arrays are of the pairs."""

    search: Search  # with its rows counted under this model
    model: Parameters  # with every tie of the search
    S: Scatter
    pairs: Pattern  # all that were tested
    q: np.ndarray
    z: np.ndarray  # against the empirical null
    plain_z: np.ndarray  # the same tests, against the theoretical one
    plain_q: np.ndarray  # with its sign, of the tests as they stood before any empirical null
    gain: np.ndarray
    swap_odds: np.ndarray
    information: Information
    spread: float  # of the empirical null
    lowest_z: float  # beside all ties of the model
    stopped_by: str | None  # if the search was cut short
    widths: (
        np.ndarray
    )  # of the intervals, over those of the rows: above 1 if subjects are the units
    typical: DesignEffects | None  # of the ties, if they are

    def ties(self, fdr: float) -> Ties:
        return Ties.of(self.pairs, self.z * (self.q <= fdr))

    def with_failed(self, more: Pattern) -> "Evidence":
        """With these pairs too. Those that were no candidates count as having failed."""
        pattern = self.pairs.union(more)
        tests = PairTests(self.S.less(self.model.B), pattern, self.search.observations, self.model)
        tests.impose(pattern.is_in(self.model.X.pattern) & ~pattern.is_in(more))
        is_known = pattern.is_in(self.pairs)
        names = "q", "z", "plain_z", "plain_q", "gain", "swap_odds", "widths"
        arrays: dict[str, Any] = {}
        for name, new in zip(names, (1.0, 0.0, tests.z, 1.0, tests.gain, 0.0, 1.0), strict=True):
            arrays[name] = np.full(len(is_known), new)
            arrays[name][is_known] = getattr(self, name)
        return self._replace(pairs=pattern, information=tests.information, **arrays)


def evidence_for(search: Search, structure: Round, background: str) -> Evidence:
    model, S = structure.model, structure.S
    if (model.n_factors or search.observations.gaps) and not search.settings.must_stop():
        start = e_step(search.observations, model)
        model = search.fit(start, Ties.in_matrix(model.X), _MOST_EM_STEPS, EM_ERROR / 2).model
        model, S = e_step(search.observations, model)
    search, rule, permitted = search.recounted(model), search.rule, search.permitted
    stopped_by, left = search.settings.must_stop(), search.formed(S).less(model.B)
    two_step = permitted.within(two_step_pairs(model.X))
    near = structure.pairs.union(two_step).union(structure.nearest)
    pairs = permitted.listed(left.size) if left.size <= ALL_PAIRS_UP_TO else near
    tests = PairTests(left, pairs, search.observations, model)
    tests.impose(pairs.is_in(model.X.pattern))
    count = rule.apply(tests)
    spread, z, lowest = 1.0, tests.z.copy(), float(tests.z.min(initial=0.0))
    plain_z, plain_q = z.copy(), np.copysign(rule.q_values(pairs, z), z)
    if background != "off":
        null = EmpiricalNull(tests, rule, pairs.is_in(two_step), rule.threshold(count))
        spread = null.spread(background == "on", search.least_spread)
        z = null.statistics(spread, RidgeRegressions(left, permitted, model.X.diagonal))
    odds = tests.swap_odds(spread, pairs.is_in(near))
    if rule.weights:  # other rows speak for a tie against its rivals too
        odds[tests.joined] /= np.maximum(rule.weights.of(pairs)[tests.joined], 1.0)
    # The ridge regressions test a tie beside its rivals, and take over from these odds.
    z = _discounted(z, RIVALRY * odds * tests.joined * (1 - ridge_weight(spread)))
    widths, typical = np.ones(len(z)), None
    if (units := search.observations.units) is not None:
        # A pair must pass both tests, so only those that the rows speak for need the second.
        at = (rule.q_values(pairs, z) < 1) | (np.abs(plain_q) < 1)
        at |= tests.joined | (plain_z == lowest)
        influences, variance = influences_on(search.observations, model, None, pairs.subset(at))
        effects = DesignEffects.of(influences, variance, units.worth)
        means = model.X.partial_correlations(pairs)[at] + influences.mean
        of_subjects = effects.statistics(means / np.sqrt(variance))
        z[at], plain_z[at] = weaker(z[at], of_subjects), weaker(plain_z[at], of_subjects)
        lowest, typical = float(plain_z[at].min(initial=0.0)), effects.typical(tests.joined[at])
        # The same scatter between subjects counts for more beside the sparse graph's smaller error.
        widths[at] = effects._replace(excess=effects.excess * tests.gain[at]).widths()
        plain_q = np.copysign(rule.q_values(pairs, plain_z), plain_z)
    found = rule.q_values(pairs, z), z, tests.z.copy(), plain_q, tests.gain.copy(), odds
    more = tests.information, spread, lowest, stopped_by, widths, typical
    return Evidence(search, model, S, pairs, *found, *more)


def _discounted(z: np.ndarray, excess: np.ndarray) -> np.ndarray:
    """The statistics whose tails are 1 + `excess` times as large. They keep their signs."""
    tails = np.minimum(log_ndtr(-np.abs(z)) + np.log1p(excess), np.log(0.499))
    return np.where(excess > 0, -np.sign(z) * ndtri_exp(tails), z)
