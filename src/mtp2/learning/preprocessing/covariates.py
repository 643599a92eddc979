"""Columns to hold fixed, and subjects: they are regressed out of the others, and are not nodes."""

from typing import NamedTuple

import numpy as np
from scipy.special import fdtri

from ...detectors.margins import scores_alone
from ...samples.blocks import run_starts
from ...samples.correlations import standardised
from ...samples.rows import for_spans, spans
from ...significance import FALSE_ALARMS

_NOTHING_LEFT = 1e-12
_FEWEST_OWN_ROWS = 10  # of a subject that gets slopes of its own


class Design(NamedTuple):
    """Categories are numbered from 0. The first is absorbed by centring, so it may be large."""

    measured: np.ndarray
    categories: list[np.ndarray]
    has_own_slopes: np.ndarray | None = (
        None  # for each of the first categories, if they are subjects
    )

    @property
    def n_coefficients(self) -> int:
        sizes = [int(codes.max()) for codes in self.categories]
        own = 0 if self.has_own_slopes is None else self.has_own_slopes.sum()
        return len(self.measured) + sum(sizes) + int(own) * len(_varying(self) if own else ())


def with_own_slopes(design: Design) -> Design:
    """For the subjects, which are the first category, that keep most of their rows' worth."""
    lengths, count = np.bincount(design.categories[0]), len(_varying(design))
    has_own = (lengths >= max(2 * (count + 1), _FEWEST_OWN_ROWS)) & (count > 0)
    return design._replace(has_own_slopes=has_own)


def _regressors(design: Design) -> np.ndarray:
    marks = [codes == np.arange(1, codes.max() + 1)[:, None] for codes in design.categories[1:]]
    return np.vstack([design.measured, *marks])


def _varying(design: Design) -> np.ndarray:
    """The regressors that do so within a subject."""
    return np.flatnonzero(varies_within(_regressors(design), design.categories[0]))


def varies_within(values: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """Of rows that stand together by their codes."""
    return (np.diff(values, axis=1)[:, np.diff(codes) == 0] != 0).any(axis=1)


def codes_of(column: np.ndarray) -> np.ndarray:
    return np.unique(column, return_inverse=True)[1]


def centred_within(values: np.ndarray, codes: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """A few variables at a time, which then stay in the cache."""
    is_sorted = (np.diff(codes) >= 0).all()
    order: slice | np.ndarray = slice(None) if is_sorted else np.argsort(codes, kind="stable")
    starts, centred = run_starts(codes[order]), np.empty(values.shape)
    lengths, weights = np.diff(starts, append=len(codes)), weights[order]
    totals = np.add.reduceat(weights, starts)

    def centre(span: slice) -> None:
        part = values[span][:, order]
        means = np.add.reduceat(part * weights, starts, axis=1) / totals
        if np.isnan(means).any():
            sums, seen = (
                np.add.reduceat(own * weights, starts, axis=1)
                for own in (np.nan_to_num(part), ~np.isnan(part))
            )
            means = sums / np.maximum(seen, 1e-300)
        centred[span, order] = part - np.repeat(means, lengths, axis=1)

    for_spans(values.shape, centre)
    return centred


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
    A = standardised(_regressors(design), weights)[0]
    residuals = standardised(values, weights)[0]
    for codes in design.categories[:1]:
        A, residuals = (centred_within(part, codes, weights) for part in (A, residuals))
    is_centred = design.categories and not len(A)
    slopes = np.zeros((len(values), 1)) if is_centred else _take_out(residuals, A, weights)
    if design.has_own_slopes is not None and design.has_own_slopes.any():
        varying, ends = A[_varying(design)], np.cumsum(np.r_[0, np.bincount(design.categories[0])])
        for k in np.flatnonzero(design.has_own_slopes):
            rows = slice(ends[k], ends[k + 1])
            _take_out(residuals[:, rows], varying[:, rows], weights[rows])
    return residuals, standardised(residuals, weights)[2] ** 2, slopes


def _take_out(values: np.ndarray, A: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Subtracts each variable's regression on a constant and on A. Returns the slopes."""
    A, gaps = np.r_[np.ones((1, len(weights))), A], np.isnan(values)
    crossed = np.nan_to_num(values) @ (A * weights).T
    slopes = crossed @ np.linalg.pinv((A * weights) @ A.T, 1e-12, hermitian=True)
    partial = np.flatnonzero(gaps.any(axis=1))
    for span in spans(len(partial), A.size):
        own = (A * (~gaps[partial[span]] * weights)[:, None]) @ A.T
        solved = np.linalg.pinv(own, 1e-12, hermitian=True) @ crossed[partial[span], :, None]
        slopes[partial[span]] = solved[:, :, 0]
    values -= slopes @ A
    return slopes
