"""Fits of one data set at any alpha, on the correlation scale."""

from functools import cached_property

import numpy as np

from ... import progress
from ...linalg import Symmetric
from ...linalg.memory import require_dense
from ...problem.penalty import Penalty
from ...problem.starts import feasible_part
from ...samples.moments import Moments
from ...solvers.driver import SETTLED, Outcome, Settings, minimise
from ...solving import objective_offset
from ..options import Options
from ..pairs import Permitted

_PILOT_OFFSET = 1e-3  # the paper's
_SCAD_SHAPE, _MCP_SHAPE = 3.7, 3.0  # Fan and Li's, and the customary one
_MOST_REWEIGHTINGS = 200
_SPARSE_SOLVERS = ("auto", "newton", "fpn", "pgd", "apgd", "pqn-lbfgs")


def settings_of(options: Options) -> Settings:
    """The clock of `max_time` starts here, and runs through all solves of a fit."""
    limits = options.max_iter, options.max_time
    return Settings(options.solver, options.tol, *limits, n_jobs=options.n_jobs)


class Fitter:
    def __init__(
        self,
        moments: Moments,
        options: Options,
        settings: Settings,
        permitted: Permitted,
        start: Symmetric | None = None,
    ) -> None:
        if options.solver not in _SPARSE_SOLVERS:
            require_dense(moments.size, 4, f"Solver {options.solver!r}")
        self.moments, self.options, self.settings, self._start = moments, options, settings, start
        self.permitted = permitted
        self.offset = objective_offset(1 / np.where(moments.std > 0, moments.std, 1.0))

    @cached_property
    def pilot(self) -> Outcome:
        """The MLE."""
        return self._solve(Penalty.flat(self.moments.size, 0.0), self._start)

    @property
    def is_piloted(self) -> bool:
        return self.options.penalty == "adaptive" or bool(self.options.forbid_below)

    def fit(self, alpha: float, start: Symmetric | None = None) -> Outcome:
        outcome = self.select(alpha, start)
        return self.refitted(outcome) if self.options.refit and alpha else outcome

    def select(self, alpha: float, start: Symmetric | None = None) -> Outcome:
        """The penalised fit, before any refit."""
        kind, threshold = self.options.penalty, self.options.forbid_below
        if not alpha and not threshold:
            return self.pilot
        start = start or self._start
        penalty = Penalty.flat(self.moments.size, alpha)
        if self.is_piloted and self.pilot.status not in SETTLED:
            start = self.pilot.X  # so that the result is worth resuming from
        if kind == "adaptive" and alpha:
            X = self.pilot.X
            penalty = Penalty(alpha / _PILOT_OFFSET, X.pattern, alpha / (_PILOT_OFFSET - X.pairs))
        outcome = self._solve(self._thresholded(penalty), start)
        if kind in ("scad", "mcp") and alpha:
            outcome = self._reweighted(alpha, penalty, outcome)
        return _after(self.pilot, outcome) if self.is_piloted else outcome

    def refitted(self, outcome: Outcome) -> Outcome:
        """The MLE on the support of a fit."""
        penalty = Penalty.flat(self.moments.size, 0.0).allowing_only(outcome.X.pattern)
        return _after(outcome, self._solve(penalty, outcome.X))

    def largest_alpha(self) -> float:
        """From here up the graph is empty."""
        adaptive = self.options.penalty == "adaptive"
        target = self.moments.screener.target(
            self.permitted.restrict(self._thresholded(Penalty.flat(self.moments.size, 0.0)))
        )
        pattern = target.strongest(1)
        if adaptive:
            pattern = pattern.union(self.pilot.X.pattern)
        reach = target.at(pattern)[pattern.size :]
        if adaptive:
            reach *= _PILOT_OFFSET - self.pilot.X.on(pattern)[pattern.size :]
        return float(reach.max(initial=0.0)) * (1 + 1e-9)

    def _thresholded(self, penalty: Penalty) -> Penalty:
        if not self.options.forbid_below:
            return penalty
        X = self.pilot.X
        return penalty.allowing_only(X.pattern.subset(-X.pairs >= self.options.forbid_below))

    def _reweighted(self, alpha: float, penalty: Penalty, outcome: Outcome) -> Outcome:
        """Replace the folded concave penalty by its tangent, from the l1 fit, until it settles."""
        for _ in range(_MOST_REWEIGHTINGS):
            sizes = -outcome.X.pairs
            if self.options.penalty == "scad":
                slopes = np.clip((_SCAD_SHAPE * alpha - sizes) / (_SCAD_SHAPE - 1), 0, alpha)
            else:
                slopes = np.maximum(alpha - sizes / _MCP_SHAPE, 0)
            moved = np.abs(slopes - penalty.at(outcome.X.pattern)).max(initial=0.0)
            if moved <= 1e-4 * alpha or outcome.status not in SETTLED:
                return outcome
            penalty = Penalty(alpha, outcome.X.pattern, slopes)
            outcome = self._solve(self._thresholded(penalty), outcome.X)
        return outcome._replace(status="stalled")

    def _solve(self, penalty: Penalty, start: Symmetric | None) -> Outcome:
        target = self.moments.screener.target(self.permitted.restrict(penalty))
        progress.report("solving")
        return minimise(target, self.settings, start and feasible_part(start, target), self.offset)


def _after(earlier: Outcome, outcome: Outcome) -> Outcome:
    """A fit that rests on an unfinished one is unfinished too."""
    return outcome if earlier.status in SETTLED else outcome._replace(status=earlier.status)
