"""Columns that wander, like prices: from their levels to the changes that are modelled, and back.

Rows are in time order here, and each column is one variable.
"""

import numpy as np

AS_GIVEN, DIFFERENCED, IN_LOGS = range(3)


def on_additive_scale(levels: np.ndarray, kinds: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(kinds == IN_LOGS, np.log(levels), levels)


def changes_of(levels: np.ndarray, kinds: np.ndarray) -> np.ndarray:
    return np.diff(on_additive_scale(levels, kinds), axis=0, prepend=np.nan)


def bridged(
    levels: np.ndarray, kinds: np.ndarray, changes: np.ndarray, deviations: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The levels with their gaps filled, and those fills' deviations.

    A fill follows the expected changes from the known level before it and from the one after it,
    and weighs the two by their variances, as a Brownian bridge does.
    """
    known, steps = on_additive_scale(levels, kinds), np.arange(len(levels))[:, None]
    path, clock, is_known = (
        changes.cumsum(axis=0),
        np.square(deviations).cumsum(axis=0),
        ~np.isnan(known),
    )
    before = np.maximum.accumulate(np.where(is_known, steps, 0))
    after = np.minimum.accumulate(np.where(is_known, steps, len(levels) - 1)[::-1])[::-1]
    total, weight = np.zeros((2, *levels.shape))
    for anchor in (before, after):
        level, start, time = (np.take_along_axis(a, anchor, 0) for a in (known, path, clock))
        trust = np.where(np.isnan(level), 0.0, 1 / np.maximum(np.abs(clock - time), 1e-200))
        total, weight = total + trust * np.nan_to_num(level + path - start), weight + trust
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        filled, spread = total / weight, np.where(weight > 0, weight**-0.5, np.nan)
        filled = np.where(kinds == IN_LOGS, np.exp(filled), filled)
    return filled, np.where(kinds == IN_LOGS, filled * spread, spread)
