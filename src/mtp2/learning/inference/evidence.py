"""The last tests: of the ties that the search found, under their own model and the empirical null.

Cells that were filled along a tie speak for its lookalikes when it leaves, so a tie that a last
round let in may rest on no data. Here ties can only leave.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from ...linalg import Pattern
from ...samples.scatter import Scatter
from ..model.em import e_step
from ..model.gaussian import Gaussian
from ..model.likelihood import Ties
from ..model.observations import Information
from . import empirical_null
from .empirical_null import RidgeRegressions, retest, two_step_pairs
from .pair_tests import PairTests
from .search import Search, Structure

#: A tie's p-value is multiplied by 1 + this times the odds of a rival.
RIVALRY = 3.0
_MOST_EM_STEPS, _EM_ERROR = 25, 0.1  # the error is in standard errors


class Evidence(NamedTuple):
    model: Gaussian  # with every tie that passed against the theoretical null
    S: Scatter
    pairs: Pattern  # all that were tested
    is_tie: np.ndarray
    z: np.ndarray  # against the empirical null
    plain_z: np.ndarray  # and against the theoretical one
    gain: np.ndarray
    swap_odds: np.ndarray
    information: Information
    spread: float  # of the empirical null
    lowest_z: float  # beside all ties of the model
    stopped_by: str | None  # if the search was cut short

    @property
    def ties(self) -> Ties:
        return Ties.of(self.pairs, self.z * self.is_tie)

    def with_failed(self, search: Search, more: Pattern) -> "Evidence":
        """With these pairs tested too, and counted as no ties."""
        pattern = self.pairs.union(more)
        tests = PairTests(self.S.less(self.model.B), pattern, search.observations, self.model)
        tests.impose(is_tie := pattern.is_in(self.ties.pattern) & ~pattern.is_in(more))
        z, odds, is_known = tests.z / self.spread, np.zeros(len(is_tie)), pattern.is_in(self.pairs)
        z[is_known], odds[is_known] = self.z, self.swap_odds
        found = pattern, is_tie, z, tests.z, tests.gain, odds, tests.information
        return Evidence(self.model, self.S, *found, self.spread, self.lowest_z, self.stopped_by)


def evidence_for(search: Search, structure: Structure, background: str) -> Evidence:
    model, S = structure.model, structure.S
    if (model.n_factors or search.observations.gaps) and not search.settings.must_stop():
        start = e_step(search.observations, model)
        model = search.fit(start, Ties.in_matrix(model.X), _MOST_EM_STEPS, _EM_ERROR).model
        model, S = e_step(search.observations, model)
    stopped_by, left = search.settings.must_stop(), search.left_by(model, S)
    two_step = search.permitted.within(two_step_pairs(model.X))
    pattern = structure.pairs.union(two_step).union(structure.nearest)
    tests = PairTests(left, pattern, search.observations, model)
    in_model = -model.X.on(pattern)[pattern.size :]
    tests.impose(in_model != 0)
    may_pass = np.where(in_model > 0, 1.0, np.inf), np.where(in_model < 0, 1.0, np.inf)
    search.rule.apply(tests, may_pass)
    spread, z, lowest = 1.0, tests.z, float(tests.z.min(initial=0.0))
    if background != "off":
        ridge = RidgeRegressions(left, search.permitted, model.X.diagonal)
        is_forced = background == "on"
        null = pattern.is_in(two_step), ridge, is_forced, search.least_spread
        spread, z = retest(tests, search.rule, may_pass, *null)
    odds, is_tie = tests.swap_odds(spread), tests.joined
    if search.rule.weights:  # other rows speak for a tie against its rivals too
        odds[is_tie] /= np.maximum(search.rule.weights.of(pattern)[is_tie], 1.0)
    if spread == 1:  # otherwise each tie has been tested beside its rivals
        threshold = search.rule.threshold(int(is_tie.sum()))
        widths = -ndtri_exp(log_ndtr(-threshold) - np.log1p(RIVALRY * odds * is_tie)) / threshold
        search.rule.apply(tests, (may_pass[0] * widths, may_pass[1] * widths))
        z, is_doubtful = tests.z / widths, np.abs(tests.z) < empirical_null.BEYOND_DOUBT * threshold
        # Two-sided p-values spend half of the rate on chance, which leaves half for swaps.
        is_tie = _within_rate(tests.joined, is_doubtful, odds / (1 + odds), search.rule.fdr / 2)
    found = is_tie, z.copy(), tests.z.copy(), tests.gain.copy(), odds
    return Evidence(model, S, pattern, *found, tests.information, spread, lowest, stopped_by)


def _within_rate(
    joined: np.ndarray, is_doubtful: np.ndarray, chance: np.ndarray, fdr: float
) -> np.ndarray:
    """The most ties among which the doubtful ones are expected to hold at most that rate of swaps.

    A tie beyond doubt stays, whatever its rival: one of the two is needed.
    """
    doubtful = np.flatnonzero(joined & is_doubtful)
    doubtful = doubtful[np.argsort(chance[doubtful])]
    counts = joined.sum() - np.arange(len(doubtful))[::-1]
    kept = joined.copy()
    kept[doubtful[np.cumsum(chance[doubtful]) > fdr * counts]] = False
    return kept
