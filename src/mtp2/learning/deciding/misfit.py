"""How far the data is from any sparse graph, read off the pairs that are not edges.

Real data is seldom sparse: many weak ties of both signs lie under the graph, and with enough rows
they pass any test. No edge can make a statistic negative, so the spread of the negative ones shows
that background, as in Efron's empirical null. An edge then has to stand out from it.
"""

import numpy as np
from scipy.special import ndtri

from ..tested.search import Caution, Found, Search
from ..tested.stepwise import Tests

_PROBES = 10_000
_FEWEST_PROBES = 20
_TAIL = 0.05
_MOST_SHIFT = 0.25  # of the median; more comes from edges that the rows were too few to show
_ERROR = 1.34  # of the spread, times the root of the number of probes
# Caution sets in between these spreads. Simulated sparse graphs stay under the first with every
# treatment; stocks, words and questionnaires are above the second.
_ONSET, _FULL = 1.05, 1.10
MOST_SPREAD = 2.2  # beyond this the negative side shows negative dependence, not background
# Of the excess variance. An edge must also hold beside all other candidates, which does the rest:
# two sets of stocks gave steadier graphs with a half than with all of it.
_COUNTED = 0.5


def spread_of(search: Search, found: Found, rng: np.random.Generator) -> tuple[float, float, int]:
    """The spread of the negative statistics, the median gain of their tests, and their number."""
    size = found.S.size
    # A node with more pairs than its tests can hold would drop the weakest, and seem wider.
    each = min(25, search.observations.n / 10)
    probes = search.permitted.sample(size, int(min(_PROBES, each * size)), rng)
    pattern = probes.union(found.edges)
    tests = Tests(found.S.less(found.model.B), pattern, search.observations, found.model)
    tests.impose(pattern.is_in(found.edges))
    free = ~tests.joined & (tests.z != 0)
    if (count := int(np.count_nonzero(free))) < _FEWEST_PROBES:
        return 1.0, 1.0, count
    low, middle = np.quantile(tests.z[free], [_TAIL, 0.5])
    return (
        float((np.clip(middle, 0, _MOST_SHIFT) - low) / -ndtri(_TAIL)),
        float(np.median(tests.gain[free])),
        count,
    )


def caution_for(spread: float, gain: float, count: int, forced: bool) -> Caution | None:
    is_real = spread > 1 + 3.5 * _ERROR / np.sqrt(max(count, 1))
    degree = 1.0 if forced else np.clip((spread - _ONSET) / (_FULL - _ONSET), 0, 1) * is_real
    if not degree:
        return None
    excess = float(np.clip(spread, 1.0, MOST_SPREAD)) ** 2 - 1
    return Caution(_COUNTED * excess / gain, float(degree))


def has_background(search: Search, found: Found, rng: np.random.Generator) -> bool:
    caution = caution_for(*spread_of(search, found, rng), forced=False)
    return caution is not None and caution.degree == 1
