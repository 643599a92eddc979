"""The gaps of a series, given all its known cells. It is one sparse least-squares problem.

Each row's shock is linear in that row and a few before it. So the precision of the gaps has an
entry only for two gaps that enter one shock, and its factor gives their means and variances
exactly.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from mtp2.gaussian.definite import Dense, Sparse
from mtp2.linalg import Plan, Symmetric
from mtp2.linalg.symmetric import look_up


class Terms(NamedTuple):
    """Gap `gap` enters the shock of row `row` by column `column` of the design."""

    row: np.ndarray
    gap: np.ndarray
    column: np.ndarray


def bridged(
    shape: Dense | Sparse,
    design: Any,
    terms: Terms,
    weights: np.ndarray,
    pull: np.ndarray,
    prior: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Each gap's step to its mean, and its variance.

    `shape` is the law of the shocks, and `weights` what each row's counts for. `pull` is the slope
    of minus the log density at the gaps' present values, and `prior` a further precision of each.
    """
    used, column = np.unique(terms.column, return_inverse=True)
    terms, design, count = terms._replace(column=column), design[:, used], len(pull)
    if isinstance(shape, Sparse):
        terms, products, extra = _with_factors(shape, design, terms, count)
        pull, prior = np.r_[pull, np.zeros(extra)], np.r_[prior, np.ones(extra)]
    terms = Terms(*np.array(terms)[:, np.lexsort((terms.gap, terms.row))])
    if isinstance(shape, Sparse):
        first, second, values = _sparse_pairs(terms, products)
    else:
        first, second = _all_pairs(terms.row)
        values = (design.T @ shape.times(design))[terms.column[first], terms.column[second]]
    ends = terms.gap[first].astype(np.int32), terms.gap[second].astype(np.int32)
    upper = sp.csr_array((values * weights[terms.row[first]], ends), (len(pull),) * 2)
    precision = Symmetric.from_matrix(upper)
    precision.diagonal[:] += prior
    factor = Plan(precision.pattern).factor()
    while factor.factorise(precision.values) == -np.inf:  # by rounding, among near copies
        precision.diagonal[:] += 1e-10 * precision.diagonal.max()
    return -factor.solve(pull)[:count], factor.inverse()[:count]


def _all_pairs(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of places in a sorted array that have one value, with the first no later than the second."""
    places = np.arange(len(rows))
    counts = np.searchsorted(rows, rows, "right") - places
    first = np.repeat(places, counts)
    return first, np.arange(len(first)) - np.repeat(np.cumsum(counts) - counts - places, counts)


def _with_factors(
    shape: Sparse, design: Any, terms: Terms, count: int
) -> tuple[Terms, sp.csr_array, int]:
    """Each shock's factors are further unknowns, which keeps the precision sparse. With the
    products of the design's columns, above the diagonal at least, and the number of those
    unknowns."""
    (X, L), rows = shape.parts(), np.unique(terms.row)
    pulled, k = X @ L, L.shape[1]
    blocks = [
        [design.T @ X @ design, sp.csr_array(-design.T @ pulled)],
        [None, sp.csr_array(L.T @ pulled)],
    ]
    unknowns = np.arange(k * len(rows))
    own = np.repeat(rows, k), count + unknowns, design.shape[1] + np.tile(np.arange(k), len(rows))
    return (
        Terms(*np.c_[np.array(terms), np.array(own)]),
        sp.block_array(blocks, format="csr"),
        len(unknowns),
    )


def _sparse_pairs(terms: Terms, products: sp.csr_array) -> tuple[np.ndarray, ...]:
    entries, keys = products[terms.column].tocoo(), terms.row * products.shape[1] + terms.column
    order = np.argsort(keys)
    wanted = terms.row[entries.row] * products.shape[1] + entries.col
    second = look_up(keys[order], order, wanted, -1).astype(int)
    is_kept = second >= entries.row
    return entries.row[is_kept], second[is_kept], entries.data[is_kept]
