"""The one route from correlations and a penalty to T.

Correlations that are not held are computed a strip at a time, with no p x p array.
"""

from typing import NamedTuple

import numpy as np

from .. import progress
from ..linalg import Pattern
from ..linalg.memory import require_memory
from ..parallel import each
from .held import Held
from .laplacian.variogram import Variogram
from .penalty import Penalty
from .screening import Correlations, Names, require_minimiser, screen
from .target import Candidates, Target, strip_groups, strips
from .top_k import TopK

__all__ = ["Correlations", "Screener", "Streamed", "Survey"]

_STRONGEST = 8
# A source may `sift` the pairs above a level more quickly than it computes them all.
_SIFTED_FROM, _STRIPS_AT_ONCE = 4000, 4


class Survey(NamedTuple):
    """One pass over all correlations, less a constant."""

    constant: float
    kept: Candidates  # all that stay positive, or each node's largest if they are too many
    total: int
    lowest: float  # the most negative correlation; NaN for those that `solve` holds

    @property
    def complete(self) -> bool:
        return len(self.kept.pairs) == self.total

    def serves(self, constant: float) -> bool:
        return constant in (self.constant, np.inf) or (self.complete and self.constant <= constant)


class Screener:
    """Makes T for any penalty, and passes over the correlations as seldom as it can.

    It lists the candidates if there are at most `budget`, and streams them otherwise.

    For the model "laplacian" units matter: `scale` is 1 / each standard deviation, 1 by default.
    Penalties stay on the correlation scale, and the minimiser is in the variables' units.
    """

    def __init__(
        self,
        source: Correlations,
        budget: int,
        names: Names,
        n_jobs: int | None,
        model: str = "mtp2",
        scale: np.ndarray | None = None,
    ) -> None:
        self._variogram: Variogram | None = None
        if model == "laplacian" and isinstance(source, Held):
            self._variogram = Variogram(source, source.diagonal(), np.ones(source.size), names)
        elif model == "laplacian":
            spreads = np.ones(source.size) if scale is None else 1 / np.asarray(scale, float)
            self._variogram = Variogram(source, spreads**2, spreads, names)
        self.source, self._budget, self._names, self._n_jobs = source, budget, names, n_jobs
        self._survey: Survey | None = None

    def survey(self, constant: float = np.inf) -> Survey:
        """A survey that holds what is above the constant; by default any will do."""
        known, size = self._survey, self.source.size
        if known and known.serves(constant):
            return known
        if isinstance(self.source, Held):
            kept = self.source.positive()
            self._survey = Survey(0.0, kept, len(kept.pairs), np.nan)
            return self._survey
        constant = 0.0 if size * (size - 1) <= 2 * self._budget else min(constant, 0.99)
        tasks = [(self.source, constant, self._budget, g) for g in strip_groups(size, self._n_jobs)]
        gathered = _Gathering(size, constant, self._budget)
        for part in each(_survey_strips, tasks, self._n_jobs):
            gathered.add(part)
        self._survey = gathered.result()
        return self._survey

    def target(self, penalty: Penalty, in_pieces: bool = False) -> Target:
        """`in_pieces` lets the allowed pairs leave pieces, each with a Laplacian of its own."""
        if self._variogram:
            return self._variogram.target(penalty, self._budget, self._n_jobs, in_pieces)
        listed = self._listed(penalty)
        if penalty.constant >= 1:
            require_minimiser(listed, self._names)
            return listed
        survey = self.survey(penalty.constant)
        rest = survey.kept
        if penalty.constant > survey.constant:
            rest = Candidates(rest.pattern, rest.pairs - (penalty.constant - survey.constant))
            rest = rest.subset(rest.pairs > 0)
        merged = _merged(rest.without(penalty.pattern), listed)
        require_minimiser(merged, self._names)
        if survey.complete:
            return merged
        return Streamed(self.source, penalty, merged, survey.total, self._names)

    def _listed(self, penalty: Penalty) -> Candidates:
        """The candidates among the pairs that have a penalty of their own."""
        known, possible = self._survey, penalty.values < np.inf
        pattern = penalty.pattern if possible.all() else penalty.pattern.subset(possible)
        if not len(pattern.rows):
            return Candidates(pattern, np.empty(0))
        if known and known.complete and known.constant == 0:
            correlations = known.kept.at(pattern)[pattern.size :]
        else:
            correlations = self.source.at(pattern)
        pairs = correlations - penalty.values[possible]
        return Candidates(pattern, pairs).subset(pairs > 0)


def _merged(first: Candidates, second: Candidates) -> Candidates:
    if not len(second.pairs):
        return first
    both = Candidates.join([first, second])
    return both.subset(np.argsort(both.pattern.keys(), kind="stable"))


class _Gathering:
    def __init__(self, size: int, constant: float, budget: int) -> None:
        self._constant, self._budget = constant, budget
        self._parts: list[Candidates] = []
        self._top = TopK(size, _STRONGEST)
        self._count, self._lowest = 0, 0.0

    def add(self, part: Survey) -> None:
        self._parts.append(part.kept)
        self._count, self._lowest = self._count + part.total, min(self._lowest, part.lowest)
        if self._count > self._budget:
            for kept in self._parts:
                self._top.offer(kept.pattern, kept.pairs)
            self._parts = []

    def result(self) -> Survey:
        kept = Candidates.join(self._parts) if self._parts else Candidates(*self._top.pairs())
        return Survey(self._constant, kept, self._count, self._lowest)


def _survey_strips(
    source: Correlations, constant: float, budget: int, ranges: list[tuple[int, int]]
) -> Survey:
    gathered, ones = _Gathering(source.size, constant, budget), np.ones(source.size)
    sift = getattr(source, "sift", None) if constant and source.size >= _SIFTED_FROM else None
    while sift and ranges:
        start, stop = ranges[0][0], ranges[:_STRIPS_AT_ONCE][-1][1]
        progress.report("correlating variables", start, source.size)
        if (found := sift(start, stop, constant)) is None:
            break
        kept = Candidates(found[0], source.at(found[0]) - constant)
        kept, ranges = kept.subset(kept.pairs > 0), ranges[_STRIPS_AT_ONCE:]
        gathered.add(Survey(constant, kept, len(kept.pairs), found[1]))
    for start, stop in ranges:
        progress.report("correlating variables", start, source.size)
        block = source.block(start, stop)
        kept = screen(block, start, constant, ones)
        gathered.add(Survey(constant, kept, len(kept.pairs), float(block.min())))
    return gathered.result()


class Streamed:
    """T with too many candidates to list. `largest` holds each node's largest."""

    model = "mtp2"

    def __init__(
        self, source: Correlations, penalty: Penalty, largest: Candidates, count: int, names: Names
    ) -> None:
        self.size = source.size
        self._source, self._penalty, self._largest = source, penalty, largest
        self._count, self._names = count, names

    def strip(self, start: int, stop: int) -> Candidates:
        block, (constant, (_, rows, cols), values) = self._source.block(start, stop), self._penalty
        own = slice(*np.searchsorted(rows, np.array([start, stop], np.int32)))
        block[rows[own] - start, cols[own] - start] += constant - values[own]
        candidates = screen(block, start, constant, np.ones(self.size))
        require_minimiser(candidates, self._names)
        return candidates

    def at(self, pattern: Pattern) -> np.ndarray:
        pairs = np.maximum(self._source.at(pattern) - self._penalty.at(pattern), 0)
        return np.concatenate([np.ones(self.size), pairs])

    def strongest(self, count: int) -> Pattern:
        return self._largest.strongest(count)

    def explicit(self) -> Candidates:
        require_memory(
            100.0 * self._count,
            f"Listing all {self._count:,} candidate pairs, as this solver does,",
            "Use solver 'auto' or 'newton', or raise alpha.",
        )
        return Candidates.join([self.strip(*span) for span in strips(self.size)])
