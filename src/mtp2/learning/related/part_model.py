"""What a part's graph leaves for the others: to start from, to share and to be compared with."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...linalg import Pattern, Symmetric
from ..inference.search import Search
from ..model.observations import ScoredRows
from ..model.parameters import Parameters


class PartModel(NamedTuple):
    model: Parameters  # of the active variables, with these signs
    edges: Pattern  # those of its ties that are reported
    active: np.ndarray
    signs: np.ndarray
    strengths: np.ndarray  # of the factors and of the next direction, when they were counted
    is_warm: bool  # whether it started from the window before


def fresh(search: Search, part: PartModel) -> Search:
    """The same search, with only the rows, as the part's model counts them. Filling gaps starts
    from the last fill, so exact repeats must start from a copy."""
    if not isinstance(rows := search.observations, ScoredRows):
        return search
    observations = ScoredRows(rows.rows, hold=False).recounted(part.model)
    return replace(search, observations=observations, rule=search.rule._replace(orientation=None))


def places(variables: np.ndarray, among: np.ndarray) -> np.ndarray:
    """Where each variable is among sorted others, or -1."""
    found = np.minimum(np.searchsorted(among, variables), len(among) - 1)
    return np.where(among[found] == variables, found, -1)


def moved(pairs: Pattern, old: np.ndarray, new: np.ndarray) -> tuple[Pattern, np.ndarray]:
    """Pairs of the variables `old` as pairs of `new`, and which of them have both ends there."""
    place = places(old, new).astype(np.int32)
    rows, cols = place[pairs.rows], place[pairs.cols]
    kept = (rows >= 0) & (cols >= 0)
    return Pattern(len(new), rows[kept], cols[kept]), kept


def signs_on(part: PartModel, active: np.ndarray) -> np.ndarray:
    place = places(active, part.active)
    return np.where(place < 0, 1.0, part.signs[place])


def model_on(part: PartModel, active: np.ndarray) -> Parameters:
    """The part's model on other variables. New ones start with no edge and no loading."""
    model = part.model
    if np.array_equal(active, part.active):
        return model
    place = places(active, part.active)
    pattern, kept = moved(model.X.pattern, part.active, active)
    diagonal = np.where(place < 0, 1.0, model.X.diagonal[place])
    directions = model.directions[place] * (place >= 0)[:, None]
    X = Symmetric(pattern, np.r_[diagonal, model.X.pairs[kept]])
    return replace(model, X=X, directions=directions)
