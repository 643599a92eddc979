"""A soft filter: each autocorrelated column less most of what its own past predicts.

Whitening in full would blow up the frequencies at which a column holds nothing but noise, as
outside the band of a filtered signal. So Yule and Walker's equations get a ridge, as if white noise
had been added. The autocorrelation that the filter leaves is counted in the tests.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ...detectors.autocorrelation import Autocorrelations
from ...detectors.autoregression import Autoregressions, autoregressions
from ...errors import counted
from ...graph.record import Treatment
from ...samples.correlations import standardised
from .pictures import picture
from .transform import Transform
from .working import WorkingTable

# `benchmarks.ablation` varies these two.
RIDGE = 0.6  # as a share of the variance
#: On rows that are worth fewer, and under a quarter of their number, Bartlett's formula is too
#: rough. They are filtered again.
ENOUGH_ROWS = 100
_MOST_PASSES = 4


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
        timeline, is_forced = table.timeline, table.choices.memory == "on"
        if table.lags:  # lagged effects take each column's own past too
            return None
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

    def apply(self, table: WorkingTable) -> None:
        self._filter(table)
        while self.passes < _MOST_PASSES and _is_worth_little(table):
            if (again := self.detect(table)) is None:
                break
            again._filter(table)
            self.passes += 1

    def _filter(self, table: WorkingTable) -> None:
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
