"""Rows that resemble the rows before them: autocorrelation, and levels that wander."""

from typing import NamedTuple

import numpy as np

from ..treatments.memory import autocorrelations, inflation, lag_count, only_sorted
from .excerpt import Excerpt, count_of, tamed
from .use import LEARN

_LEAST_AUTOCORRELATION = 0.25  # less inflates the variance of a correlation by under 15%
_CRITICAL = 4.5  # standard errors: one lag in 150,000 by chance
_UNIT_ROOT = 18.0  # n (1 - r) of a random walk stays under this 98 times in 100
_ROWS_FOR_ORDER = 20


class Memory(NamedTuple):
    message: str | None
    inflation: float  # of the variance of a typical correlation
    wanders: bool


NO_MEMORY = Memory(None, 1.0, False)


def memory_of(excerpt: Excerpt) -> Memory:
    Z = tamed(excerpt.scores)
    r, remembers = _measured(Z)
    factor, observed = inflation(r, Z.shape[1]), np.maximum(count_of(Z), 1)
    if not remembers.any():
        return Memory(None, factor**2, False)  # too short to be sure, it understates its memory
    # A row that repeats the last one stands for a weight.
    is_new = np.r_[True, (np.diff(np.nan_to_num(Z), axis=1) != 0).any(axis=0)]
    if (not is_new.all() and not _measured(Z[:, is_new])[1].any()) or _is_only_sorted(excerpt):
        return NO_MEMORY
    levels = remembers & (r[:, 1] > np.clip(1 - _UNIT_ROOT / observed, 0.7, 0.97))
    if 2 * np.count_nonzero(levels) > np.count_nonzero(remembers):
        message = (
            f"The values of {excerpt.share(levels)}, wander like prices or random walks "
            f"(autocorrelation {np.median(r[levels, 1]):.3f}), and such series correlate even when "
            f"unrelated. Fit their changes (--prices), or use {LEARN}, which takes them."
        )
        return Memory(message, factor, bool(levels.mean() > 0.25))
    message = (
        f"The rows are not independent, as in a time series or in batches: "
        f"{excerpt.share(remembers)}, have an autocorrelation of about "
        f"{np.median(np.abs(r[remembers, 1:]).max(axis=1)):.2f}. That makes false edges, "
        f"and a bootstrap needs blocks. {LEARN} removes the memory."
    )
    return Memory(message, factor, False)


def _measured(Z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The autocorrelations, and which columns remember, if enough of them do."""
    n = Z.shape[1]
    r = autocorrelations(Z, lag_count(n))
    noise = np.sqrt(n) / np.maximum(count_of(Z), 1)  # with gaps, a lag needs both of its rows
    # Where most columns remember, each needs less evidence. Short random walks have little.
    critical = _CRITICAL if np.median(r[:, 1] / noise) < _CRITICAL - 1 else _CRITICAL - 1.5
    remembers = np.abs(r[:, 1:]).max(axis=1) > np.maximum(_LEAST_AUTOCORRELATION, critical * noise)
    return r, remembers & (np.count_nonzero(remembers) >= max(2, len(Z) / 10))


def _is_only_sorted(excerpt: Excerpt) -> bool:
    """The column that the rows are sorted by need not be in the excerpt."""
    columns = excerpt.columns
    if not excerpt.samples.is_sparse:
        rows = excerpt.rows[:: max(len(excerpt.rows) // _ROWS_FOR_ORDER, 1)]
        steps = np.diff(excerpt.samples.values[rows], axis=0)
        keys = np.flatnonzero((steps > 0).any(axis=0) != (steps < 0).any(axis=0))
        columns = np.union1d(columns, keys[:8])
    scores = excerpt.scores_of(columns)
    values = scores * (excerpt.data.std[columns] / excerpt.data.std[columns].max())[:, None]
    return only_sorted(values, tamed(scores), count_of(scores))
