"""Whether the rows are autocorrelated, and how many independent rows they are then worth.

By Bartlett's formula, the variance of the correlation of two unrelated series is that of
independent rows times 1 + 2 sum over k of r_i(k) r_j(k). It needs no model of either series.
"""

from typing import NamedTuple

import numpy as np

from ..linalg import Pattern
from ..samples.rows import counts_of
from ..samples.scatter import pair_products
from ..significance import FALSE_ALARMS
from .strongest_ties import evenly_spaced
from .timeline import Timeline

# The t for which exp(t (chi-square - 2)) has mean 1. So a running sum of such terms ever exceeds c
# with a chance under exp(-t c), by Ville's inequality.
_TILT = 0.398
_ROWS = 20_000  # that a correlation between variables is measured on; they are enough


class Autocorrelations(NamedTuple):
    """Of each variable, scaled so that the dot product of two is Bartlett's sum."""

    terms: np.ndarray
    timeline: Timeline

    @staticmethod
    def of(Z: np.ndarray, timeline: Timeline) -> "Autocorrelations":
        r = timeline.correlogram(Z)
        return Autocorrelations(np.c_[np.ones(len(r)), np.sqrt(2) * r], timeline)

    def inflation(self, pairs: Pattern) -> np.ndarray:
        """Of each pair's variance. No pair counts as more rows than it has."""
        return np.maximum(pair_products(self.terms, pairs)[pairs.size :], 1.0)

    def inflation_against(self, other: "Autocorrelations", pairs: Pattern) -> np.ndarray:
        """For each end of each pair, with the other's autocorrelations at its far end."""
        size, rows, cols = pairs
        both = Autocorrelations(np.r_[self.terms, other.terms], self.timeline)
        crossed = Pattern(2 * size, np.r_[rows, cols], np.r_[cols, rows] + size)
        return both.inflation(crossed).reshape(2, -1).T

    def typical(self) -> float:
        """The mean inflation over all pairs."""
        if (p := len(self.terms)) < 2:
            return 1.0
        total = np.square(self.terms.sum(axis=0)).sum() - np.square(self.terms).sum()
        return max(float(total) / (p * (p - 1)), 1.0)


def is_autocorrelated(
    Z: np.ndarray, timeline: Timeline, groups: np.ndarray | None = None, level: float = FALSE_ALARMS
) -> bool:
    """A portmanteau test of each centred variable, and of their mean autocorrelation.

    It sums over the first lags for every number of them, so that it sees a single strong lag as
    well as a slow drift. `groups` are those of the rows, if the variables were centred in each.
    """
    if not (len(Z) and timeline.reach):
        return False
    z = timeline.correlogram(Z) - timeline.centring_bias(groups)
    z *= np.sqrt(counts_of(~np.isnan(Z)))[:, None]
    # The autocorrelations of two variables correlate as the square of their own correlation.
    some = np.nan_to_num(Z[np.argsort(z[:, 0])[evenly_spaced(len(Z))], :: Z.shape[1] // _ROWS + 1])
    some /= np.maximum(np.linalg.norm(some, axis=1), 1e-300)[:, None]
    pooled = z.mean(axis=0) / np.sqrt(max(np.square(some @ some.T).mean(), 1 / len(Z)))

    def exceeds(z: np.ndarray, price: float, level: float) -> bool:
        return bool(np.cumsum(z * z - price, axis=-1).max() > -np.log(level) / _TILT)

    # Among many variables some have a strong chance cycle, so each pays the BIC's price for a lag.
    price = max(np.log(Z.shape[1]), 2)
    return exceeds(pooled, 2, level) or exceeds(z, price, level / len(Z))
