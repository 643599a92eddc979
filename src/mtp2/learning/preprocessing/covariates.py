"""Columns to hold fixed, and subjects: they are regressed out of the others, and are not nodes."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.special import fdtri

from ...samples.correlations import standardised
from ...samples.rows import spans
from ..significance import FALSE_ALARMS
from .margins import scores_alone

_NOTHING_LEFT = 1e-12


class Design(NamedTuple):
    """Categories are numbered from 0. The first is absorbed by centring, so it may be large."""

    measured: np.ndarray
    categories: list[np.ndarray]

    @property
    def n_coefficients(self) -> int:
        return len(self.measured) + sum(int(codes.max()) for codes in self.categories)


def codes_of(column: np.ndarray) -> np.ndarray:
    return np.unique(column, return_inverse=True)[1]


def centred_within(values: np.ndarray, codes: np.ndarray, weights: np.ndarray) -> np.ndarray:
    members = sp.csr_array((weights, (codes, np.arange(len(codes)))))
    means = members @ np.nan_to_num(values).T / np.maximum(members @ ~np.isnan(values).T, 1e-300)
    return values - means.T[:, codes]


def is_category(column: np.ndarray, Z: np.ndarray) -> bool:
    """Whether a number's values repeat, and their means explain more than a line does, as an id's
    do. It is the F test of lack of fit, on the mean over the variables."""
    codes, (p, n) = codes_of(column), Z.shape
    if not 2 < (count := codes.max() + 1) <= n / 2:
        return False
    within = np.nansum(centred_within(Z, codes, np.ones(n)) ** 2)
    about_line = np.nansum(_regression(Z, Design(column[None], []), np.ones(n))[0] ** 2)
    extra, rest = count - 2, max(np.count_nonzero(~np.isnan(Z)) / p - count, 1)
    return bool(
        (about_line - within) / extra > fdtri(extra, rest, 1 - FALSE_ALARMS) * within / rest
    )


def held_fixed(
    values: np.ndarray, design: Design, weights: np.ndarray, may_rank: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The residuals, and the share of each column's variance that they keep.

    If it `may_rank`, each is regressed as it is or on normal scores, whichever explains more.
    """
    residuals, left, _ = _regression(values, design, weights)
    if may_rank:
        ranked = design._replace(measured=scores_alone(design.measured))
        scored, scored_left, _ = _regression(scores_alone(values), ranked, weights)
        better = scored_left < left
        residuals[better], left[better] = scored[better], scored_left[better]
    residuals[left < _NOTHING_LEFT] *= 0.0
    return residuals, left


def slopes_on(values: np.ndarray, design: Design, weights: np.ndarray) -> np.ndarray:
    """Of the standardised variables on the standardised measured columns."""
    return _regression(values, design, weights)[2][:, 1 : 1 + len(design.measured)]


def _regression(values: np.ndarray, design: Design, weights: np.ndarray) -> tuple[np.ndarray, ...]:
    marks = [codes == np.arange(1, codes.max() + 1)[:, None] for codes in design.categories[1:]]
    A = standardised(np.vstack([design.measured, *marks]), weights)[0]
    residuals, gaps = standardised(values, weights)[0], np.isnan(values)
    for codes in design.categories[:1]:
        A, residuals = (centred_within(part, codes, weights) for part in (A, residuals))
    A = np.r_[np.ones((1, len(weights))), A]
    crossed = np.nan_to_num(residuals) @ (A * weights).T
    slopes = crossed @ np.linalg.pinv((A * weights) @ A.T, 1e-12, hermitian=True)
    partial = np.flatnonzero(gaps.any(axis=1))
    for span in spans(len(partial), A.size):
        own = (A * (~gaps[partial[span]] * weights)[:, None]) @ A.T
        solved = np.linalg.pinv(own, 1e-12, hermitian=True) @ crossed[partial[span], :, None]
        slopes[partial[span]] = solved[:, :, 0]
    residuals -= slopes @ A
    return residuals, standardised(residuals, weights)[2] ** 2, slopes
