"""Columns that wander, like prices, are modelled by their changes. Each column is one variable."""

import numpy as np

AS_GIVEN, DIFFERENCED, IN_LOGS = range(3)


def on_additive_scale(levels: np.ndarray, kinds: np.ndarray) -> np.ndarray:
    """A level that has no logarithm becomes a gap."""
    if not (in_logs := kinds == IN_LOGS).any():
        return levels
    return np.where(in_logs, np.log(np.where(levels > 0, levels, np.nan)), levels)


def in_changes(levels: np.ndarray, chosen: np.ndarray, runs: list[np.ndarray]) -> np.ndarray:
    """With the chosen columns differenced within each run of rows."""
    if not chosen.any():
        return levels
    values = levels.copy()
    for at in (np.ix_(run, chosen) for run in runs):
        values[at] = np.diff(levels[at], axis=0, prepend=np.nan)
    return values
