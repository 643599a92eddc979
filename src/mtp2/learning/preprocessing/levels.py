"""Levels that wander like prices, and rows that are only sorted. One verdict serves the table."""

from typing import Any, NamedTuple

import numpy as np

from ...samples.rows import counts_of
from .margins import scores_alone
from .memory import autoregressions
from .record import Treatment, counted
from .timeline import Timeline

# n (1 - r) of a random walk stays under this 98 times in 100 (Dickey and Fuller).
_UNIT_ROOT = 18.0
_LEAST_PERSISTENCE = 0.7  # in short series, whose test would pass anything
_ALIKE = 4.0  # times the walk's limit: columns this near to it are judged together
# The autocorrelation of changes is 0 for a walk, -0.5 for noise, and over 0.5 for a smooth curve.
_MOST_CHANGE_MEMORY = 0.4
_CLEARLY_ADDITIVE = 0.25  # in log likelihood a row: the changes are then 28% smaller as differences
_SORTED_NOISE = 0.4  # marks listed by a weighted total stay under this, and trends are above 1


class Levels(NamedTuple):
    columns: np.ndarray  # a mask
    autocorrelation: float


def wandering(values: np.ndarray, Z: np.ndarray, timeline: Timeline, among: Any = True) -> Levels:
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


def differenced(levels: np.ndarray, timeline: Timeline) -> tuple[np.ndarray, np.ndarray]:
    """The changes, and which are of logarithms: those of positive levels, unless clearly worse."""
    changes = timeline.changes(levels)
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log(np.where(levels > 0, levels, np.nan))
        growth = timeline.changes(logs)
        # Laplace's likelihood of either scale, with the logarithm's Jacobian.
        against = np.log(_mean(np.abs(growth)) / _mean(np.abs(changes))) + _mean(logs)
    in_logs = (against < _CLEARLY_ADDITIVE) & ~(levels <= 0).any(axis=1)
    in_logs &= 2 * in_logs.sum() > len(levels)
    changes[in_logs] = growth[in_logs]
    # Equal steps, as of a counter, differ by rounding alone.
    is_steady = _mean(np.abs(changes - _mean(changes)[:, None])) < 1e-9 * np.abs(_mean(changes))
    return changes * ~is_steady[:, None], in_logs


def _mean(values: np.ndarray) -> np.ndarray:
    return np.nansum(values, axis=1) / np.maximum((~np.isnan(values)).sum(axis=1), 1)


def is_only_sorted(Z: np.ndarray, timeline: Timeline) -> bool:
    """Whether the rows are sorted by a column or by their total, and that explains all memory."""
    rises, falls = (Z[:, 1:] > Z[:, :-1]).any(axis=1), (Z[:, 1:] < Z[:, :-1]).any(axis=1)
    is_key = (rises != falls) & (counts_of(np.isnan(Z)) < Z.shape[1] / 2)
    keys, total = np.nan_to_num(Z[is_key][:8]), Z.sum(axis=0, where=~np.isnan(Z))
    if not len(keys):
        # A trend in time would leave the total's steps as noisy as the columns' steps together.
        if not (
            total.any()
            and abs(np.corrcoef(total, np.arange(len(total)))[0, 1]) > 0.9
            and np.square(np.diff(total)).sum() < _SORTED_NOISE * np.nansum(np.diff(Z) ** 2)
        ):
            return False
        keys = scores_alone(total[None])
    rest = Z[~is_key] - np.nan_to_num(Z[~is_key]) @ np.linalg.pinv(keys) @ keys
    return bool(len(rest)) and not autoregressions(rest, timeline).orders.any()


def levels_record(names: str, levels: Levels, in_logs: np.ndarray) -> Treatment:
    count, logged = len(in_logs), int(in_logs.sum())
    kinds = {count: "log differences", 0: "differences"}
    kind = kinds.get(logged, f"differences (of logarithms for {logged:,})")
    text = (
        f"{counted(count, 'column')} like {names} wander like prices: their median "
        f"autocorrelation is {levels.autocorrelation:.3f}. Took their {kind}."
    )
    measurement = {"level_columns": count, "autocorrelation": levels.autocorrelation}
    return Treatment("memory", text, measurement)
