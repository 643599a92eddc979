"""Outliers: cells that lie far outside the bulk of their column."""

from typing import NamedTuple

import numpy as np

from ..samples.correlations import standardised

WILD = 8.0  # robust deviations from the median; a Gaussian reaches that once in 1e15 cells
_DECILE_RANGE = 2.563  # from the first to the ninth, of a standard Gaussian


class Bulk(NamedTuple):
    """The first, fifth and ninth decile of each variable, as columns."""

    low: np.ndarray
    middle: np.ndarray
    high: np.ndarray

    @staticmethod
    def of(values: np.ndarray) -> "Bulk":
        return Bulk.of_sorted(np.sort(values, axis=1), (~np.isnan(values)).sum(axis=1))

    @staticmethod
    def of_sorted(ordered: np.ndarray, observed: np.ndarray) -> "Bulk":
        places = ((share * observed).astype(int)[:, None] for share in (0.1, 0.5, 0.9))
        return Bulk(*(np.take_along_axis(ordered, place, axis=1) for place in places))

    def mirrored(self) -> "Bulk":
        """Both sides as wide as the wider, so that skew and a pile at one end make no outlier."""
        side = np.maximum(self.high - self.middle, self.middle - self.low)
        return Bulk(self.middle - side, self.middle, self.middle + side)

    def reach(self, deviations: float = WILD) -> np.ndarray:
        """From the median. A column that is mostly one value has no outliers."""
        low, _, high = self
        return np.where(high > low, deviations * (high - low) / _DECILE_RANGE, np.inf)


def winsorised(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Standardised values, with the outliers pulled in to where they would not count as such."""
    bulk = Bulk.of(values)
    ends = bulk.middle - bulk.reach(), bulk.middle + bulk.reach()
    return standardised(np.clip(values, *ends), weights)[0]


def without_strays(values: np.ndarray, row_scales: np.ndarray | float = 1.0) -> np.ndarray:
    """An outlier that lies more than twice as far out as any other, such as a typing error or an
    unadjusted split, is moved in to that other. So a tail that is merely heavy stays as it is, and
    so does a cell of a row that is large as a whole."""
    bulk = Bulk.of(values)
    distances = np.sort(np.nan_to_num(np.abs(values - bulk.middle) / row_scales), axis=1)
    is_void = distances[:, 1:] > np.maximum(bulk.reach(), 2 * distances[:, :-1])
    reach = np.where(is_void, distances[:, :-1], np.inf).min(axis=1, keepdims=True) * row_scales
    return np.clip(values, bulk.middle - reach, bulk.middle + reach)
