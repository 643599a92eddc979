"""Factors that the groups have in common, and that each may have too few rows to show.

The false edges of a missed factor are the same in every group, so sharing would strengthen them.
"""

from dataclasses import replace

import numpy as np

from ... import progress
from ..inference.search import Search
from ..model.observations import ScoredRows
from ..preprocessing.memory import Memory
from ..selection.factors import choose_factors
from .part_model import PartModel

_PRESENT = 0.5  # the share of its pooled strength that a factor must have in a group
_ENOUGH_ROWS = 5000  # a group with more counts its own factors, and would dominate the cost


@progress.muted()
def common_factor_counts(groups: dict[int, tuple[Search, PartModel]]) -> dict[int, int]:
    """How many factors of the pooled rows each group has. Only like variables are pooled."""
    template, first = max(groups.values(), key=lambda group: len(group[1].active))
    parts = {
        k: own.flipped(part.signs * first.signs)
        for k, (search, part) in groups.items()
        if np.array_equal(part.active, first.active)
        and search.observations.n_rows <= _ENOUGH_ROWS
        and isinstance(own := search.observations, ScoredRows)
    }
    if len(parts) < 2:
        return {}
    rows = next(iter(parts.values())).rows._replace(
        Z=np.hstack([own.rows.Z for own in parts.values()]),
        weights=np.concatenate([own.shares * own.n for own in parts.values()]),
        n=sum(own.n for own in parts.values()),
        memory=Memory(),
        tie_loss=np.zeros(len(first.active)),
    )
    pooled = ScoredRows(rows, hold=template.permitted.allowed is None)
    search = replace(
        template, observations=pooled, settings=replace(template.settings, max_time=None)
    )
    model = choose_factors(search, search.begin()).structure.model
    if not (count := model.n_factors):
        return {}
    scores, least = model.matrix @ model.directions[:, :count], _PRESENT * model.strengths[:count]
    return {
        k: int(np.count_nonzero((scores * own.scatter(model).times(scores)).sum(axis=0) > least))
        for k, own in parts.items()
    }
