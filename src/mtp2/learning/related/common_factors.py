"""Factors that the groups have in common, and that each may have too few rows to show.

The false edges of a missed factor are the same in every group, so sharing would strengthen them.
"""

from dataclasses import replace

import numpy as np

from ... import progress
from ..deciding.factors import best_fit
from ..latent.gaussian import Gaussian
from ..latent.observations import ScoredRows
from ..tested.search import Search
from .state import State, unused

_PRESENT = 0.5  # the share of its pooled strength that a factor must have in a group
_THINNING = 0.1  # a simulated factor that is missed adds twice this share of edges
_ENOUGH_ROWS = 5000  # a group with more counts its own factors, and would dominate the cost


@progress.muted()
def common_factor_counts(groups: dict[int, tuple[Search, State]]) -> dict[int, int]:
    """How many factors of the pooled rows each group has. Only like variables are pooled."""
    template, first = max(groups.values(), key=lambda group: len(group[1].active))
    rows = {
        k: own
        for k, (search, state) in groups.items()
        if np.array_equal(state.active, first.active)
        and search.observations.n_rows <= _ENOUGH_ROWS
        and isinstance(own := unused(search.observations, state.signs), ScoredRows)
    }
    if len(rows) < 2:
        return {}
    n = np.array([own.n for own in rows.values()])
    pooled = ScoredRows(
        np.hstack([own.Z for own in rows.values()]),
        np.concatenate([own.shares * own.n for own in rows.values()]),
        float(n.sum()),
        np.average([own.noise for own in rows.values()], axis=0, weights=n),
        0,
        template.permitted.allowed is None,
    )
    search = replace(
        template, observations=pooled, settings=replace(template.settings, max_time=None)
    )
    model = _best_model(search)
    if not (count := model.n_factors):
        return {}
    scores, least = model.matrix @ model.directions[:, :count], _PRESENT * model.strengths[:count]
    return {
        k: int(np.count_nonzero((scores * own.scatter(model).times(scores)).sum(axis=0) > least))
        for k, own in rows.items()
    }


def _best_model(search: Search) -> Gaussian:
    """With one factor more than `learn` would pay for, if it fits better with far fewer edges."""
    rng = np.random.default_rng(0)
    best = best_fit(search, None, rng)
    if (count := best.model.n_factors + 1) > (best.S.size - 1) // 3:
        return best.model
    more = best_fit(search, count, rng)
    is_thinner = len(more.edges.rows) < (1 - _THINNING) * len(best.edges.rows)
    return (
        more if is_thinner and more.model.loss(best.S) < best.model.loss(best.S) else best
    ).model
