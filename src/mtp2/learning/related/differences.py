"""Testing which edges differ between two graphs whose rows are independent.

Both are fitted again on the union of their edges, with the same number of factors. What is tested
is the partial correlation: a weight also moves when an edge nearby changes a node's variance.

The union was chosen on the same rows, so the q-values count every pair that could have entered it.
A pair that is an edge in neither graph is fitted at zero or above, so it differs by d only if one
of its two estimates exceeds d alone. That is rare, unless one graph has far fewer rows.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr

from ...linalg import Pattern
from ..tested.search import Search
from ..tested.stepwise import Tests
from .state import State, moved, places, unused

_EM_STEPS, _EM_ERROR = 15, 0.2  # the error is in standard errors
# As for edges, p-values are multiplied by this. It also covers true edges that neither graph found.
_MARGIN = 2.0
_GRID = np.linspace(0, 37, 741)  # of z, as far as its tail is a normal float


class Compared(NamedTuple):
    ends: np.ndarray  # the positions of each pair's variables among all
    weights: np.ndarray  # in each of the two graphs
    z: np.ndarray
    by_chance: np.ndarray  # how many pairs would exceed each z of the grid if nothing differed


class _Estimates(NamedTuple):
    partial: np.ndarray
    variance: np.ndarray  # of its inverse hyperbolic tangent; infinite without a test
    scale: np.ndarray  # from a partial correlation to a weight


def compared(first: tuple[Search, State], second: tuple[Search, State]) -> Compared:
    (_, one), (_, other) = first, second
    common = np.intersect1d(*(_undisturbed(a, b.active) for a, b in ((one, other), (other, one))))
    if len(common) < 2:
        return Compared(np.empty((0, 2), int), np.empty((0, 2)), np.empty(0), 0 * _GRID)
    own = [moved(state.model.X.pattern, state.active, common)[0] for state in (one, other)]
    pairs = own[0].union(own[1])
    a, b = _estimates(*first, other, pairs, common), _estimates(*second, one, pairs, common)
    flips = one.signs[places(common, one.active)] * other.signs[places(common, other.active)]
    partial = np.c_[a.partial, b.partial * flips[pairs.rows] * flips[pairs.cols]]
    variance = a.variance + b.variance
    tested = np.isfinite(variance)
    z = np.abs(np.diff(np.arctanh(partial[tested]))[:, 0]) / np.sqrt(variance[tested])
    n = np.array([search.observations.n for search, _ in (first, second)])
    shares = 1 / n / (1 / n).sum()
    outside = max(min(search.rule.n_pairs for search, _ in (first, second)) - len(z), 0)
    by_chance = 2 * len(z) * ndtr(-_GRID) + outside * ndtr(-_GRID[:, None] / np.sqrt(shares)).sum(1)
    # On one scale for both, so that the weights differ as the partial correlations do.
    weights = partial * np.sqrt(a.scale * b.scale)[:, None]
    return Compared(common[np.c_[pairs.rows, pairs.cols]][tested], weights[tested], z, by_chance)


def _undisturbed(state: State, others: np.ndarray) -> np.ndarray:
    """The variables that the other graph has too, with all their neighbours."""
    _, rows, cols = state.model.X.pattern
    has = np.isin(state.active, others)
    whole = has.copy()
    whole[rows[~has[cols]]] = whole[cols[~has[rows]]] = False
    return state.active[whole]


def _estimates(
    search: Search, state: State, other: State, pairs: Pattern, common: np.ndarray
) -> _Estimates:
    observations, model = unused(search.observations, state.signs), state.model
    union = model.X.pattern.union(moved(other.model.X.pattern, other.active, state.active)[0])
    if model.n_factors < (k := min(other.model.n_factors, (observations.size - 1) // 2)):
        model = replace(search, observations=observations).begin(k, np.random.default_rng(0))
    search = replace(
        search, observations=observations, settings=replace(search.settings, max_time=None)
    )
    model, S, _ = search.settled(model, observations.scatter(model), union, _EM_STEPS, _EM_ERROR)
    left = S.less(model.B)
    tests = Tests(left, union, observations, model)
    tests.impose(np.ones(len(union.rows), bool))
    wanted = moved(pairs, common, state.active)[0]
    at, size = np.searchsorted(union.keys(), wanted.keys()), union.size
    diagonal, variances = model.X.diagonal, left.at(union.subset(np.zeros(len(union.rows), bool)))
    roots = np.sqrt(diagonal[wanted.rows] * diagonal[wanted.cols])
    partial = np.clip(-model.X.on(wanted)[size:] / roots, 0, 1 - 1e-12)
    rows, gain = tests.information.rows[at] - 3 - model.n_factors, tests.gain[at]
    # A sparse graph knows a pair `gain` times as well as a full one does, but not its diagonals.
    variance = np.where(rows >= 1, 1 / np.maximum(rows, 1), np.inf)
    variance *= (1 + partial**2 * (gain - 1)) / gain
    # Rounding to a few levels adds noise to each end's residual, which the fit has taken out.
    blur = 1 + model.matrix.power(2) @ observations.noise / diagonal
    variance *= blur[wanted.rows] * blur[wanted.cols]
    scale = roots * np.sqrt(variances[wanted.rows] * variances[wanted.cols])
    return _Estimates(partial, variance, scale)


def table_of_differences(found: dict[tuple[int, int], Compared], names: list[str]) -> pd.DataFrame:
    """By the positions of the two graphs. The q-values hold for the whole table."""
    if not found:
        return pd.DataFrame()
    ends, weights, z = (
        np.concatenate(parts) for parts in list(zip(*found.values(), strict=True))[:3]
    )
    graphs = np.repeat(np.array(list(found)), [len(each.z) for each in found.values()], axis=0)
    by_chance = np.maximum(sum(each.by_chance for each in found.values()), 1e-300)
    order, q = np.argsort(z), np.empty(len(z))
    false = _MARGIN * np.exp(np.interp(z[order], _GRID, np.log(by_chance)))
    q[order] = np.minimum.accumulate(np.minimum(false / np.arange(len(z), 0, -1), 1.0))
    named = np.array(names, dtype=object)[ends]
    return pd.DataFrame(
        {
            "first": graphs[:, 0],
            "second": graphs[:, 1],
            "source": named[:, 0],
            "target": named[:, 1],
            "first_weight": weights[:, 0],
            "second_weight": weights[:, 1],
            "difference": weights[:, 1] - weights[:, 0],
            "q_value": q,
        }
    )
