"""What the order of the rows means: time, or only that they were sorted."""

import math

import numpy as np
from scipy.special import ndtri

from ..samples.rows import counts_of
from ..significance import FALSE_ALARMS
from .autocorrelation import is_autocorrelated
from .margins import scores_alone
from .strongest_ties import evenly_spaced
from .timeline import Timeline

_SORTED_NOISE = 0.4  # marks listed by a weighted total stay under this, and trends are above 1
_FEWEST_STEPS = math.ceil(-math.log2(FALSE_ALARMS))  # in one direction, for a random walk


def monotone(values: np.ndarray, timeline: Timeline) -> np.ndarray:
    """The columns that step one way only. A meter may be reset once in a hundred steps."""
    found = np.zeros(len(values), bool)
    # Most columns have gone both ways within their first rows, so only the others are read whole.
    first = np.diff(values[:, : _FEWEST_STEPS + 1]) * (timeline.ages()[1 : _FEWEST_STEPS + 1] > 0)
    open_ = np.minimum(counts_of(first > 0), counts_of(first < 0)) < 2
    changes = timeline.changes(values[open_])
    fewer, more = np.sort([counts_of(changes > 0), counts_of(changes < 0)], axis=0)
    found[open_] = (more >= _FEWEST_STEPS) & (100 * fewer <= more)
    return found


def is_only_sorted(Z: np.ndarray, timeline: Timeline) -> bool:
    """Whether the rows are sorted by a column or by their total, and are otherwise independent."""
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
    # A key that is taken for a series loses its edges, so the evidence must be twice as strong.
    return bool(len(rest)) and not is_autocorrelated(rest, timeline, level=FALSE_ALARMS**2)


def has_running_totals(steps: np.ndarray, levels: np.ndarray, others: np.ndarray) -> bool:
    """Of monotone columns, as scores, where the others look like sorted rows.

    The others follow the level of a column that the rows were sorted by, and the steps of a running
    total. If they follow neither, the rows cannot have been sorted by several columns at once.
    """
    chance = ndtri(FALSE_ALARMS / len(others) / len(steps)) ** 2 * others.shape[1]
    some, others = evenly_spaced(len(steps)), np.nan_to_num(others)
    by_step, by_level = (
        max(np.square(np.nan_to_num(Z[some]) @ others.T).max(), chance) for Z in (steps, levels)
    )
    return bool(by_step > by_level or (by_step == by_level and len(steps) > 1))
