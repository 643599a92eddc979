"""How many unseen factors to keep."""

import math
from dataclasses import replace

import numpy as np

from ... import progress
from ...samples.scatter import Scatter
from ..latent.gaussian import Gaussian
from ..latent.observations import ScoredRows
from ..options import EBIC_GAMMA
from ..tested.discovery import Rule
from ..tested.search import Found, Search
from .jointly import jointly_best
from .misfit import has_background
from .starts import STARTS_UP_TO, other_starts

_TRIAL_ROUNDS = 3
_JOINTLY_UP_TO = 20  # variables; its cost grows as p^6, and larger simulated graphs did not need it
# A factor shared by fewer variables is a cluster, which the graph shows better.
_VARIABLES_FOR_A_FACTOR = 8
ROWS_FOR_A_FACTOR = 6
# Factors also mop up negative dependence, which makes no false edges. So one that is weaker than
# this, in variances of the noise, has to take a share of the edges away. Both are set between what
# simulated factors do and what the traits of questionnaires do.
_STRONG, _LEAST_THINNING = 10.0, 0.05
_LEAST_GAIN = 0.5  # for each loading, in twice the log likelihood; pure noise gains 1 to 2
_LEAST_PRICE = 2.5  # above what a loading gains from pure noise
_DECISIVE = 50.0  # in EBIC; such stand-ins reached 25 on small simulated graphs
# One eigenvalue over the next: under 2 for the traits of a questionnaire, over 3 for a market.
_DOMINANT, _MOST_DOMINANT = 2.4, 10
_ABOVE_NOISE = 1.15  # times the largest eigenvalue of pure noise


def best_fit(search: Search, n_factors: int | None, rng: np.random.Generator) -> Found:
    """The graph with these factors or, for None, with as many as the data calls for.

    Where no sparse graph fits in full, a weak factor cannot be told from a cluster, such as a trait
    of a questionnaire, and would take that cluster's edges. Only dominant factors are kept then.
    """
    if n_factors is not None:
        needs_starts = n_factors and search.observations.size <= STARTS_UP_TO
        return trial(search, n_factors, rng, trial(search, 0, rng) if needs_starts else None)
    if complete := _complete_part(search):
        return trial(search, best_fit(complete, None, rng).model.n_factors, rng)
    trials = {0: trial(search, 0, rng)}
    most = _most_factors(search)
    if not most or search.must_stop():
        return trials[0]
    steps = _dominant_counts(trials[0].S, most, rng)
    best = _lowest_ebic(search, trials, steps[-1], most, rng)
    k = max(count for count in steps if count <= best.model.n_factors)
    if k < best.model.n_factors and not search.must_stop():
        best = best if best.stands else search.run(best.model, _TRIAL_ROUNDS)
        if has_background(search, best, rng):
            return trials[k] if k in trials else trial(search, k, rng, trials[0])
    return best


def _complete_part(search: Search) -> Search | None:
    """The variables without gaps, if they are enough to count the factors at far less cost."""
    rows, permitted = search.observations, search.permitted
    if not (
        search.is_large and isinstance(rows, ScoredRows) and rows.gaps and not permitted.allowed
    ):
        return None
    kept = np.flatnonzero(~np.isnan(rows.Z.sum(axis=1)))
    if 2 * len(kept) < rows.size:
        return None
    permitted = permitted.among(kept)
    rule = Rule(search.rule.fdr, permitted.count(len(kept)))
    return replace(search, observations=rows.of_variables(kept), permitted=permitted, rule=rule)


def _most_factors(search: Search) -> int:
    size, n = search.observations.size, search.observations.n
    by_size = size // _VARIABLES_FOR_A_FACTOR
    return min(max(by_size, min(2, size // 6)) if by_size else 0, int(n) // ROWS_FOR_A_FACTOR)


def _dominant_counts(S: Scatter, most: int, rng: np.random.Generator) -> list[int]:
    """0, and each count after which the eigenvalues of S fall sharply (Ahn and Horenstein)."""
    count = min(most, _MOST_DOMINANT)
    values = Gaussian.blank(S.size, count + 1, rng).with_best_factors(S, 6).strengths[: count + 1]
    return [0, *(1 + np.flatnonzero(values[:-1] > _DOMINANT * values[1:])).tolist()]


def _lowest_ebic(
    search: Search, trials: dict[int, Found], dominant: int, most: int, rng: np.random.Generator
) -> Found:
    """Adds each count that it tries to `trials`."""
    best, failures, k = trials[0], 0, 0
    patience = 1 if search.is_large else 2
    while k < most and (failures < patience or k < dominant) and not search.must_stop():
        if k and not _has_structure_left(best, search.observations.n):
            break
        k = min(k + max(1, k // 2), most)
        tried = trials[k] = trial(search, k, rng, best)
        if _is_better(search, tried, best):
            best, failures = tried, 0
        else:
            failures += advantage(search, tried, best) <= 0
            failures += k > 3  # the counts in between are tried below
    for direction in (-1, 1):  # the long strides may have passed the best count
        while (k := best.model.n_factors + direction) not in trials and 0 < k < max(trials):
            tried = trials[k] = trial(search, k, rng)
            more, fewer = (tried, best) if direction > 0 else (best, tried)
            best = more if _is_better(search, more, fewer) else fewer
    return best


def advantage(
    search: Search, first: Found, second: Found, signs: np.ndarray | None = None
) -> float:
    """How much lower the first's extended BIC is. `signs` lead from one's data to the other's."""
    return _gain(search, first, second, signs) - _price(search, first) + _price(search, second)


def _gain(search: Search, first: Found, second: Found, signs: np.ndarray | None = None) -> float:
    """Twice the log likelihood ratio.

    With gaps each model has completed the data in its own favour, and the ratio lies between the
    ratios on the two completions. Their mean is right to second order.
    """
    observations, one, other = search.observations, first.model, second.model
    n, gaps = max(observations.worth(one), observations.worth(other)), observations.gaps
    if gaps and signs is None and not observations.noise.any():
        own, rival = gaps.loss(one), gaps.loss(other)
        if own is not None and rival is not None:
            return n * (rival - own)
    one_abroad = one if signs is None else one.flipped(signs)
    other_abroad = other if signs is None else other.flipped(signs)
    gains = [other_abroad.loss(first.S) - one.loss(first.S)]
    if gaps:
        gains.append(other.loss(second.S) - one_abroad.loss(second.S))
    return n * float(np.mean(gains))


def _price(search: Search, found: Found) -> float:
    """Loadings that are much alike cost less than BIC's log n: each is known from the others."""
    size, n, model = found.S.size, search.observations.n, found.model
    distinct = n * model.B.var(axis=0) * np.median(model.X.diagonal)
    each = np.minimum(_LEAST_PRICE + np.log(np.maximum(distinct, 1)), math.log(n))
    loadings = float(each @ (size - np.arange(model.n_factors)))
    return loadings + len(found.edges.rows) * _edge_price(search)


def _edge_price(search: Search) -> float:
    return math.log(search.observations.n) + 4 * EBIC_GAMMA * math.log(search.observations.size)


def trial(search: Search, k: int, rng: np.random.Generator, fewer: Found | None = None) -> Found:
    with progress.within(f"{k} factor(s)"):
        start = search.begin(k, rng)
        best = None
        for model in (start, *(other_starts(search, start, fewer) if k else ())):
            found = search.run(model, _TRIAL_ROUNDS - search.is_large)
            if k and found.S.size <= _JOINTLY_UP_TO and not search.must_stop():
                found = _searched_jointly(search, found)
            best = found if best is None or advantage(search, found, best) > 0 else best
        assert best
        return best


def _searched_jointly(search: Search, found: Found) -> Found:
    size, n = found.S.size, search.observations.worth(found.model)
    pairs = search.permitted.listed(size)
    model = jointly_best(found.model, found.S, n, pairs, _edge_price(search))
    return search.run(model, 1)


def _is_better(search: Search, more: Found, fewer: Found) -> bool:
    """A factor that fits no better may only stand in for edges that few rows left weak."""
    k, added = more.model.n_factors, more.model.n_factors - fewer.model.n_factors
    thinned = len(more.edges.rows) <= (1 - _LEAST_THINNING) ** added * len(fewer.edges.rows)
    if not (thinned or more.model.strengths[k - 1] > _STRONG):
        return False
    gain = _gain(search, more, fewer)
    doubt = 0.0 if gain > _LEAST_GAIN * added * more.S.size else _DECISIVE
    return gain > _price(search, more) - _price(search, fewer) + doubt


def _has_structure_left(found: Found, n: float) -> bool:
    """Whether the next direction stands above Marchenko and Pastur's edge."""
    model = found.model
    edge = (1 + math.sqrt(found.S.size / n)) ** 2
    return bool(
        model.with_best_factors(found.S, 4).strengths[model.n_factors] > _ABOVE_NOISE * edge
    )
