"""Calm and wild spells that are each column's own. Untreated, they act as noise."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtri

from ...detectors.strongest_ties import gain_in_evidence
from ...detectors.timeline import Timeline
from ...errors import counted
from ...graph.record import Treatment
from ...samples.correlations import weighted_mean
from ...samples.rows import counts_of, for_spans
from ...significance import FALSE_ALARMS
from .transform import Transform
from .working import WorkingTable

# `benchmarks.ablation` varies these two.
REACH = 15  # rows on each side that a local volatility is measured on
#: Dividing helps only where the spells are each column's own, so the evidence must rise this much.
CLEAR_GAIN = 1.15


@dataclass(eq=False)
class LocalVolatility(Transform):
    columns: np.ndarray  # a mask

    @classmethod
    def detect(cls, table: WorkingTable) -> Self | None:
        switch, timeline, is_fine = table.choices.volatility, table.timeline, ~table.is_coarse
        if switch == "off" or not (table.is_ordered and timeline.lags and is_fine.any()):
            return None
        if switch == "on":
            return cls(is_fine)
        Z = table.as_ranked()
        strength = _clustering(Z, timeline) * is_fine
        if not (columns := strength > 0).any():
            return None
        calmed = Z.copy()
        calmed[columns] /= _local_volatility(Z[columns], timeline)
        return cls(columns) if gain_in_evidence(calmed, Z, strength) > CLEAR_GAIN else None

    def apply(self, table: WorkingTable) -> None:
        Z = table.as_ranked()[self.columns]
        table.put(self.columns, Z / _local_volatility(Z, table.timeline))

    def describe(self, table: WorkingTable) -> Treatment:
        count = int(self.columns.sum())
        text = (
            f"{counted(count, 'column')} like {table.named(self.columns)} have calm and wild "
            f"spells of their own. Divided each value by the mean size of the {2 * REACH + 1} "
            "around it."
        )
        return Treatment("volatility", text, {"columns": count})


def _clustering(Z: np.ndarray, timeline: Timeline) -> np.ndarray:
    """Each column's mean autocorrelation of absolute values, where it is beyond chance, or 0."""
    lags, count = min(timeline.lags, REACH), np.maximum(counts_of(~np.isnan(Z)), 1)
    r, ones = np.empty(len(Z)), np.ones(Z.shape[1])

    def measure(span: slice) -> None:
        sizes = np.abs(Z[span])
        sizes -= weighted_mean(sizes, ones)[:, None]
        r[span] = timeline.autocorrelations(sizes, lags)[:, 1:].mean(axis=1)

    for_spans(Z.shape, measure)
    return np.where(r > -ndtri(FALSE_ALARMS / len(Z)) / np.sqrt(count * lags), r, 0.0)


def _local_volatility(Z: np.ndarray, timeline: Timeline) -> np.ndarray:
    """The mean absolute value around each cell, with the column's own as one more row."""
    sizes = np.abs(timeline.spaced(Z))
    seen, width = ~np.isnan(sizes), 2 * REACH + 1

    def around(values: np.ndarray) -> np.ndarray:
        sums = np.cumsum(np.pad(values, ((0, 0), (REACH + 1, REACH))), axis=1)
        return sums[:, width:] - sums[:, :-width]

    return timeline.closed((around(np.nan_to_num(sizes)) + np.sqrt(2 / np.pi)) / (around(seen) + 1))
