"""A soft filter: each autocorrelated column less most of what its own past predicts.

Whitening in full would blow up the frequencies at which a column holds nothing but noise, as
outside the band of a filtered signal. So Yule and Walker's equations get a ridge, as if white noise
had been added. The autocorrelation that the filter leaves is counted in the tests.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ...samples.correlations import standardised
from ...samples.rows import counts_of
from .autocorrelation import Autocorrelations
from .record import Treatment, counted, picture
from .timeline import Timeline, run_share
from .transform import Transform
from .working import WorkingTable

# `benchmarks.ablation` varies these two.
RIDGE = 0.6  # as a share of the variance
#: On rows that are worth fewer, and under a quarter of their number, Bartlett's formula is too
#: rough. They are filtered again.
ENOUGH_ROWS = 100
_MOST_PASSES = 4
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


class Predictable(NamedTuple):
    Z: np.ndarray  # each column as normal scores, or only standardised
    fits: Autoregressions
    on_scores: np.ndarray
    of_scores: Autoregressions


def most_predictable(table: WorkingTable, ridge: float) -> Predictable:
    """A linear process is most predictable on its own scale, and a skewed one in its ranks."""
    scores, plain = table.as_ranked(), standardised(table.values, table.weights)[0]
    scored, own = (autoregressions(Z, table.timeline, ridge) for Z in (scores, plain))
    on_scores = scored.evidence >= own.evidence
    for kept, new in zip((plain, *own), (scores, *scored), strict=True):
        kept[on_scores] = new[on_scores]
    return Predictable(plain, own, on_scores, scored)


@dataclass(eq=False)
class AutoregressiveFilter(Transform):
    columns: np.ndarray  # a mask
    fits: Autoregressions  # of those
    on_scores: np.ndarray  # whether each is filtered as normal scores, or as it is
    before: np.ndarray  # their median autocorrelation at each lag
    passes: int = 1

    @classmethod
    def detect(cls, table: WorkingTable) -> Self | None:
        timeline, is_forced = table.timeline, table.switches.memory == "on"
        if not (timeline.lags and table.size and (table.is_autocorrelated or is_forced)):
            return None
        _, own, on_scores, scored = most_predictable(table, RIDGE)
        # Filtering parts the ties of a column with few levels, which the polychoric correction
        # needs. So its past must predict more of it than those ties have cost.
        columns = (scored.evidence > 0) & (1 - scored.left > table.tie_loss) | is_forced
        if not columns.any():
            return None
        scores = table.as_ranked()[columns]
        before = np.median(timeline.autocorrelations(scores, timeline.lags), axis=0)
        return cls(columns, own.of(columns), on_scores[columns], before)

    @classmethod
    def treat(cls, table: WorkingTable) -> Self | None:
        """The record is that of the first pass."""
        if (first := cls.detect(table)) is None:
            return None
        first.apply(table)
        while first.passes < _MOST_PASSES and _is_worth_little(table):
            if (again := cls.detect(table)) is None:
                break
            again.apply(table)
            first.passes += 1
        table.treatments.append(first.describe(table))
        return first

    def apply(self, table: WorkingTable) -> None:
        """Each run loses its first rows."""
        timeline, plain = table.timeline, standardised(table.values[self.columns], table.weights)[0]
        values = np.where(self.on_scores[:, None], table.as_ranked()[self.columns], plain)
        residuals = table.centred(timeline.closed(self.fits.residuals(timeline.spaced(values))))
        is_lost = (np.isnan(residuals) & ~np.isnan(plain)).any(axis=0)
        table.put(self.columns, residuals)
        table.tie_loss[self.columns] = 0.0
        table.drop_starts(is_lost & (timeline.ages() < timeline.lags))

    def describe(self, table: WorkingTable) -> Treatment:
        count, lags = int(self.columns.sum()), int(self.fits.orders.max())
        text = (
            f"{counted(count, 'column')} like {table.named(self.columns)} depend on their own "
            f"past: their median autocorrelation at lag 1 is {self.before[1]:.2f}. Took the "
            f"residuals of ridge autoregressions on up to {counted(lags, 'lag')}"
            f"{f', {self.passes} times over' * (self.passes > 1)}."
        )
        explained = float(np.median(1 - self.fits.left))
        measurement = {
            "explained": explained,
            "lags": lags,
            "filtered_columns": count,
            "ridge": RIDGE,
        }
        after = table.timeline.autocorrelations(
            table.as_ranked()[self.columns], table.timeline.lags
        )
        curves = {"before": self.before[1 : after.shape[1]], "after": np.median(after, axis=0)[1:]}
        drawn = picture("Lag", "Median autocorrelation", **curves) if after.shape[1] > 1 else None
        return Treatment("memory", text, measurement, drawn)


def _is_worth_little(table: WorkingTable) -> bool:
    n, Z = len(table.weights), standardised(table.values, table.weights)[0]
    return n / Autocorrelations.of(Z, table.timeline).typical() < min(ENOUGH_ROWS, n / 4)
