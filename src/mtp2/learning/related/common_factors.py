"""One number of factors for all groups, each of which may have too few rows to show them.

The false edges of a missed factor are the same in every group, so sharing would strengthen them.
"""

from statistics import median_low

import numpy as np

from ..model.observations import ScoredRows
from ..model.parameters import Parameters
from ..preprocessing.treated import Scored
from ..selection.factors import choose_factors
from .part_model import model_on, signs_on
from .pooling import Group, common_variables, pooled_search, rows_of

_PRESENT = 0.5  # the share of its strength elsewhere that a factor must have in some rows
_ENOUGH_ROWS = 5000  # of a group; more would dominate the cost


def common_factor_counts(groups: list[Group], signs: np.ndarray, are_related: bool) -> list[int]:
    """That of the pooled rows, or of the median group if it has more.

    A group keeps fewer if it lacks a factor of the pool, and more if the others lack one of its.
    """
    own, variables = [group.part.model.n_factors for group in groups], common_variables(groups)
    if len(variables) < max(3, max(len(group.part.active) for group in groups) / 2):
        return own
    signs = signs[variables]
    steps = (-(-group.search.observations.n_rows // _ENOUGH_ROWS) for group in groups)
    parts = [rows_of(g, variables, signs, step) for g, step in zip(groups, steps, strict=True)]
    pooled = Parameters.independent(len(variables))
    if are_related:  # a mixture of unrelated graphs looks like a weak factor
        search = pooled_search(groups[0], variables, parts)
        pooled = choose_factors(search, search.begin()).structure.model
    common, counts = max(pooled.n_factors, median_low(own)), []
    for k, (_, part) in enumerate(groups):
        least = _PRESENT * pooled.strengths[: pooled.n_factors]
        present = int(np.count_nonzero(_strengths(pooled, parts[k]) > least))
        count = common if present == pooled.n_factors else max(present, min(own[k], common))
        if own[k] > common:
            model = model_on(part, variables).flipped(signs * signs_on(part, variables))
            strengths = np.array([_strengths(model, rows) for rows in parts])
            elsewhere = np.median(np.delete(strengths, k, axis=0), axis=0)
            count = own[k] if (elsewhere < _PRESENT * strengths[k]).any() else count
        counts.append(count)
    return counts


def _strengths(model: Parameters, rows: Scored) -> np.ndarray:
    """Of the model's factors, in these rows."""
    if not model.n_factors:
        return np.empty(0)
    scores = model.matrix @ model.directions[:, : model.n_factors]
    return (scores * ScoredRows(rows, hold=False).scatter(model).times(scores)).sum(axis=0)
