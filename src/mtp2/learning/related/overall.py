"""One p-value for whether groups differ at all.

One large change shows in the list of changes. Many small ones show in a sum: over the ties of the
pooled rows, which know no labels, of the squared differences in partial correlation. To first order
a partial correlation is a mean over rows, so the sum's null law comes from permuting blocks of rows
among the groups, and no graph is fitted again.
"""

from statistics import median_low
from typing import NamedTuple

import numpy as np

from ... import progress
from ...linalg import Pattern
from ...samples.blocks import BLOCK_LENGTH, equal_blocks
from ..inference.candidates import nearest_pairs
from ..model.observations import ScoredRows
from ..preprocessing.row_scale import FREEDOM
from ..selection.factors import most_factors
from ..selection.starts import up_to
from .part_model import signs_on
from .pooling import Group, common_variables, pooled_search, rows_of
from .strength import UnderOneModel

_PERMUTATIONS = 1999
_BLOCKS, _BLOCKS_A_GROUP = 120, 4  # whichever are more
_MOST_UNITS = 10_000  # in the t tests of global strength, which gain nothing from more
_PARTNERS = 2  # each variable's most correlated ones count too: few rows show few ties
_LIKE_GAPS = 3.0  # over the root of the rows: shares of gaps that differ more would bias a mean


class PooledRows(NamedTuple):
    groups: list[Group]
    rows: UnderOneModel  # in the shortest blocks that their memory allows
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
        starts, owner = _blocks(groups, _MOST_UNITS)
        rows = UnderOneModel(pooled, model, starts, owner, np.arange(len(owner)))
        return PooledRows(groups, rows, model.X.pattern.union(nearest))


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
    return equal_blocks(sizes, np.maximum(np.rint(sizes / length), 1).astype(int))


def _block_products(pooled: PooledRows, starts: np.ndarray) -> np.ndarray:
    """Of each two blocks' standardised influences on the pairs' partial correlations."""
    shares = pooled.rows.observations.shares
    products, norms = np.zeros((len(starts),) * 2), np.sqrt(np.add.reduceat(shares**2, starts))
    for _, influence in pooled.rows.influences(pooled.pairs):
        sums = np.add.reduceat(influence * shares, starts, axis=1) / norms
        sums /= np.maximum(np.linalg.norm(sums, axis=1), 1e-300)[:, None]
        products += sums.T @ sums
    return products
