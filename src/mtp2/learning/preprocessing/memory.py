"""Autocorrelation: each column's autoregression, its shocks, and what its rows are worth."""

from typing import NamedTuple

import numpy as np

from ...linalg import Pattern
from ...samples.correlations import standardised
from ...samples.rows import counts_of
from ...samples.scatter import pair_products
from .record import Treatment, counted, picture
from .timeline import Timeline, run_share

_CLEAR = 8.0  # in BIC: odds of 50 to 1
_NEGLIGIBLE_LOSS = 0.1  # of a shock's variance, from lags that are missing
_FREQUENCIES = 512


class Autoregressions(NamedTuple):
    weights: np.ndarray  # of lags 1, 2, ...; zero beyond a column's order
    orders: np.ndarray  # 0 for a column with no memory
    left: np.ndarray  # the share of variance that the shocks have
    evidence: np.ndarray  # the fall in BIC

    def of(self, columns: np.ndarray) -> "Autoregressions":
        return Autoregressions(*(part[columns] for part in self))


class Memory(NamedTuple):
    """Bartlett's formula: the variance of a correlation grows by the mean product of the two
    spectra. They are scaled so that their dot products give that. None stands for no memory."""

    spectra: np.ndarray | None = None

    @staticmethod
    def of(fits: Autoregressions) -> "Memory":
        if not fits.orders.any():
            return Memory()
        filters = np.c_[np.ones(len(fits.weights)), -fits.weights]
        spectra = 1 / np.maximum(np.abs(np.fft.rfft(filters, _FREQUENCIES)) ** 2, 1e-12)
        shares = np.r_[1, np.full(_FREQUENCIES // 2 - 1, 2), 1] / _FREQUENCIES
        return Memory(spectra / (spectra @ shares)[:, None] * np.sqrt(shares))

    def inflation(self, pattern: Pattern) -> np.ndarray | float:
        if self.spectra is None:
            return 1.0
        return np.maximum(pair_products(self.spectra, pattern)[pattern.size :], 1.0)

    def typical(self) -> float:
        """The mean inflation over all pairs."""
        if self.spectra is None or (p := len(self.spectra)) < 2:
            return 1.0
        total = np.square(self.spectra.sum(axis=0)).sum() - np.square(self.spectra).sum()
        return max(float(total) / (p * (p - 1)), 1.0)


def autoregressions(Z: np.ndarray, timeline: Timeline) -> Autoregressions:
    """Each column's of lowest BIC. None has any, unless one column or all together show memory."""
    fits = _by_levinson(Z, timeline)
    is_clear = fits.evidence.max(initial=0) > _CLEAR + 2 * np.log(max(len(Z), 1))
    kept = (fits.evidence > 0) & (is_clear or fits.evidence.sum() > _CLEAR)
    weights, left = fits.weights * kept[:, None], np.where(kept, fits.left, 1.0)
    return Autoregressions(weights, fits.orders * kept, left, fits.evidence)


def _by_levinson(Z: np.ndarray, timeline: Timeline) -> Autoregressions:
    """Of order 1 or more. Only unbroken runs of values count as evidence for a further lag."""
    p, lags, seen = len(Z), timeline.lags, ~np.isnan(Z)
    weights, left, n = np.zeros((p, lags)), np.ones(p), np.maximum(counts_of(seen), 2)
    best = Autoregressions(weights.copy(), np.ones(p, int), left.copy(), np.full(p, -np.inf))
    if not (p and lags):
        return best
    r, unbroken, evidence = timeline.autocorrelations(Z, lags), run_share(seen), np.zeros(p)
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


def shocks(values: np.ndarray, Z: np.ndarray, timeline: Timeline) -> np.ndarray:
    """The residuals of autoregressions, on the values or on their scores.

    A linear process is most predictable on its own scale, so that picks between the two.
    """
    plain = standardised(values, np.ones(values.shape[1]))[0]
    own, scored = _by_levinson(plain, timeline), _by_levinson(Z, timeline)
    linear = (own.evidence > scored.evidence)[:, None]
    series = timeline.spaced(np.where(linear, plain, Z))
    weights = np.where(linear, own.weights, scored.weights)
    known, gaps, lost = np.nan_to_num(series), np.isnan(series), np.zeros(series.shape)
    for lag in np.flatnonzero(weights.any(axis=0)) + 1:
        weight = weights[:, lag - 1 : lag]
        series[:, lag:] -= weight * known[:, :-lag]
        lost[:, lag:] += weight**2 * gaps[:, :-lag]
        lost[:, :lag] += weight**2
    left = np.where(linear, own.left[:, None], scored.left[:, None])
    series[lost > _NEGLIGIBLE_LOSS * left] = np.nan
    return timeline.closed(series)


def memory_record(
    names: str, fits: Autoregressions, inflation: float | None, **curves: np.ndarray
) -> Treatment:
    """`inflation` is given where the rows were kept as they are."""
    count, explained = len(fits.orders), float(np.median(1 - fits.left))
    text = (
        f"In {counted(count, 'column')} like {names}, earlier rows predict a median "
        f"{explained:.0%} of the variance. "
    )
    measurement: dict[str, float] = {"explained": explained, "lags": fits.orders.max()}
    if inflation is None:
        lags = counted(int(fits.orders.max()), "lag")
        text += f"Kept the residuals of autoregressions on up to {lags}."
        measurement["filtered_columns"] = count
    else:
        text += f"Kept the rows, and counted {inflation:.1f} of them as one for a typical pair."
        measurement |= {"filtered_columns": 0, "inflation": inflation}
    medians = {name: np.median(r[:, 1:], axis=0) for name, r in curves.items()}
    return Treatment(
        "memory", text, measurement, picture("Lag", "Median autocorrelation", **medians)
    )
