"""Further factors, where columns oppose each other in ways that no flip of signs mends.

Batches, or unseen causes with loadings of both signs, are not clusters: the graph cannot show them,
and their positive half would become false edges. A questionnaire's traits differ, and stay edges:
once its reversed items are flipped, little negative dependence is left.
"""

import numpy as np

from ..tested.search import Found, Search
from .factors import ROWS_FOR_A_FACTOR, trial
from .misfit import MOST_SPREAD, spread_of
from .signs import flipped_as_proposed

_MOST_FACTORS = 10
_ROUNDS = 3
# About the sum of a variable's squared partial correlations with those it has no edge to. Public
# questionnaires stayed under 0.3, and simulated batches above 0.65.
_OPPOSED_FROM = 0.45
_NEGLIGIBLE, _TOLERABLE = 0.04, 0.25  # of the misfit that there was
_LEAST_PROGRESS = 0.05  # the share of the misfit that each factor must take


def with_opposed_factors(
    search: Search, found: Found, spread: float, rng: np.random.Generator
) -> Found | None:
    """The graph with the fewest factors that remove most of the misfit, if any do."""
    size, n, k = found.S.size, search.observations.n, found.model.n_factors
    least = max(MOST_SPREAD, np.sqrt(1 + _OPPOSED_FROM * n / size))
    if spread <= least or search.must_stop():
        return None
    if flipped := flipped_as_proposed(search, found):
        rival = flipped.run(flipped.begin(k, rng), _ROUNDS)
        if spread_of(flipped, rival, rng)[0] <= least:
            return None
    left = 1.0
    for count in range(k + 1, min(size // 3, int(n) // ROWS_FOR_A_FACTOR, _MOST_FACTORS) + 1):
        more = search.run(trial(search, count, rng, found).model, _ROUNDS)
        share = (spread_of(search, more, rng)[0] ** 2 - 1) / (spread**2 - 1)
        if search.must_stop() or share > (1 - _LEAST_PROGRESS) * left:
            break
        found, left = more, share
        if left < _NEGLIGIBLE:
            break
    return found if left < _TOLERABLE else None
