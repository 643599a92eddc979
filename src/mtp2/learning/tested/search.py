"""The graph for a given number of factors: screen, test and refit until it stands."""

import time
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ... import progress, stopping
from ...linalg import Pattern
from ...samples.scatter import Scatter
from ...solvers.driver import Settings
from ..latent.gaussian import Gaussian
from ..latent.observations import Observations
from ..latent.settling import em_steps
from ..pairs import Permitted
from .beside import partial_correlations
from .candidates import PER_NODE, candidates
from .discovery import Rule
from .stepwise import Tests

_INNER_TOL = 1e-3  # far below the sampling noise of a correlation
_SCREENING_SHARE = 0.2  # of that noise, for a solve that only screens
_MOST_ROUNDS = 12
# Among more variables, rounds cost enough to matter, and averages over all of them settle sooner.
_LARGE_FROM, _MOST_LARGE_ROUNDS = 150, 3
_ROUND_STEPS, _ROUND_ERROR = 3, 0.2  # of EM; the error is in standard errors
_STANDS_BELOW = 0.01  # the share of edges that a last round may change
_WAVERS_BELOW = 0.05  # the same, if the round before changed no more


# With a background, an edge's partial correlation beside all other candidates must reach this share
# of the threshold. On 211 stocks 0.8 keeps 345 edges, with an F of 0.59 between random halves of
# the days; lower values keep more edges that agree less.
_BESIDE_ALL = 0.8


class Caution(NamedTuple):
    """What a background of weak ties asks of an edge."""

    background: float = 0.0  # the variance that it adds to a test in the complete graph
    degree: float = 0.0  # from 0 to 1


NO_CAUTION = Caution()


@dataclass(frozen=True, eq=False)
class Found:
    model: Gaussian
    S: Scatter
    edges: Pattern
    z: np.ndarray
    gain: np.ndarray
    stands: bool  # whether the last round changed next to nothing
    is_cut_short: bool = False
    candidates: Pattern | None = None


@dataclass(frozen=True, eq=False)
class Search:
    observations: Observations
    permitted: Permitted
    rule: Rule
    settings: Settings
    caution: Caution = NO_CAUTION
    per_node: int = PER_NODE

    @property
    def _loose(self) -> Settings:
        return replace(self.settings, tol=_INNER_TOL, solver="newton", max_iter=None, n_jobs=None)

    @property
    def is_large(self) -> bool:
        return self.observations.size > _LARGE_FROM

    @property
    def _patience(self) -> float:
        return 0.5 if self.is_large else 1.0

    def must_stop(self) -> str | None:
        if stopping.requested():
            return "stopped"
        return "max_time" if time.time() >= self.settings.deadline else None

    def begin(self, n_factors: int, rng: np.random.Generator) -> Gaussian:
        """Factor analysis with no edges."""
        model = Gaussian.blank(self.observations.size, n_factors, rng)
        steps = 1 if not n_factors else 4 if self.observations.gaps else 2
        for _ in range(steps):
            S = self.observations.scatter(model)
            model = model.with_best_factors(S, 3) if n_factors else model
            model = self.refit(model, S, model.X.pattern)
        return model

    def refit(self, model: Gaussian, S: Scatter, edges: Pattern) -> Gaussian:
        model = model.with_edges(S.less(model.B), edges, self._loose)
        return model.with_best_factors(S, 2) if model.n_factors else model

    def settled(
        self, model: Gaussian, S: Scatter, edges: Pattern, most: int, error: float
    ) -> tuple[Gaussian, Scatter, bool]:
        """After at most this many steps of EM, and whether it came within `error` of its end."""
        if not (model.n_factors or self.observations.gaps):
            return self.refit(model, S, edges), S, True
        steps = em_steps(self.observations, model, S, edges, self._loose)
        for done in range(most):
            model, S, distance = next(steps)
            # A first step cannot tell how many like it are to come.
            is_settled = distance < (error if done else error / 2)
            if is_settled or self.must_stop():
                break
        return model, S, is_settled

    def run(self, model: Gaussian, rounds: int = _MOST_ROUNDS) -> Found:
        earlier = np.inf
        for done in range(min(rounds, _MOST_LARGE_ROUNDS) if self.is_large else rounds):
            with progress.within(f"round {done + 1}"):
                found = self.round(model)
            changed = _share_changed(found.edges, model.X.pattern)
            # Borderline edges can come and go for ever.
            if earlier * self._patience <= changed <= _WAVERS_BELOW / self._patience:
                found = replace(found, stands=True)
            model, earlier = found.model, changed
            if self.must_stop():
                return replace(found, is_cut_short=True)
            if found.stands:
                break
        return found

    def round(self, model: Gaussian) -> Found:
        model, S = self.observations.e_step(model)
        left = (S if self.permitted.allowed is not None else S.formed()).less(model.B)
        pattern = self.rule.with_expected(candidates(left, model.X, self.permitted, self.per_node))
        if self.caution.degree:
            pattern = self._holding_up(left, pattern, model)
        return self._tested(model, S, left, pattern)

    def confirmed(self, found: Found) -> Found:
        """With gaps, the edges that still pass once the gaps are filled by their own model.

        Cells that were filled along an edge speak for its lookalikes when it leaves. So the edges
        that a last round let in may rest on no data.
        """
        if not self.observations.gaps:
            return found
        for _ in range(_MOST_LARGE_ROUNDS if self.is_large else _MOST_ROUNDS):
            if self.must_stop() or not len(found.z):
                break
            model, S = self.observations.e_step(found.model)
            tested = found.edges
            again = self._tested(model, S, S.less(model.B), tested)
            found = replace(again, candidates=found.candidates)
            if _share_changed(found.edges, tested) <= _STANDS_BELOW:
                break
        return found

    def _tested(self, model: Gaussian, S: Scatter, left: Scatter, pattern: Pattern) -> Found:
        tests = Tests(left, pattern, self.observations, model, self.caution.background)
        passing = int(np.count_nonzero(tests.z > self.rule.threshold(S.size)))
        if self.observations.gaps:  # the tests are right only near the model that filled them
            tests.impose(pattern.is_in(model.X.pattern))
        self.rule.apply(tests, len(model.X.pairs) or min(passing, 2 * S.size))
        kept = tests.joined
        edges = pattern.subset(kept)
        changed = _share_changed(edges, model.X.pattern)
        model, S, is_settled = self.settled(model, S, edges, _ROUND_STEPS, _ROUND_ERROR)
        stands = is_settled and changed <= _STANDS_BELOW
        return Found(model, S, edges, tests.z[kept], tests.gain[kept], stands, False, pattern)

    def _holding_up(self, left: Scatter, pattern: Pattern, model: Gaussian) -> Pattern:
        """The pairs that keep their weight beside all the others."""
        settings = replace(self._loose, tol=_SCREENING_SHARE / self.observations.n**0.5)
        pairs, partial = partial_correlations(left, pattern, model, settings)
        z = partial * np.sqrt(self.observations.information(pairs).rows)
        threshold = self.rule.threshold(len(model.X.pairs))
        return pairs.subset(z > self.caution.degree * _BESIDE_ALL * threshold)


def _share_changed(edges: Pattern, earlier: Pattern) -> float:
    changed = np.setxor1d(edges.keys(), earlier.keys(), assume_unique=True)
    return len(changed) / max(len(edges.rows), 1)
