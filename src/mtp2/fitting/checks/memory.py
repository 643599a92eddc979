"""Rows that resemble the rows before them, by the detectors that `learn` treats with."""

from typing import NamedTuple

import numpy as np

from ...detectors.autocorrelation import Autocorrelations, is_autocorrelated
from ...detectors.autoregression import autoregressions
from ...detectors.order import is_only_sorted
from ...detectors.random_walks import wandering
from ...detectors.timeline import Timeline
from .excerpt import Excerpt, tamed
from .use import LEARN

_LEAST_EXPLAINED = 0.06  # of a variance; less inflates that of a correlation by under 15%
_ROWS_FOR_ORDER = 20


class MemoryCheck(NamedTuple):
    message: str | None = None
    inflation: float = 1.0  # of the variance of a typical correlation
    wanders: bool = False


def memory_of(excerpt: Excerpt) -> MemoryCheck:
    is_new = np.r_[True, (np.diff(np.nan_to_num(excerpt.scores), axis=1) != 0).any(axis=0)]
    values = excerpt.scores[:, is_new]  # a row that repeats the last one stands for a weight
    Z, timeline = tamed(values), Timeline(values.shape[1])
    if not is_autocorrelated(Z, timeline):
        return MemoryCheck()
    fits, inflation = autoregressions(Z, timeline), Autocorrelations.of(Z, timeline).typical()
    remembers = (fits.evidence > 0) & (fits.left < 1 - _LEAST_EXPLAINED)
    if np.count_nonzero(remembers) < max(2, len(Z) / 10):
        return MemoryCheck(None, inflation)
    if _is_only_sorted(excerpt):
        return MemoryCheck()
    levels = wandering(values, Z, timeline)
    if 2 * np.count_nonzero(levels.columns) > np.count_nonzero(remembers):
        message = (
            f"The values of {excerpt.share(levels.columns)}, wander like prices or random walks "
            f"(autocorrelation {levels.autocorrelation:.3f}), and such series correlate even when "
            f"unrelated. Fit their changes (--prices), or use {LEARN}, which takes them."
        )
        return MemoryCheck(message, inflation, bool(levels.columns.mean() > 0.25))
    message = (
        f"The rows are not independent, as in a time series or in batches: in "
        f"{excerpt.share(remembers)}, earlier rows predict about "
        f"{np.median(1 - fits.left[remembers]):.0%} of the variance. That makes false edges, "
        f"and a bootstrap needs blocks. {LEARN} allows for the memory."
    )
    return MemoryCheck(message, inflation)


def _is_only_sorted(excerpt: Excerpt) -> bool:
    """The column that the rows are sorted by need not be in the excerpt."""
    columns = excerpt.columns
    if not excerpt.samples.is_sparse:
        rows = excerpt.rows[:: max(len(excerpt.rows) // _ROWS_FOR_ORDER, 1)]
        steps = np.diff(excerpt.samples.values[rows], axis=0)
        keys = np.flatnonzero((steps > 0).any(axis=0) != (steps < 0).any(axis=0))
        columns = np.union1d(columns, keys[:8])
    return is_only_sorted(tamed(excerpt.scores_of(columns)), Timeline(len(excerpt.rows)))
