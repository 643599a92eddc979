"""The treated rows of several groups as one table, on the variables that they all have."""

from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from ..inference.fdr import BenjaminiHochberg
from ..inference.search import Search
from ..model.observations import ScoredRows
from ..preprocessing.treated import Scored
from .part_model import PartModel, places, signs_on


class Group(NamedTuple):
    search: Search  # on its treated rows, with the model's signs
    part: PartModel


def common_variables(groups: list[Group]) -> np.ndarray:
    """Empty where a group has no dense rows."""
    if not all(isinstance(group.search.observations, ScoredRows) for group in groups):
        return np.empty(0, int)
    return reduce(np.intersect1d, (group.part.active for group in groups))


def rows_of(group: Group, variables: np.ndarray, signs: np.ndarray, every: int = 1) -> Scored:
    """Every so many of its rows, of these variables with these signs."""
    own = group.search.observations
    assert isinstance(own, ScoredRows)
    rows, place = own.rows, places(variables, group.part.active)
    flips, shares = signs * signs_on(group.part, variables), own.shares[::every]
    return rows._replace(
        Z=rows.Z[place, ::every] * flips[:, None],
        weights=shares * own.n,
        n=own.n * shares.sum(),
        autocorrelations=None,
        subjects=None,
        is_ranked=rows.is_ranked[place],
        is_coarse=rows.is_coarse[place],
        tie_loss=rows.tie_loss[place],
        level=None if rows.level is None else rows.level[place] * flips,
    )


def pooled_search(template: Group, variables: np.ndarray, parts: list[Scored]) -> Search:
    search, sizes = template.search, [part.n for part in parts]
    rows = parts[0]._replace(
        Z=np.hstack([part.Z for part in parts]),
        weights=np.concatenate([part.weights for part in parts]),
        n=sum(sizes),
        tie_loss=np.average([part.tie_loss for part in parts], axis=0, weights=sizes),
    )
    permitted = search.permitted.among(places(variables, template.part.active))
    return replace(
        search,
        observations=ScoredRows(rows, hold=permitted.allowed is None),
        permitted=permitted,
        rule=BenjaminiHochberg(permitted.count(len(variables)), search.rule.seeks_negative),
        settings=replace(search.settings, max_time=None),
    )
