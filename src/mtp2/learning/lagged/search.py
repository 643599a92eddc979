"""A forward and backward regression of each variable on the earlier rows of all.

A target's own lags and those of the common components are always included. So a source passes
only if it predicts the target beyond the target's own past, which is Granger's criterion.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ...inputs.pairs import Permitted
from ...significance import search_threshold
from ...solvers.driver import Settings
from .regressions import Regressions, Regressors, Series, regress
from .screening import best_sources

# `benchmarks.lagged` varies these two. A row's scale is forecast from earlier residuals, which fade
# at this rate.
DECAY = 0.8
#: In thresholds. A weaker effect on most variables at once counts as a part of their common shock.
STANDS_OUT = 2.0
# These bound the cost.
_CANDIDATES = 6  # of a target, from each screen
_MOST_SCREENS = 8
_MOST_SOURCES = 32  # of a target
_MOST_CHANGES = 4  # of one candidate between two screens. It is even, so one that cycles ends out


class Problem(NamedTuple):
    """What every search of one table rests on."""

    Z: np.ndarray  # standardised, on even steps
    orders: np.ndarray  # of each variable's autoregression
    own_residuals: np.ndarray  # of that
    weights: np.ndarray
    permitted: Permitted
    settings: Settings


class LaggedSearch:
    """Its series are the `size` variables, their common components, and the shocks of those."""

    def __init__(self, problem: Problem, loadings: np.ndarray, lags: int) -> None:
        """Each variable's own lags are included up to its order, and at least up to `lags`."""
        Z, orders, own_residuals, weights, permitted, self._settings = problem
        self.size = size = len(Z)
        self.loadings, self.lags = loadings, lags
        self.ruled_out = partial(_ruled_out, permitted)
        self.n_tests = 2 * permitted.count(size) * lags
        self.own_shocks = unit_rows(own_residuals)
        self.weights = weights / _forecast_variances(own_residuals)
        self._targets = targets = np.arange(size)
        own, count = np.arange(1, max(orders.max(), lags) + 1), len(loadings)
        self.series = Series(
            np.r_[Z, self._along(Z), np.zeros((count, Z.shape[1]))], len(own), size
        )
        common = size + np.r_[np.repeat(np.arange(count), lags), count : 2 * count].astype(int)
        sources = np.where(own <= np.maximum(orders, lags)[:, None], targets[:, None], -1)
        sources = np.c_[np.tile(common, (size, 1)), sources]
        steps = np.tile(np.r_[np.tile(own[:lags], count), np.zeros(count, int), own], (size, 1))
        included = (sources >= 0) & (steps > 0)
        self.regressors = Regressors(sources, steps, included, np.zeros(sources.shape, bool))
        self.fits = Regressions.empty(sources.shape, self.series.length)
        self._gap_shares = self._measured_gap_shares()
        self._refit(targets)

    @property
    def is_cross(self) -> np.ndarray:
        """The places whose source is another variable."""
        sources = self.regressors.sources
        return (sources >= 0) & (sources < self.size) & (sources != self._targets[:, None])

    @property
    def is_edge(self) -> np.ndarray:
        return self.regressors.included & self.is_cross

    @property
    def threshold(self) -> float:
        return search_threshold(int(self.is_edge.sum()), self.n_tests)

    @property
    def z(self) -> np.ndarray:
        """A source that by chance foretells a common shock would pass in many targets at once. So
        only the share of its test counts that is left beside those shocks."""
        return self.fits.z * self.fits.own_share

    @property
    def rows(self) -> float:
        """That a typical target uses."""
        return max(np.count_nonzero(~np.isnan(self.fits.residuals)) / self.size, 2)

    @property
    def price(self) -> float:
        """Of an edge in the extended BIC."""
        choices = max(self.n_tests, 1) / max(int(self.is_edge.sum()), 1)
        return math.log(self.rows) + 2 * math.log(choices)

    def run(self) -> "LaggedSearch":
        """The screens take turns with the sources and with their own shocks. The first shows a slow
        source best, and the second one that is much like the target."""
        forms = [self._less_components(), self.own_shocks]
        screens_left, n_jobs = np.full(self.size, len(forms)), self._settings.n_jobs
        for turn in range(_MOST_SCREENS):
            if not len(targets := np.flatnonzero(screens_left > 0)) or self._settings.must_stop():
                break
            pulls = np.nan_to_num(self.fits.residuals[targets]) * self.weights
            found = best_sources(
                forms[turn % 2], pulls, targets, self.lags, self.ruled_out, _CANDIDATES, n_jobs
            )
            self.offer(targets, *found)
            screens_left[targets] -= 1
            has_changed = self.settle()
            screens_left[has_changed] = np.maximum(screens_left[has_changed], 1)
        if count := len(self.loadings):
            self.settle(STANDS_OUT)
            self.series.put(self.size + count + np.arange(count), self._along(self.fits.residuals))
            self._refit(self._targets)
            self.settle()
        return self

    def offer(self, targets: np.ndarray, sources: np.ndarray, lags: np.ndarray) -> None:
        """Test these candidates. They replace the targets' earlier ones that came nowhere near."""
        old, new = self.regressors, np.zeros((2, self.size, sources.shape[1]), int) - [[[1]], [[0]]]
        new[:, targets] = sources, lags * (sources >= 0)
        is_stale = self.is_cross & ~old.included & (np.abs(self.fits.z) < search_threshold(1, 1))
        is_stale[np.setdiff1d(self._targets, targets)] = False
        kept = np.where(is_stale, -1, old.sources)
        is_known = (new[0][:, :, None] == kept[:, None]) & (new[1][:, :, None] == old.lags[:, None])
        wide = np.c_[kept, np.where(is_known.any(axis=2), -1, new[0])]
        order = np.argsort(wide < 0, axis=1, kind="stable")[:, : (wide >= 0).sum(axis=1).max()]

        def packed(values: np.ndarray, added: np.ndarray | None = None) -> np.ndarray:
            added = np.zeros(new[0].shape, values.dtype) if added is None else added
            return np.take_along_axis(np.c_[values, added], order, axis=1)

        sources = np.take_along_axis(wide, order, axis=1)
        self.regressors = Regressors(
            sources, packed(old.lags, new[1]), packed(old.included), packed(old.needed)
        )
        tests = (packed(values) * (sources >= 0) for values in self.fits[:-1])
        self.fits = Regressions._make([*tests, self.fits.residuals])
        self._refit(targets)

    def settle(self, widths: np.ndarray | float = 1.0) -> np.ndarray:
        """Let sources leave and enter, one at a time for each target, at Benjamini and Hochberg's
        threshold times `widths`. Returns the targets that changed."""
        included, is_cross, targets = self.regressors.included, self.is_cross, self._targets
        changes = np.zeros(included.shape, int)
        while not self._settings.must_stop():
            is_source = included & is_cross
            evidence = np.abs(self.z) / (self.threshold * widths)
            weakest = np.where(is_source, evidence, np.inf)
            has_room = is_source.sum(axis=1, keepdims=True) < _MOST_SOURCES
            may_enter = is_cross & ~included & (changes < _MOST_CHANGES) & has_room
            # The robust z levels off as an effect grows, so the partial correlation ranks them.
            best = np.abs(self.fits.partial) * (may_enter & (evidence > 1))
            leaves = weakest.min(axis=1) < 1
            place = np.where(leaves, weakest.argmin(axis=1), best.argmax(axis=1))
            if not len(moved := np.flatnonzero(leaves | best.any(axis=1))):
                break
            included[moved, place[moved]] ^= True
            self.regressors.needed[:] &= included
            changes[moved, place[moved]] += 1
            self._refit(moved)
        return targets[changes.any(axis=1)]

    def _refit(self, targets: np.ndarray) -> None:
        """A regressor's gaps count as its mean while that moves no test by a standard error, and
        no residual by half a deviation. Beyond that its rows are left out."""
        sources, lags, included, needed = self.regressors
        while len(targets):
            regress(self.series, self.regressors, self.weights, targets, self.fits)
            residuals = self.fits.residuals[targets]
            used = np.count_nonzero(~np.isnan(residuals), axis=1)[:, None]
            deviation = np.sqrt(np.nansum(residuals**2, axis=1)[:, None] / np.maximum(used, 1))
            share = self._gap_shares[sources[targets], lags[targets]]
            harm = np.abs(self.fits.slope[targets]) * np.maximum(share * np.sqrt(used), 2)
            is_new = included[targets] & ~needed[targets] & (share > 0) & (harm > deviation)
            needed[targets] |= is_new
            targets = targets[is_new.any(axis=1)]

    def _measured_gap_shares(self) -> np.ndarray:
        """For each series and lag, the share of the rows that lack it."""
        series, everyone = self.series, np.r_[: self.series.size, -1]
        exists = ~series.gaps_at(self._targets, 0).all(axis=0)
        counts = [
            np.count_nonzero(series.gaps_at(everyone, lag) & exists, axis=1)
            for lag in range(series.reach + 1)
        ]
        return np.transpose(counts) / np.count_nonzero(exists)

    def _along(self, values: np.ndarray) -> np.ndarray:
        """The scores of the components, with a variance of 1."""
        covered = self.loadings**2 @ ~np.isnan(values)
        scores = self.loadings @ np.nan_to_num(values) / np.where(covered > 0, covered, np.nan)
        counts = (covered > 0).sum(axis=1, keepdims=True)
        return np.where(covered > 0, unit_rows(scores) * np.sqrt(counts), np.nan)

    def _less_components(self) -> np.ndarray:
        Z = self.series.at(np.arange(self.series.size), 0)
        Z, common = Z[: self.size], Z[self.size : self.size + len(self.loadings)]
        return unit_rows(Z - Z @ np.linalg.pinv(common) @ common if len(common) else Z)


def _ruled_out(permitted: Permitted, targets: np.ndarray) -> np.ndarray:
    mask = permitted.ruled_out(targets)
    mask[np.arange(len(targets)), targets] = True
    return mask


def unit_rows(values: np.ndarray) -> np.ndarray:
    values = np.nan_to_num(values)
    return values / np.maximum(np.linalg.norm(values, axis=1), 1e-300)[:, None]


def _forecast_variances(residuals: np.ndarray) -> np.ndarray:
    """Of each row, from the rows before it alone: its own size would bias the slopes. A typical
    row counts as one more cell, which keeps the weights of a calm spell finite."""
    seen = ~np.isnan(residuals)
    squares = np.square(unit_rows(residuals)) * seen.sum(axis=1)[:, None]
    fading = np.r_[0, DECAY ** np.arange(np.log(1e-4) / np.log(DECAY))]
    sums, cells = (np.convolve(a.sum(axis=0), fading)[: seen.shape[1]] for a in (squares, seen))
    prior = 1 + len(residuals) / 2
    return (sums + prior) / (cells + prior)
