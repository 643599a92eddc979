"""The maximum likelihood estimate on given ties, through the one reduction and driver."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...linalg import Pattern, Symmetric
from ...problem.penalty import Penalty
from ...problem.signed.bounds import Side, signed_target
from ...problem.starts import feasible_part
from ...problem.streaming import Screener
from ...problem.target import Target
from ...samples.scatter import Scatter
from ...solvers.driver import Outcome, Settings, approach, minimise

_CEILING = 1 - 1e-9
_INNER_TOL = 1e-3  # far below the sampling noise of a correlation
_INNER_STEPS = 100  # four times the usual; only ties of both signs among near copies take more


class Ties(NamedTuple):
    """The pairs whose partial correlation may be positive, and those whose may be negative."""

    positive: Pattern
    negative: Pattern

    @staticmethod
    def of(pattern: Pattern, strengths: np.ndarray) -> "Ties":
        return Ties(pattern.subset(strengths > 0), pattern.subset(strengths < 0))

    @staticmethod
    def in_matrix(X: Symmetric) -> "Ties":
        return Ties.of(X.pattern, -X.pairs)

    @staticmethod
    def only_positive(pattern: Pattern) -> "Ties":
        return Ties(pattern, Symmetric.identity(pattern.size).pattern)

    @property
    def pattern(self) -> Pattern:
        return self.positive.union(self.negative) if len(self.negative.rows) else self.positive

    def union(self, other: "Ties") -> "Ties":
        return Ties(self.positive.union(other.positive), self.negative.union(other.negative))


class OnPattern:
    """The correlations of a scatter, for the reduction. Only listed pairs are ever asked for."""

    def __init__(self, S: Scatter) -> None:
        self.size, self._S = S.size, S
        self.scale = S.diagonal() ** -0.5

    def at(self, pattern: Pattern) -> np.ndarray:
        pairs = self._S.at(pattern)[self.size :]
        pairs *= self.scale[pattern.rows] * self.scale[pattern.cols]
        return np.clip(pairs, -_CEILING, _CEILING)

    def block(self, start: int, stop: int) -> np.ndarray:
        rows, cols = np.nonzero(np.arange(start, stop)[:, None] < np.arange(start, self.size))
        block = np.zeros((stop - start, self.size - start))
        ends = (rows + start).astype(np.int32), (cols + start).astype(np.int32)
        block[rows, cols] = self.at(Pattern(self.size, *ends))
        return block


def certified_mle(
    S: Scatter, ties: Ties, settings: Settings, start: Symmetric | None, kind: str = "mtp2"
) -> tuple[Outcome, np.ndarray]:
    """On the correlation scale, with 1 / sqrt(S_ii)."""
    target, start, scale = _problem_on(S, ties, start, kind)
    return minimise(target, settings, start), scale


def approximate_mle(
    S: Scatter, ties: Ties, settings: Settings, start: Symmetric, solver: str = "newton"
) -> Symmetric:
    """For an inner step, in the units of S. Of the settings only the deadline counts."""
    target, near, scale = _problem_on(S, ties, start, "mtp2")
    solver = "auto" if target.model == "signed" else solver
    loose = replace(settings, tol=_INNER_TOL, solver=solver, max_iter=_INNER_STEPS, n_jobs=None)
    return approach(target, loose, near).X.scaled(scale)


def _problem_on(
    S: Scatter, ties: Ties, start: Symmetric | None, kind: str
) -> tuple[Target, Symmetric | None, np.ndarray]:
    source = OnPattern(S)
    below, above = (Penalty.flat(S.size, 0.0).allowing_only(pairs) for pairs in ties)
    if len(ties.negative.rows):
        target: Target = signed_target(Side(source, below), Side(source, above, -1.0), None)
    else:
        target = Screener(source, 0, None, None, kind).target(below, in_pieces=True)
    if start is None or not len(start.pairs):
        return target, None, source.scale
    return target, feasible_part(start.scaled(1 / source.scale), target), source.scale
