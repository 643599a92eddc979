"""What a part's graph leaves for the others: to start from, to share and to be compared with."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...linalg import Pattern, Symmetric
from ...samples.treatments.record import Treatment
from ..latent.gaussian import Gaussian
from ..latent.observations import Observations, ScoredRows
from ..tested.search import Caution, Search


class State(NamedTuple):
    model: Gaussian  # of the active variables, with these signs
    active: np.ndarray
    signs: np.ndarray
    caution: Caution
    treatments: list[Treatment]  # those that the search chose
    strengths: np.ndarray  # of the factors and of the next direction, when they were counted
    is_warm: bool  # whether it started from the window before


def light(search: Search) -> Search:
    """The same search, with only the rows: no matrix is held, and no gap is filled yet."""
    return replace(search, observations=unused(search.observations))


def unused(observations: Observations, signs: np.ndarray | None = None) -> Observations:
    """Filling gaps starts from the last fill, so exact repeats must start from a copy."""
    if not isinstance(observations, ScoredRows):
        return observations if signs is None else observations.flipped(signs)
    Z = observations.Z if signs is None else observations.Z * signs[:, None]
    return ScoredRows(Z, observations.shares, observations.n, observations.noise, 0, hold=False)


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


def signs_on(state: State, active: np.ndarray) -> np.ndarray:
    place = places(active, state.active)
    return np.where(place < 0, 1.0, state.signs[place])


def model_on(state: State, active: np.ndarray) -> Gaussian:
    """The state's model on other variables. New ones start with no edge and no loading."""
    model = state.model
    if np.array_equal(active, state.active):
        return model
    place, (pattern, kept) = (
        places(active, state.active),
        moved(model.X.pattern, state.active, active),
    )
    diagonal = np.where(place < 0, 1.0, model.X.diagonal[place])
    directions = model.directions[place] * (place >= 0)[:, None]
    # Directions that lay in the variables which left must not vanish.
    directions += 1e-6 * np.random.default_rng(0).standard_normal(directions.shape)
    X = Symmetric(pattern, np.r_[diagonal, model.X.pairs[kept]])
    return replace(model, X=X, directions=directions)
