"""Each target's regression on some lagged series, with a robust test of each regressor.

Let x be a regressor and e the target, both less what the other included regressors explain, and w
the weights of the rows. Then z = sum(w x e) / sqrt(sum((w x e)^2)). If x has no effect its terms
are martingale differences, so z is standard normal whatever the tails and the volatility. Where e
stays autocorrelated, as in a band-passed series, Bartlett's formula widens the denominator.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ...parallel import in_threads

_RIDGE = 1e-8  # of a regressor's variance, since the lags of a smooth series are nearly collinear
_WORTH_TESTING = 1.0  # the classical z
_TINY = 1e-200
_BATCH_CELLS = 200_000  # which stay in the cache


class Series:
    """Centred series on even steps of time, with NaN where nothing was measured."""

    def __init__(self, Z: np.ndarray, reach: int, n_variables: int) -> None:
        """`reach` is the longest lag that will be asked for. The variables come first."""
        padded = np.pad(Z, ((0, 1), (reach, 0)), constant_values=np.nan)
        self.size, self.length, self.reach = *Z.shape, reach
        self.n_variables = n_variables
        self._padded = np.nan_to_num(padded)
        self._values = sliding_window_view(self._padded, self.length, axis=1)
        self._gaps = sliding_window_view(np.isnan(padded), self.length, axis=1)

    def at(self, series: np.ndarray, lags: np.ndarray | int) -> np.ndarray:
        """With the gaps at zero. The series -1 is all gaps."""
        return self._values[series, self.reach - lags]

    def put(self, series: np.ndarray, values: np.ndarray) -> None:
        self._padded[series, self.reach :] = np.nan_to_num(values)

    def gaps_at(self, series: np.ndarray, lags: np.ndarray | int) -> np.ndarray:
        return self._gaps[series, self.reach - lags]


class Regressors(NamedTuple):
    """A row for each target. It ends in places whose source is -1."""

    sources: np.ndarray
    lags: np.ndarray
    included: np.ndarray
    needed: np.ndarray  # a row that lacks one of these is left out; other gaps count as the mean

    def among(self, targets: np.ndarray, sources: np.ndarray, lags: np.ndarray) -> np.ndarray:
        """Which places of these targets hold one of the sources at its lag."""
        same = self.sources[targets, :, None] == sources[:, None]
        return (same & (self.lags[targets, :, None] == lags[:, None])).any(axis=2)


class Regressions(NamedTuple):
    """Of each regressor beside the included ones, and then of each target."""

    z: np.ndarray
    slope: np.ndarray
    error: np.ndarray  # the sandwich standard error of the slope
    partial: np.ndarray  # the partial correlation
    own_share: np.ndarray  # of that, which is left if the regressors of lag 0 are included too
    residuals: np.ndarray  # NaN in the rows that were left out

    @staticmethod
    def empty(shape: tuple[int, ...], length: int) -> "Regressions":
        return Regressions._make([*np.zeros((5, *shape)), np.empty((shape[0], length))])


def regress(
    series: Series,
    regressors: Regressors,
    weights: np.ndarray,
    targets: np.ndarray,
    out: Regressions,
) -> None:
    """Fill in these targets' rows of `out`."""
    widths = np.count_nonzero(regressors.sources[targets] >= 0, axis=1)
    batches = []
    for width in np.unique(widths).tolist():
        alike, at_once = targets[widths == width], _BATCH_CELLS // (series.length * (width + 2)) + 1
        batches += [(alike[k : k + at_once], width) for k in range(0, len(alike), at_once)]

    def work(batch: tuple[np.ndarray, int]) -> None:
        own, width = batch
        *tests, residuals = _fit(
            series, Regressors(*(a[own, :width] for a in regressors)), weights, own
        )
        for whole, part in zip(out[:-1], tests, strict=True):
            whole[own, :width] = part
        out.residuals[own] = residuals

    for _ in in_threads(work, batches):
        pass


def influences(
    series: Series, regressors: Regressors, weights: np.ndarray, target: int, starts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each of a target's regressors and each run of rows from these starts: the sum of the
    rows' influences on the slope, and that of their weights."""
    width = int(np.count_nonzero(regressors.sources[target] >= 0))
    own = Regressors(*(part[[target], :width] for part in regressors))
    rows, root = _weighted_rows(series, own, weights, np.array([target]))
    residualisers, slope, spread, _ = _least_squares(rows @ rows.transpose(0, 2, 1), own.included)
    *x, _, e = (residualisers @ rows)[0]
    terms = x * (e - (slope * ~own.included).T * x) * (root[0] @ root[0] / spread.T)
    counted = np.tile(np.add.reduceat(root[0] ** 2, starts), (width, 1))
    return np.add.reduceat(terms, starts, axis=1), counted


def _weighted_rows(
    series: Series, regressors: Regressors, weights: np.ndarray, targets: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """With the roots of the weights, which are 0 in the rows that are left out."""
    sources, lags, _, needed = regressors
    (count, width), is_used = sources.shape, ~series.gaps_at(targets, 0)
    for place in np.flatnonzero(needed.any(axis=0)):
        is_used &= ~(series.gaps_at(sources[:, place], lags[:, place]) & needed[:, place, None])
    # The regressors are followed by the intercept, and last by the target.
    rows = series.at(np.c_[sources, targets, targets], np.c_[lags, np.zeros((count, 2), int)])
    rows[:, width], root = 1.0, np.sqrt(weights) * is_used
    rows *= root[:, None]
    return rows, root


def _fit(
    series: Series, regressors: Regressors, weights: np.ndarray, targets: np.ndarray
) -> Regressions:
    (sources, lags, included, _), width = regressors, regressors.sources.shape[1]
    rows, root = _weighted_rows(series, regressors, weights, targets)
    gram = rows @ rows.transpose(0, 2, 1)
    residualisers, slope, spread, partial = _least_squares(gram, included)
    e, used = (residualisers[:, -1:] @ rows)[:, 0], np.count_nonzero(root, axis=1)[:, None]
    free = np.maximum(used - included.sum(axis=1, keepdims=True) - 1, 1e-9)
    # The classical test stands where it is far from passing, and for the components.
    z = partial * np.sqrt(free)
    unit = np.maximum(np.linalg.norm(e, axis=1, keepdims=True), _TINY)
    error = unit / np.sqrt(free * spread)
    at = np.nonzero((np.abs(z) > _WORTH_TESTING) & (sources < series.n_variables))
    x = (residualisers[:, :width] / np.sqrt(spread)[:, :, None] @ rows)[at]
    x = x.clip(-1, 1).astype(np.float32)
    b = (slope * np.sqrt(spread) / unit)[at].clip(-1e6, 1e6)  # an exact copy has no residual
    own = _robust(x, (e / unit).astype(np.float32)[at[0]], b.astype(np.float32), included[at])
    with_it, without = np.sqrt(own * (used / free)[at[0], 0])
    z[at], error[at] = b / without, with_it * (unit / np.sqrt(spread))[at]
    own_share = np.ones(z.shape)
    if (is_present := (lags == 0) & (sources >= 0)).any():
        beside = _least_squares(gram, included | is_present)[3]
        own_share = np.clip(beside / np.where(partial, partial, 1), 0, 1)
    residuals = e / np.where(root > 0, root, np.nan)
    return Regressions(z, slope, error, partial, own_share, residuals)


def _least_squares(gram: np.ndarray, included: np.ndarray) -> tuple[np.ndarray, ...]:
    """The matrices that take from each row its regression on the other included ones. Then each
    regressor's slope, the sum of squares that is its own, and its partial correlation."""
    identity = np.eye(gram.shape[1])
    is_held = np.c_[included, np.tile([True, False], (len(gram), 1))]
    both, gram = is_held[:, :, None] & is_held[:, None], gram + identity * (_RIDGE * gram + 1e-100)
    inverse = np.linalg.inv(np.where(both, gram, identity))
    own = inverse / inverse.diagonal(0, 1, 2)[:, :, None]
    residualisers = np.where(is_held[:, :, None], own, identity - gram @ (inverse * both))
    left = residualisers @ gram
    spread = np.maximum(left.diagonal(0, 1, 2)[:, :-2], 1e-100)
    slope = left[:, :-2, -1] / spread
    unexplained = np.maximum(left[:, -1:, -1] + included * slope**2 * spread, _TINY)
    return residualisers, slope, spread, slope * np.sqrt(spread / unexplained)


def _robust(x: np.ndarray, e: np.ndarray, b: np.ndarray, is_included: np.ndarray) -> np.ndarray:
    """The variance of the sum of x e, with e the residual beside the regressor and without it.

    Both have the length 1, and b is the slope.
    """
    fitted = b[:, None] * x
    e -= fitted * ~is_included[:, None]
    inflation, fitted = _bartlett(x, e), fitted + e
    e *= x
    fitted *= x
    variances = [np.einsum("kn,kn->k", terms, terms) for terms in (e, fitted)]
    return np.maximum(np.array(variances, float) * inflation, _TINY)


def _bartlett(x: np.ndarray, e: np.ndarray) -> np.ndarray:
    """The sum over all lags of the products of two autocorrelations, and at least 1."""
    length = fft.next_fast_len(x.shape[1], real=True)
    spectra = (fft.rfft(part, length) for part in (x, e))
    first, second = (part.real**2 + part.imag**2 + 1e-15 for part in spectra)
    return np.maximum((first * second).mean(axis=1) / first.mean(axis=1) / second.mean(axis=1), 1)
