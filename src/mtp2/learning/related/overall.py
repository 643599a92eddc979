"""One p-value for whether groups differ at all.

One large change shows in the list of changes. Many small ones show in a sum: over the ties of the
pooled rows, which know no labels, of the squared differences in partial correlation. To first order
a partial correlation is a mean over rows, so the sum's null law comes from permuting blocks of rows
among the groups, and no graph is fitted again.
"""

from statistics import median_low

import numpy as np

from ... import progress
from ...linalg import Pattern
from ...samples.rows import spans
from ..inference.candidates import nearest_pairs
from ..model.observations import ScoredRows
from ..preprocessing.autocorrelation import BLOCK_LENGTH
from ..preprocessing.row_scale import FREEDOM
from ..selection.factors import most_factors
from ..selection.starts import up_to
from .part_model import signs_on
from .pooling import Group, common_variables, pooled_search, rows_of

_PERMUTATIONS = 1999
_BLOCKS, _BLOCKS_A_GROUP = 120, 4  # whichever are more
_PARTNERS = 2  # each variable's most correlated ones count too: few rows show few ties
_LIKE_GAPS = 3.0  # over the root of the rows: shares of gaps that differ more would bias a mean


def difference_p_value(groups: list[Group], least_q: float, are_scaled: bool, seed: int) -> float:
    """Each of the two tests has half of the level. The q-values of changes already allow for it."""
    of_sum = _permutation_p_value(groups, are_scaled, np.random.default_rng(seed))
    return min(least_q, 2 * of_sum, 1.0)


@progress.muted()
def _permutation_p_value(groups: list[Group], are_scaled: bool, rng: np.random.Generator) -> float:
    if len(variables := _with_like_gaps(groups, common_variables(groups))) < 2:
        return 1.0
    signs = signs_on(groups[0].part, variables)
    search = pooled_search(groups[0], variables, [rows_of(g, variables, signs) for g in groups])
    count = min(median_low(group.part.model.n_factors for group in groups), most_factors(search))
    structure, pooled = search.run(up_to(search, count)), search.observations
    model = structure.model
    nearest = nearest_pairs(structure.S.less(model.B), search.permitted, _PARTNERS)
    assert isinstance(pooled, ScoredRows)
    starts, owner = _blocks(groups)
    residuals = pooled.residuals(model)[1]
    products = _block_products(residuals, pooled.shares, model.X.pattern.union(nearest), starts)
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


def _blocks(groups: list[Group]) -> tuple[np.ndarray, np.ndarray]:
    """The first pooled row and the group of each block. They are about equally long."""
    observations = [group.search.observations for group in groups]
    sizes = np.array([own.n_rows for own in observations])
    memory = max(own.rows.n / own.n for own in observations if isinstance(own, ScoredRows))
    length = sizes.sum() / max(_BLOCKS, _BLOCKS_A_GROUP * len(groups))
    length = max(length, BLOCK_LENGTH * memory if memory > 1 else 1)
    counts = np.maximum(np.rint(sizes / length), 1).astype(int)
    owner = np.repeat(np.arange(len(groups)), counts)
    rank = np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
    return (np.cumsum(sizes) - sizes)[owner] + rank * sizes[owner] // counts[owner], owner


def _block_products(
    residuals: np.ndarray, shares: np.ndarray, pairs: Pattern, starts: np.ndarray
) -> np.ndarray:
    """Of each two blocks' standardised influences on the pairs' partial correlations."""
    U = residuals / np.sqrt(np.maximum(residuals**2 @ shares, 1e-300))[:, None]
    products, norms = np.zeros((len(starts),) * 2), np.sqrt(np.add.reduceat(shares**2, starts))
    for span in spans(len(pairs.rows), len(shares)):
        a, b = U[pairs.rows[span]], U[pairs.cols[span]]
        influence = a * b - ((a * b) @ shares)[:, None] * (a * a + b * b) / 2
        sums = np.add.reduceat(influence * shares, starts, axis=1) / norms
        sums /= np.maximum(np.linalg.norm(sums, axis=1), 1e-300)[:, None]
        products += sums.T @ sums
    return products
