"""Columns that wander, like prices, are modelled by their changes. Each column is one variable."""

import numpy as np

AS_GIVEN, DIFFERENCED, IN_LOGS = range(3)


def on_additive_scale(levels: np.ndarray, kinds: np.ndarray) -> np.ndarray:
    """A level that has no logarithm becomes a gap."""
    if not (in_logs := kinds == IN_LOGS).any():
        return levels
    return np.where(in_logs, np.log(np.where(levels > 0, levels, np.nan)), levels)


def in_changes(
    levels: np.ndarray, chosen: np.ndarray, order: np.ndarray, ages: np.ndarray
) -> np.ndarray:
    """With the chosen columns differenced. `order` is that of the rows in time."""
    if not chosen.any():
        return levels
    values, at = levels.copy(), np.ix_(order, chosen)
    values[at] = np.where(
        ages[order, None] > 0, np.diff(levels[at], axis=0, prepend=np.nan), np.nan
    )
    return values
