"""Fits of one data set at any alpha."""

import copy
import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from .. import progress
from ..errors import InputError
from ..inputs.options import FitOptions
from ..inputs.pairs import Permitted
from ..linalg import Pattern, Symmetric
from ..linalg.laplacian import pieces
from ..linalg.memory import require_dense
from ..problem.penalty import Penalty
from ..problem.signed.bounds import Side, signed_target
from ..problem.starts import feasible_part
from ..result import Result
from ..samples.moments import Moments
from ..solvers.driver import SETTLED, Outcome, Settings, approach, minimise
from ..solving import as_result
from .models import Laplacians, MMatrices

_PILOT_OFFSET = 1e-3  # the paper's
_SCAD_SHAPE, _MCP_SHAPE = 3.7, 3.0  # Fan and Li's, and the customary one
_MOST_REWEIGHTINGS = 200
# A search's tolerance, in times of `tol` and of a correlation's standard error. On stocks it left
# every graph of the path as it was, and moved their EBIC by under 1.
_SEARCH_FACTOR, _SHARE_OF_NOISE = 1e5, 0.035
_COLD_UP_TO = 1500
_SPARSE_SOLVERS = ("auto", "newton", "fpn", "pgd", "apgd", "pqn-lbfgs")


def settings_of(options: FitOptions) -> Settings:
    """The clock of `max_time` starts here, and runs through all solves of a fit."""
    limits = options.max_iter, options.max_time
    return Settings(options.solver, options.tol, *limits, n_jobs=options.n_jobs)


class Fitter:
    def __init__(
        self,
        moments: Moments,
        options: FitOptions,
        settings: Settings,
        permitted: Permitted,
        start: Symmetric | None = None,
    ) -> None:
        if options.solver not in _SPARSE_SOLVERS:
            require_dense(moments.size, 4, f"Solver {options.solver!r}")
        self.moments, self.options, self.settings, self._start = moments, options, settings, start
        self.permitted, self.is_rough = permitted, False
        self.is_laplacian = options.model == "laplacian"
        self.model = (
            Laplacians(moments, options.n_jobs) if self.is_laplacian else MMatrices(moments)
        )

    @cached_property
    def pilot(self) -> Outcome:
        """The MLE."""
        return self._solve(Penalty.flat(self.moments.size, 0.0), self._start, self._negative)

    @cached_property
    def _negative(self) -> Penalty:
        """The price of negative ties, which is plain l1 whatever the penalty on the others."""
        size, price = self.moments.size, self.options.negative_alpha
        if not isinstance(price, np.ndarray):
            return Penalty.flat(size, np.inf if price is None else price)
        rows, cols = (ends.astype(np.int32) for ends in np.nonzero(np.triu(price < np.inf, 1)))
        return Penalty(np.inf, Pattern(size, rows, cols), price[rows, cols])

    def for_search(self) -> "Fitter":
        """The same, for fits that guide a choice or are counted: looser, and not certified.

        It shares the pilot if that is known. Where the caller has chosen a method or a limit, and
        for the penalties and the model whose steps are less forgiving, it is this fitter itself.
        """
        options = self.options
        is_plain = (options.solver, options.max_iter, options.max_time) == ("auto", None, None)
        if not is_plain or self.is_laplacian or options.penalty in ("scad", "mcp"):
            return self
        noise, other = (self.moments.effective_samples or 1e4) ** -0.5, copy.copy(self)
        tol = min(_SEARCH_FACTOR * options.tol, _SHARE_OF_NOISE * noise)
        other.settings, other.is_rough = replace(self.settings, tol=max(tol, options.tol)), True
        return other

    @property
    def is_piloted(self) -> bool:
        options = self.options
        return options.penalty == "adaptive" or bool(options.forbid_below) or self._folds_the_pilot

    @property
    def _folds_the_pilot(self) -> bool:
        """SCAD and MCP start from the l1 fit, but for a Laplacian that is denser than the MLE."""
        return self.is_laplacian and self.options.penalty in ("scad", "mcp")

    def fit(self, alpha: float, start: Symmetric | None = None) -> Outcome:
        outcome = self.select(alpha, start)
        return self.refitted(outcome) if self.options.refit and alpha else outcome

    def select(self, alpha: float, start: Symmetric | None = None) -> Outcome:
        """The penalised fit, before any refit."""
        kind, threshold = self.options.penalty, self.options.forbid_below
        if not alpha and not threshold:
            return self.pilot
        # Few digits come sooner from a cold start, where sweeps work in single precision.
        start = None if self.is_rough and self.moments.size <= _COLD_UP_TO else start or self._start
        penalty = Penalty.flat(self.moments.size, alpha)
        if self.is_piloted and self.pilot.status not in SETTLED:
            start = self.pilot.X  # so that the result is worth resuming from
        if kind == "adaptive" and alpha:
            X = self.pilot.X
            slopes = alpha / (_PILOT_OFFSET + self.model.sizes(X))
            penalty = Penalty(alpha / _PILOT_OFFSET, X.pattern, slopes)
        elif self._folds_the_pilot:
            penalty = self._tangent(alpha, self.pilot.X)
        outcome = self._solve_thresholded(penalty, start)
        if kind in ("scad", "mcp") and alpha:
            outcome = self._reweighted(alpha, penalty, outcome)
        return _after(self.pilot, outcome) if self.is_piloted else outcome

    def refitted(self, outcome: Outcome) -> Outcome:
        """The MLE on the support of a fit."""
        X, free = outcome.X, Penalty.flat(self.moments.size, 0.0)
        positive, negative = (
            free.allowing_only(X.pattern.subset(s * X.pairs < 0)) for s in (1, -1)
        )
        return _after(outcome, self._solve(positive, X, negative))

    def objective(self, outcome: Outcome) -> float:
        """Of an unpenalised fit."""
        if not math.isnan(outcome.certificate.objective):
            return outcome.certificate.objective
        return self.model.loss(outcome.X, self.moments.screener.source, self.moments.std)

    def largest_alpha(self) -> float:
        """From here up the graph is empty. A Laplacian never is: there the penalty dominates."""
        adaptive = self.options.penalty == "adaptive"
        if self.is_laplacian:
            # An adaptive alpha competes with a weight times its Gamma, which is at most 1.
            sizes = self.model.sizes(self.pilot.X)
            return 1.0 if adaptive or not len(sizes) else float(np.quantile(sizes, 0.9))
        target = self.model.screener.target(
            self.permitted.restrict(self._thresholded(Penalty.flat(self.moments.size, 0.0)))
        )
        pattern = target.strongest(1)
        if adaptive:
            pattern = pattern.union(self.pilot.X.pattern)
        reach = target.at(pattern)[pattern.size :]
        if adaptive:
            reach *= _PILOT_OFFSET - np.minimum(self.pilot.X.on(pattern)[pattern.size :], 0)
        return float(reach.max(initial=0.0)) * (1 + 1e-9)

    def _thresholded(self, penalty: Penalty) -> Penalty:
        if not self.options.forbid_below:
            return penalty
        X = self.pilot.X
        strong = X.pattern.subset(np.abs(X.pairs) >= self.options.forbid_below)
        if self.is_laplacian and (count := pieces(strong)[0]) > 1:
            raise InputError(
                f"The MLE's edges with a weight from {self.options.forbid_below:g} up leave the "
                f"variables in {count:,} pieces, and a Laplacian must connect them all. Lower "
                "forbid_below."
            )
        return penalty.allowing_only(strong)

    def _tangent(self, alpha: float, X: Symmetric) -> Penalty:
        sizes = self.model.sizes(X)
        if self.options.penalty == "scad":
            slopes = np.clip((_SCAD_SHAPE * alpha - sizes) / (_SCAD_SHAPE - 1), 0, alpha)
        else:
            slopes = np.maximum(alpha - sizes / _MCP_SHAPE, 0)
        return Penalty(alpha, X.pattern, slopes)

    def _reweighted(self, alpha: float, penalty: Penalty, outcome: Outcome) -> Outcome:
        """Replace the folded concave penalty by its tangent at the last fit, until it settles."""
        for _ in range(_MOST_REWEIGHTINGS):
            tangent = self._tangent(alpha, outcome.X)
            moved = np.abs(tangent.values - penalty.at(outcome.X.pattern)).max(initial=0.0)
            if moved <= 1e-4 * alpha or outcome.status not in SETTLED:
                return outcome
            penalty = tangent
            outcome = self._solve_thresholded(penalty, outcome.X)
        return outcome._replace(status="stalled")

    def _solve_thresholded(self, penalty: Penalty, start: Symmetric | None) -> Outcome:
        return self._solve(self._thresholded(penalty), start, self._thresholded(self._negative))

    def _solve(self, penalty: Penalty, start: Symmetric | None, negative: Penalty) -> Outcome:
        screener, penalty = self.model.screener, self.permitted.restrict(penalty)
        if self.options.negative_alpha is None:
            target = screener.target(penalty)
        else:
            above = Side(screener.source, self.permitted.restrict(negative), -1.0)
            target = signed_target(Side(screener.source, penalty), above, self.moments.names)
        progress.report("solving")
        start = start and feasible_part(start, target)
        if self.is_rough:
            return approach(target, self.settings, start)
        return self.model.from_solver(
            minimise(target, self.settings, start, self.model.solver_offset)
        )

    def result(self, outcome: Outcome) -> Result:
        """In the units of the data."""
        return as_result(outcome, self.settings, self.model.scale, self.model.offset)


def _after(earlier: Outcome, outcome: Outcome) -> Outcome:
    """A fit that rests on an unfinished one is unfinished too."""
    return outcome if earlier.status in SETTLED else outcome._replace(status=earlier.status)
