"""Columns that wander like prices, by a test for a unit root."""

from typing import NamedTuple

import numpy as np

from ..samples.rows import counts_of
from .margins import scores_alone
from .timeline import Timeline

# n (1 - r) of a random walk stays under this 98 times in 100 (Dickey and Fuller).
_UNIT_ROOT = 18.0
_LEAST_PERSISTENCE = 0.7  # in short series, whose test would pass anything
_ALIKE = 4.0  # times the walk's limit: columns this near to it are judged together
# The autocorrelation of changes is 0 for a walk, -0.5 for noise, and over 0.5 for a smooth curve.
_MOST_CHANGE_MEMORY = 0.4


class Levels(NamedTuple):
    columns: np.ndarray  # a mask
    autocorrelation: float


def wandering(
    values: np.ndarray, Z: np.ndarray, timeline: Timeline, among: np.ndarray | bool = True
) -> Levels:
    """The most persistent columns, if the typical one of them is a random walk."""
    r = timeline.autocorrelations(Z, 1)[:, 1]
    length = np.maximum(timeline.run * counts_of(~np.isnan(Z)) / Z.shape[1], 1)
    distance = (1 - r) / np.minimum(_UNIT_ROOT / length, 1 - _LEAST_PERSISTENCE)
    near = (distance < _ALIKE) & (r > 2 * _LEAST_PERSISTENCE - 1) & among
    if near.any() and np.median(distance[near]) < 1:
        changes = scores_alone(timeline.changes(values[near]))
        memory = np.median(timeline.autocorrelations(changes, 1)[:, 1])
        if abs(memory) < _MOST_CHANGE_MEMORY:
            return Levels(near, float(np.median(r[near])))
    return Levels(np.zeros(len(Z), bool), 0.0)
