"""How much of each column its own past predicts, by Yule and Walker's equations."""

from typing import NamedTuple

import numpy as np

from ..samples.rows import counts_of
from .timeline import Timeline, run_share

_NEGLIGIBLE_LOSS = 0.1  # of a residual's variance, from lags that are missing


class Autoregressions(NamedTuple):
    weights: np.ndarray  # of lags 1, 2, ...; zero beyond a column's order
    orders: np.ndarray
    left: np.ndarray  # the share of variance that the residuals have
    evidence: np.ndarray  # the fall in BIC

    def of(self, columns: np.ndarray) -> "Autoregressions":
        return Autoregressions(*(part[columns] for part in self))

    def residuals(self, series: np.ndarray) -> np.ndarray:
        """Of series on even steps. A cell whose past is missing becomes a gap."""
        known, gaps, lost = np.nan_to_num(series), np.isnan(series), np.zeros(series.shape)
        residuals = series.copy()
        for lag in np.flatnonzero(self.weights.any(axis=0)) + 1:
            weight = self.weights[:, lag - 1 : lag]
            residuals[:, lag:] -= weight * known[:, :-lag]
            lost[:, lag:] += weight**2 * gaps[:, :-lag]
            lost[:, :lag] += weight**2
        residuals[lost > _NEGLIGIBLE_LOSS * self.left[:, None]] = np.nan
        return residuals


def autoregressions(Z: np.ndarray, timeline: Timeline, ridge: float = 0.0) -> Autoregressions:
    """Each column's of lowest BIC, of order 1 or more, by Levinson's recursion.

    Only unbroken runs of values count as evidence for a further lag.
    """
    p, lags, seen = len(Z), timeline.lags, ~np.isnan(Z)
    weights, left, n = np.zeros((p, lags)), np.ones(p), np.maximum(counts_of(seen), 2)
    best = Autoregressions(weights.copy(), np.ones(p, int), left.copy(), np.full(p, -np.inf))
    if not (p and lags):
        return best
    r, unbroken, evidence = timeline.autocorrelations(Z, lags), run_share(seen), np.zeros(p)
    r /= 1 + ridge
    for k in range(lags):
        explained = np.einsum("ij,ij->i", weights[:, :k], r[:, k:0:-1])
        partial = (r[:, k + 1] - explained) / left
        partial = np.where(np.abs(partial) < 1 - 1e-6, partial, 0.0)  # gaps can leave r indefinite
        weights[:, :k] -= partial[:, None] * weights[:, :k][:, ::-1]
        weights[:, k], left = partial, left * (1 - partial**2)
        evidence = evidence - n * unbroken ** (k + 1) * np.log1p(-(partial**2)) - np.log(n)
        better = evidence > best.evidence
        for kept, new in zip(best, (weights, np.full(p, k + 1), left, evidence), strict=True):
            kept[better] = new[better]
    return best
