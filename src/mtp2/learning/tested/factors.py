"""How many unseen factors to keep."""

import math

import numpy as np

from ... import progress
from ..options import EBIC_GAMMA
from .search import Found, Search

_TRIAL_ROUNDS = 3
_PATIENCE = 2
# A factor shared by fewer variables is a cluster, which the graph shows better.
_VARIABLES_FOR_A_FACTOR = 8
_ROWS_FOR_A_FACTOR = 6
# Factors also mop up negative dependence, which makes no false edges. So one that is weaker than
# this, in variances of the noise, has to take a share of the edges away. Both are set between what
# simulated factors do and what the traits of questionnaires do.
_STRONG, _LEAST_THINNING = 10.0, 0.05
_ABOVE_NOISE = 1.15  # times the largest eigenvalue of pure noise


def best_fit(search: Search, n_factors: int | None, rng: np.random.Generator) -> Found:
    """The graph with these factors or, for None, with as many as lower the extended BIC."""
    if n_factors is not None:
        return _trial(search, n_factors, rng)
    size, n = search.observations.size, search.observations.n
    most = min(
        max(2, size // _VARIABLES_FOR_A_FACTOR), (size - 1) // 3, int(n) // _ROWS_FOR_A_FACTOR
    )
    best, tried, failures, k = _trial(search, 0, rng), {0}, 0, 0
    while k < most and failures < _PATIENCE and not search.must_stop():
        if k and not _has_structure_left(best, n):
            break
        k = min(k + max(1, k // 2), most)
        tried.add(k)
        trial = _trial(search, k, rng)
        if _is_better(search, trial, best):
            best, failures = trial, 0
        else:
            failures += advantage(search, trial, best) <= 0
            failures += k > 3  # the counts in between are tried below
    for direction in (-1, 1):  # the long strides may have passed the best count
        while (k := best.model.n_factors + direction) not in tried and 0 < k < max(tried):
            tried.add(k)
            trial = _trial(search, k, rng)
            if (
                _is_better(search, trial, best)
                if direction > 0
                else not _is_better(search, best, trial)
            ):
                best = trial
    return best


def advantage(
    search: Search, first: Found, second: Found, signs: np.ndarray | None = None
) -> float:
    """How much lower the first's extended BIC is. `signs` lead from either's data to the other's.

    With gaps each model has completed the data in its own favour, and the likelihood ratio lies
    between the ratios on the two completions. Their mean is right to second order.
    """
    size, n = search.observations.size, search.observations.n
    one, other = first.model, second.model
    if signs is not None:
        first_abroad, second_abroad = one.flipped(signs), other.flipped(signs)
    else:
        first_abroad, second_abroad = one, other
    gains = [second_abroad.loss(first.S) - one.loss(first.S)]
    if search.observations.gaps:
        gains.append(other.loss(second.S) - first_abroad.loss(second.S))
    edges = len(first.edges.rows) - len(second.edges.rows)
    loadings = sum(
        s * (k * size - k * (k - 1) // 2) for s, k in ((1, one.n_factors), (-1, other.n_factors))
    )
    price = (edges + loadings) * math.log(n) + 4 * EBIC_GAMMA * edges * math.log(size)
    return n * float(np.mean(gains)) - price


def _trial(search: Search, k: int, rng: np.random.Generator) -> Found:
    with progress.within(f"{k} factor(s)"):
        return search.run(search.begin(k, rng), _TRIAL_ROUNDS)


def _is_better(search: Search, more: Found, fewer: Found) -> bool:
    k, added = more.model.n_factors, more.model.n_factors - fewer.model.n_factors
    thinned = len(more.edges.rows) <= (1 - _LEAST_THINNING) ** added * len(fewer.edges.rows)
    return (thinned or more.model.strengths[k - 1] > _STRONG) and advantage(search, more, fewer) > 0


def _has_structure_left(found: Found, n: float) -> bool:
    """Whether the next direction stands above Marchenko and Pastur's edge."""
    model = found.model
    edge = (1 + math.sqrt(found.S.size / n)) ** 2
    return bool(
        model.with_best_factors(found.S, 4).strengths[model.n_factors] > _ABOVE_NOISE * edge
    )
