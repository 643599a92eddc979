"""Testing which edges differ between two graphs whose rows are independent.

Both are fitted again on the union of their edges, with the same number of factors. What is tested
is the partial correlation: a weight also moves when an edge nearby changes a node's variance.

The union was chosen on the same rows, so the q-values count every pair that could have entered it.
A pair that is an edge in neither graph is fitted at zero or above, so it differs by d only if one
of its two estimates exceeds d alone. That is rare, unless one graph has far fewer rows.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr

from ... import progress
from ...graph.edges import named_ends
from ...linalg import Pattern
from ..inference.search import Search
from .part_model import PartModel, moved, signs_on
from .refits import Refit

# Two graphs with no difference beyond this z are not fitted with more care: none would be listed.
_WORTH_A_LOOK = 3.2
# As for edges, p-values are multiplied by this. It also covers true edges that neither graph found.
_MARGIN = 2.0
GRID = np.linspace(0, 37, 741)  # of z, as far as its tail is a normal float


class Compared(NamedTuple):
    ends: np.ndarray  # the positions of each pair's variables among all
    weights: np.ndarray  # in each of the two graphs
    partial_correlations: np.ndarray
    z: np.ndarray
    by_chance: np.ndarray  # how many pairs would exceed each z of the grid if nothing differed


@progress.muted()
def compared(first: tuple[Search, PartModel], second: tuple[Search, PartModel]) -> Compared:
    (_, one), (_, other) = first, second
    common = np.intersect1d(_undisturbed(one, other.active), _undisturbed(other, one.active))
    if len(common) < 2:
        none = np.empty((0, 2))
        return Compared(none.astype(int), none, none, np.empty(0), 0 * GRID)
    own = [moved(part.edges, part.active, common)[0] for part in (one, other)]
    pairs = own[0].union(own[1])
    a, b = Refit(*first, other, pairs, common), Refit(*second, one, pairs, common)
    signs = np.array([signs_on(part, common) for part in (one, other)])
    sign = _to_one_direction(signs[:, pairs.rows] * signs[:, pairs.cols], pairs, own)
    error = np.sqrt(a.variance + b.variance)

    def statistics(before: np.ndarray, after: np.ndarray) -> np.ndarray:
        return (sign[1] * np.arctanh(after) - sign[0] * np.arctanh(before)) / error

    z = statistics(a.partial(), b.partial())
    if (a.is_iterative or b.is_iterative) and (np.abs(z) > _WORTH_A_LOOK).any():
        a.settle()
        b.settle()
        # What one fit gives to a factor, the other may give to an edge. So a change must also
        # show with either graph's factors in both.
        own_factors = statistics(a.partial(), b.partial())
        with_first = statistics(a.partial(), b.partial_with_factors_of(a))
        with_second = statistics(a.partial_with_factors_of(b), b.partial())
        z = (np.sign(own_factors) * [own_factors, with_first, with_second]).min(axis=0).clip(0)
    tested = np.isfinite(error)
    z = np.abs(z[tested])
    n = np.array([search.observations.n for search, _ in (first, second)])
    shares = 1 / n / (1 / n).sum()
    outside = max(min(search.rule.n_pairs for search, _ in (first, second)) - len(z), 0)
    by_chance = 2 * len(z) * ndtr(-GRID) + outside * ndtr(-GRID[:, None] / np.sqrt(shares)).sum(1)
    # On one scale for both, so that the weights differ as the partial correlations do.
    partial = (np.c_[a.partial(), b.partial()] * sign.T)[tested]
    weights = partial * np.sqrt(a.scale() * b.scale())[tested, None]
    ends = common[np.c_[pairs.rows, pairs.cols]][tested]
    return Compared(ends, weights, partial, z, _MARGIN * by_chance)


def _to_one_direction(turned: np.ndarray, pairs: Pattern, edges: list[Pattern]) -> np.ndarray:
    """The factors that take each graph's pairs to the signs of the graph in which they are edges.

    So a lost edge is a fall, whatever was flipped. An edge of both that they have `turned` opposite
    ways has the sign that it has in the data.
    """
    is_edge = np.array([pairs.is_in(own) for own in edges])
    return turned * np.where(is_edge, turned, -1).max(axis=0)


def _undisturbed(part: PartModel, others: np.ndarray) -> np.ndarray:
    """The variables that the other graph has too, with all their neighbours."""
    _, rows, cols = part.model.X.pattern
    has = np.isin(part.active, others)
    whole = has.copy()
    whole[rows[~has[cols]]] = whole[cols[~has[rows]]] = False
    return part.active[whole]


def table_of_differences(found: dict[tuple[int, int], Compared], names: list[str]) -> pd.DataFrame:
    """By the positions of the two graphs. The q-values hold for the whole table."""
    if not found:
        return pd.DataFrame()
    ends, weights, partial, z = (
        np.concatenate(parts) for parts in list(zip(*found.values(), strict=True))[:4]
    )
    graphs = np.repeat(np.array(list(found)), [len(each.z) for each in found.values()], axis=0)
    by_chance = np.maximum(sum(each.by_chance for each in found.values()), 1e-300)
    order, q = np.argsort(z), np.empty(len(z))
    false = np.exp(np.interp(z[order], GRID, np.log(by_chance)))
    q[order] = np.minimum.accumulate(np.minimum(false / np.arange(len(z), 0, -1), 1.0))
    table = {"first": graphs[:, 0], "second": graphs[:, 1]} | named_ends(names, *ends.T)
    table |= {"first_weight": weights[:, 0], "second_weight": weights[:, 1]}
    return pd.DataFrame(table).assign(
        difference=weights[:, 1] - weights[:, 0],
        q_value=q,
        first_partial_correlation=partial[:, 0],
        second_partial_correlation=partial[:, 1],
    )
