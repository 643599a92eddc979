"""The graph for a given number of factors: screen, test and refit until it stands."""

from dataclasses import dataclass, replace

import numpy as np

from ... import progress
from ...inputs.pairs import Permitted
from ...linalg import Pattern
from ...samples.scatter import Scatter, is_worth_holding
from ...solvers.driver import Settings
from ..model.em import EM_ERROR, Fitted, e_step, run_em
from ..model.likelihood import Ties
from ..model.observations import Observations
from ..model.parameters import Parameters
from .candidates import candidates, nearest_pairs
from .fdr import BenjaminiHochberg
from .pair_tests import PairTests

# These bound the cost. Borderline ties can come and go for ever.
MOST_ROUNDS = 4  # after those that chose the factors; `benchmarks.ablation` varies it
_HALF_AS_MANY_FROM = 1000  # variables, where a round's screen of all pairs is dear
STANDS_BELOW = 0.02  # the share of ties that a last round may change
_ROUND_STEPS = 3  # of EM


@dataclass(frozen=True, eq=False)
class Round:
    """The model that was fitted to the ties of one round."""

    model: Parameters
    S: Scatter
    nearest: Pattern  # each variable's most correlated partners
    pairs: Pattern  # all that were tested
    stands: bool  # whether the round changed next to nothing
    n: float  # the rows that the round's tests were worth


@dataclass(frozen=True, eq=False)
class Search:
    observations: Observations
    permitted: Permitted
    rule: BenjaminiHochberg
    settings: Settings
    least_spread: float = 1.0  # of the empirical null, as like groups of rows have it

    def flipped(self, signs: np.ndarray) -> "Search":
        if (signs > 0).all():
            return self
        return replace(self, observations=self.observations.flipped(signs))

    def recounted(self, model: Parameters) -> "Search":
        return replace(self, observations=self.observations.recounted(model))

    def begin(self, model: Parameters | None = None) -> Round:
        """A first round, with positive ties only: negative ones would hold a bad start in place."""
        model = model or Parameters.independent(self.observations.size)
        only_positive = replace(self, rule=self.rule._replace(seeks_negative=False))
        return replace(only_positive.round(model), stands=False)

    def run(self, structure: Round, rounds: int | None = None) -> Round:
        most = MOST_ROUNDS // (1 + (structure.S.size >= _HALF_AS_MANY_FROM))
        for _ in range(rounds or most):
            if structure.stands or self.settings.must_stop():
                break
            with progress.within("searching"):
                structure = self.round(structure.model, structure.nearest)
        return structure

    def round(self, model: Parameters, nearest: Pattern | None = None) -> Round:
        model, S = e_step(self.observations, model)
        formed = self.formed(S)
        left, n_jobs = formed.less(model.B), self.settings.n_jobs
        nearest = nearest or nearest_pairs(left, self.permitted, n_jobs=n_jobs)
        pattern, either_sign = nearest, self.rule.seeks_negative
        if len(model.X.pairs):
            pattern = candidates(left, model.X, self.permitted, either_sign, n_jobs=n_jobs)
        if self.rule.weights:
            pattern = pattern.union(self.rule.weights.pairs)
        observations = self.observations.recounted(model)
        tests = PairTests(left, pattern, observations, model)
        if observations.gaps:  # the tests are right only near the model that filled them
            tests.impose(pattern.is_in(model.X.pattern))
        passing = int(np.count_nonzero(tests.z > self.rule.threshold(S.size)))
        guess = len(model.X.pairs) or min(passing, 2 * S.size)
        self.rule.apply(tests, guess=guess)
        ties = Ties.of(pattern, tests.z * tests.joined)
        changed = len(np.setxor1d(ties.pattern.keys(), model.X.pattern.keys(), assume_unique=True))
        S = formed if S.size <= observations.n_rows else S  # the smaller of its two forms
        fitted = self.fit((model, S), ties, _ROUND_STEPS)
        stands = fitted.converged and changed <= STANDS_BELOW * len(ties.pattern.rows)
        return Round(fitted.model, fitted.S, nearest, pattern, stands, observations.n)

    def formed(self, S: Scatter) -> Scatter:
        """As a matrix, if all pairs will be looked at and it is worth holding."""
        pays = self.permitted.allowed is None and is_worth_holding(S.size, self.observations.n_rows)
        return S.formed() if pays else S

    def fit(
        self, start: tuple[Parameters, Scatter], ties: Ties, steps: int, error: float = EM_ERROR
    ) -> Fitted:
        return run_em(self.observations, start, ties, self.settings, steps, error)
