"""One p-value for whether groups differ at all.

One large change shows in the list of changes. Many small ones show in a sum: over the ties of the
pooled rows, which know no labels, of the squared differences in partial correlation. To first order
a partial correlation is a mean over rows, so the sum's null law comes from permuting blocks of rows
among the groups, and no graph is fitted again.
"""

from collections.abc import Iterator
from statistics import median_low
from typing import NamedTuple

import numpy as np

from ... import progress
from ...linalg import Pattern, Symmetric
from ...samples.rows import spans
from ...two_stage import Estimates
from ..inference.candidates import nearest_pairs
from ..model.observations import ScoredRows
from ..preprocessing.autocorrelation import BLOCK_LENGTH
from ..preprocessing.row_scale import FREEDOM
from ..selection.factors import most_factors
from ..selection.starts import up_to
from .part_model import signs_on
from .pooling import Group, common_variables, pooled_search, rows_of
from .strength import edge_signs

_PERMUTATIONS = 1999
_BLOCKS, _BLOCKS_A_GROUP = 120, 4  # whichever are more
_PARTNERS = 2  # each variable's most correlated ones count too: few rows show few ties
_LIKE_GAPS = 3.0  # over the root of the rows: shares of gaps that differ more would bias a mean


class PooledRows(NamedTuple):
    """The groups' rows under one model."""

    groups: list[Group]
    residuals: np.ndarray  # standardised
    shares: np.ndarray
    ties: Symmetric
    pairs: Pattern  # the ties, and each variable's nearest partners

    @staticmethod
    @progress.muted()
    def of(groups: list[Group]) -> "PooledRows | None":
        if len(variables := _with_like_gaps(groups, common_variables(groups))) < 2:
            return None
        signs = signs_on(groups[0].part, variables)
        search = pooled_search(groups[0], variables, [rows_of(g, variables, signs) for g in groups])
        count = min(median_low(g.part.model.n_factors for g in groups), most_factors(search))
        structure, pooled = search.run(up_to(search, count)), search.observations
        model = structure.model
        nearest = nearest_pairs(structure.S.less(model.B), search.permitted, _PARTNERS)
        assert isinstance(pooled, ScoredRows)
        U = pooled.residuals(model)[1]
        U = U / np.sqrt(np.maximum(U**2 @ pooled.shares, 1e-300))[:, None]
        return PooledRows(groups, U, pooled.shares, model.X, model.X.pattern.union(nearest))

    def influences(self, pairs: Pattern) -> Iterator[tuple[slice, np.ndarray]]:
        """Of each row on the partial correlations of some of the pairs at a time."""
        for span in spans(len(pairs.rows), len(self.shares)):
            a, b = self.residuals[pairs.rows[span]], self.residuals[pairs.cols[span]]
            yield span, ((a * b) @ self.shares)[:, None] * (a * a + b * b) / 2 - a * b

    def strengths(self, keeps_negative: bool) -> list[Estimates]:
        """For each group, the global strength in each of its blocks."""
        partial = self.ties.partial_correlations()
        signs = edge_signs(partial, keeps_negative)
        moves = (signs[span] @ own for span, own in self.influences(self.ties.pattern))
        of_rows = signs @ partial + sum(moves, np.zeros(len(self.shares)))
        starts, owner = _blocks(self.groups, len(self.shares))
        sizes, sums = (np.add.reduceat(self.shares * each, starts) for each in (1, of_rows))
        variance = np.cov(of_rows, aweights=self.shares) * np.add.reduceat(self.shares**2, starts)
        with np.errstate(divide="ignore", invalid="ignore"):
            values, variances = np.nan_to_num(sums / sizes), (variance + 1e-30) / sizes**2
        return [
            Estimates(values[None], np.where(owner == k, variances, np.inf)[None])
            for k in range(len(self.groups))
        ]


def difference_p_value(
    pooled: PooledRows | None, least_q: float, are_scaled: bool, seed: int
) -> float:
    """Each of the two tests has half of the level. The q-values of changes already allow for it."""
    of_sum = _permutation_p_value(pooled, are_scaled, np.random.default_rng(seed)) if pooled else 1
    return min(least_q, 2 * of_sum, 1.0)


def _permutation_p_value(pooled: PooledRows, are_scaled: bool, rng: np.random.Generator) -> float:
    groups = pooled.groups
    starts, owner = _blocks(groups, max(_BLOCKS, _BLOCKS_A_GROUP * len(groups)))
    products = _block_products(pooled, starts)
    first, second = np.nonzero(owner[:, None] == owner)
    share = 1 / np.bincount(owner)[owner[first]]
    # A group was standardised on its own rows, and a permuted one was not: hence Fisher's n - 3.
    rows = np.array([group.search.observations.n_rows for group in groups])
    observed = products[first, second] @ (share * (1 - 3 / rows)[owner[first]])
    if are_scaled:  # by each group's own model, which widens its errors as in Student's estimator
        observed /= (1 + 2 / (len(groups[0].part.active) + FREEDOM)) ** 2
    orders = (rng.permutation(len(owner)) for _ in range(_PERMUTATIONS))
    beyond = sum(int(products[order[first], order[second]] @ share >= observed) for order in orders)
    return (1 + beyond) / (1 + _PERMUTATIONS)


def _with_like_gaps(groups: list[Group], variables: np.ndarray) -> np.ndarray:
    if not len(variables):
        return variables
    parts = (rows_of(group, variables, np.ones(len(variables))).Z for group in groups)
    gaps, rows = zip(*((np.isnan(Z).mean(axis=1), Z.shape[1]) for Z in parts), strict=True)
    apart = np.abs(gaps - np.average(gaps, axis=0, weights=rows)) * np.sqrt(rows)[:, None]
    return variables[apart.max(axis=0) <= _LIKE_GAPS / 2]


def _blocks(groups: list[Group], most: int) -> tuple[np.ndarray, np.ndarray]:
    """The first pooled row and the group of each block. They are about equally long."""
    observations = [group.search.observations for group in groups]
    sizes = np.array([own.n_rows for own in observations])
    memory = max(own.rows.n / own.n for own in observations if isinstance(own, ScoredRows))
    length = max(sizes.sum() / most, BLOCK_LENGTH * memory if memory > 1 else 1)
    counts = np.maximum(np.rint(sizes / length), 1).astype(int)
    owner = np.repeat(np.arange(len(groups)), counts)
    rank = np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
    return (np.cumsum(sizes) - sizes)[owner] + rank * sizes[owner] // counts[owner], owner


def _block_products(pooled: PooledRows, starts: np.ndarray) -> np.ndarray:
    """Of each two blocks' standardised influences on the pairs' partial correlations."""
    shares = pooled.shares
    products, norms = np.zeros((len(starts),) * 2), np.sqrt(np.add.reduceat(shares**2, starts))
    for _, influence in pooled.influences(pooled.pairs):
        sums = np.add.reduceat(influence * shares, starts, axis=1) / norms
        sums /= np.maximum(np.linalg.norm(sums, axis=1), 1e-300)[:, None]
        products += sums.T @ sums
    return products
