"""Whether groups differ in global strength, the sum of the sizes of the partial correlations.

A graph's own sum grows with its rows, which find more edges. So all groups are measured on the
edges of the pooled rows, which know no labels. To first order that sum is a mean over subjects or
blocks of rows, and the means are compared by t tests.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ... import progress
from ...errors import InputError
from ...linalg import Pattern
from ...samples.rows import spans
from ...solvers.driver import Settings
from ...two_stage import Estimates, difference
from ..model.em import e_step
from ..model.likelihood import Ties
from ..model.observations import ScoredRows
from ..model.parameters import Parameters


class UnderOneModel(NamedTuple):
    """The rows of all groups, in runs that each belong to one group and one unit."""

    observations: ScoredRows
    model: Parameters
    starts: np.ndarray
    group: np.ndarray
    unit: np.ndarray

    def influences(self, pairs: Pattern) -> Iterator[tuple[slice, np.ndarray]]:
        """Of each row on the partial correlations, for some of the pairs at a time."""
        U, shares = self.observations.residuals(self.model)[1], self.observations.shares
        U = U / np.sqrt(np.maximum(U**2 @ shares, 1e-300))[:, None]
        for span in spans(len(pairs.rows), len(shares)):
            a, b = U[pairs.rows[span]], U[pairs.cols[span]]
            yield span, a * b - ((a * b) @ shares)[:, None] * (a * a + b * b) / 2


@progress.muted()
def strength_test(
    pooled: UnderOneModel, keeps_negative: bool, compared: Iterable[tuple[int, int]]
) -> tuple[list[float], float]:
    """Those of the groups, and a p-value, which is Bonferroni's over the comparisons."""
    partial, groups = pooled.model.X.partial_correlations(), range(pooled.group.max() + 1)
    signs = np.sign(partial) * ((partial > 0) | keeps_negative)
    sums = _first_order(pooled, signs)
    p_values = [difference(sums[j], sums[k])[0].p_values()[0] for j, k in compared]
    strengths = [float(signs @ _fitted_again(pooled, k)) for k in groups]
    return strengths, float(min(min(p_values, default=1.0) * len(p_values), 1.0))


def _first_order(pooled: UnderOneModel, signs: np.ndarray) -> list[Estimates]:
    """For each group, how far each unit moves the sum. A row counts for the edges that it has."""
    pairs, shares = pooled.model.X.pattern, pooled.observations.shares
    seen, moves = ~np.isnan(pooled.observations.rows.Z), np.zeros(len(shares))
    for span, own in pooled.influences(pairs):
        both = seen[pairs.rows[span]] & seen[pairs.cols[span]]
        mean = (own * both) @ shares / np.maximum(both @ shares, 1e-300)
        moves += signs[span] @ ((own - mean[:, None]) * both)
    sizes, sums, squares = (
        np.add.reduceat(shares * each, pooled.starts) for each in (1, moves, shares)
    )
    shape, has_rows = (pooled.group.max() + 1, 1, pooled.unit.max() + 1), sizes > 0
    values, variances = np.zeros(shape), np.full(shape, np.inf)
    cells = pooled.group[has_rows], 0, pooled.unit[has_rows]
    values[cells] = sums[has_rows] / sizes[has_rows]
    variances[cells] = (moves**2 @ shares + 1e-30) * squares[has_rows] / sizes[has_rows] ** 2
    return list(map(Estimates, values, variances))


def _fitted_again(pooled: UnderOneModel, k: int) -> np.ndarray:
    """The partial correlations of one group. NaN if its rows are too few for ties of both signs."""
    rows, model = pooled.observations.rows, pooled.model
    is_own = np.repeat(pooled.group == k, np.diff(pooled.starts, append=len(rows.weights)))
    rows = rows._replace(Z=rows.Z.compress(is_own, axis=1), weights=rows.weights[is_own])
    own = ScoredRows(rows._replace(autocorrelations=None, subjects=None), hold=False)
    S = e_step(own, model)[1]
    fitted = model.with_best_factors(S, 2) if model.n_factors else model
    try:
        fitted = fitted.with_best_ties(S, Ties.in_matrix(model.X), Settings())
    except InputError:
        return np.full(len(model.X.pairs), np.nan)
    return fitted.X.partial_correlations(model.X.pattern)
