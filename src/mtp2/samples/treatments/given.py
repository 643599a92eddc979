"""Columns to hold fixed: they are regressed out of the others, and are not nodes."""

import numpy as np

from ..correlations import standardised
from ..rows import spans
from .margins import scores_alone

_MOST_CODES = 12
_ROWS_FOR_A_LEVEL = 5
_NOTHING_LEFT = 1e-12


def is_coded(column: np.ndarray) -> bool:
    """Whether a column holds a few codes, such as batch numbers."""
    levels = np.unique(column[~np.isnan(column)])
    few = len(levels) <= min(_MOST_CODES, len(column) // _ROWS_FOR_A_LEVEL)
    return len(levels) <= 2 or (few and bool((levels % 1 == 0).all()))


def indicators(column: np.ndarray) -> np.ndarray:
    """One row for each level but the first."""
    levels = np.unique(column[~np.isnan(column)])[1:, None]
    return np.where(np.isnan(column), np.nan, column == levels)


def held_fixed(
    values: np.ndarray, measured: np.ndarray, coded: np.ndarray, weights: np.ndarray, rank: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The residuals, and the share of each column's variance that they keep.

    With `rank`, each column is regressed as it is or on normal scores, whichever explains more.
    """
    residuals, left = _residuals(values, np.r_[measured, coded], weights)
    if rank:
        design = np.r_[scores_alone(measured), coded]
        scored, scored_left = _residuals(scores_alone(values), design, weights)
        better = scored_left < left
        residuals[better], left[better] = scored[better], scored_left[better]
    residuals[left < _NOTHING_LEFT] *= 0.0
    return residuals, left


def _residuals(
    values: np.ndarray, design: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, ...]:
    design = np.r_[np.ones((1, len(weights))), standardised(design, weights)[0]]
    residuals, gaps = standardised(values, weights)[0], np.isnan(values)
    crossed = np.nan_to_num(residuals) @ (design * weights).T
    slopes = crossed @ np.linalg.pinv((design * weights) @ design.T, hermitian=True)
    partial = np.flatnonzero(gaps.any(axis=1))
    for span in spans(len(partial), design.size):
        own = (design * (~gaps[partial[span]] * weights)[:, None]) @ design.T
        solved = np.linalg.pinv(own, hermitian=True) @ crossed[partial[span], :, None]
        slopes[partial[span]] = solved[:, :, 0]
    residuals -= slopes @ design
    return residuals, standardised(residuals, weights)[2] ** 2
