"""What subjects need besides their means: their units, and series too short to be centred."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtri, polygamma, psi

from ...errors import counted
from ...graph.record import Treatment
from ...samples.blocks import run_starts
from ...significance import FALSE_ALARMS
from .transform import Transform
from .working import WorkingTable

#: Of a correlation, which centring on a part of a subject's rows may cost.
_MOST_LOSS = 0.05


def _runs(table: WorkingTable) -> tuple[np.ndarray, np.ndarray]:
    """Each subject's first row and number of rows."""
    assert table.subjects is not None
    starts = run_starts(table.subjects)
    return starts, np.diff(starts, append=len(table.weights))


@dataclass(eq=False)
class ShortSeries(Transform):
    """A value less the mean of a values keeps 1 - 1/a of its variance. So a column that has few of
    a subject's few rows is centred unlike the others, and correlates less with them."""

    cells: np.ndarray  # a mask

    @classmethod
    def detect(cls, table: WorkingTable) -> Self | None:
        if table.subjects is None:
            return None
        (starts, lengths), seen = _runs(table), ~np.isnan(table.values[: table.size])
        counts = np.maximum(np.add.reduceat(seen, starts, axis=1, dtype=int), 1)
        is_short = 1 - 1 / counts <= (1 - _MOST_LOSS) ** 2 * (1 - 1 / lengths)
        cells = np.repeat(is_short, lengths, axis=1) & seen
        return cls(cells) if cells.any() and (seen > cells).any() else None

    def apply(self, table: WorkingTable) -> None:
        table.put(slice(table.size), np.where(self.cells, np.nan, table.values[: table.size]))
        table.drop_empty_rows()

    def describe(self, table: WorkingTable) -> Treatment:
        count = int(self.cells.sum())
        text = (
            f"Left out {counted(count, 'value')} where a subject has too few of a column for their "
            "mean to be removed without bias."
        )
        return Treatment("missing", text, {"short_cells": count})


@dataclass(eq=False)
class SubjectScales(Transform):
    """Without it a pooled correlation is mostly that of the subjects with the largest units."""

    scales: np.ndarray  # of each variable in each subject

    @classmethod
    def detect(cls, table: WorkingTable) -> Self | None:
        """The logarithms of the variances are shrunk by what chance explains of their scatter:
        first each subject's mean over the columns, and then the rest."""
        if table.subjects is None or table.choices.row_scale == "off":
            return None
        sizes, starts = np.abs(table.centred(table.values[: table.size])), _runs(table)[0]
        counts = np.add.reduceat(~np.isnan(sizes), starts, axis=1, dtype=int)
        # The mean size is less moved by an outlier than the deviation, and about as precise.
        means = np.add.reduceat(np.nan_to_num(sizes), starts, axis=1) / np.maximum(counts, 1)
        is_known = (counts > 1) & (means > 1e-9 * means.max(axis=1, keepdims=True, initial=0))
        is_known &= ~table.is_coarse[:, None]
        if not is_known.any():
            return None
        half = np.maximum(counts - 1, 1) / 2
        logs = np.log(np.where(is_known, means**2 * counts, 1)) - psi(half)
        precision = is_known / polygamma(1, half)
        logs -= _mean(logs, precision, 1)
        common = _mean(logs, precision, 0)
        # The columns of a subject are correlated, so their mean is taken as no surer than one.
        shrunk = _shrunk(common, precision.max(axis=0, keepdims=True))
        shrunk = shrunk + _shrunk(logs - shrunk, precision)
        if not shrunk.any():
            return None
        scales = np.exp(shrunk / 2)
        # Each column keeps its variance within subjects.
        scales /= np.sqrt(
            _mean(means**2, counts, 1) / _mean((means / scales) ** 2, counts, 1).clip(1e-300)
        )
        return cls(np.where(is_known.any(axis=1, keepdims=True), scales, 1.0))

    def apply(self, table: WorkingTable) -> None:
        values = table.values[: table.size]
        factors = np.repeat(1 / self.scales - 1, _runs(table)[1], axis=1)
        table.put(slice(table.size), values + factors * table.centred(values))

    def describe(self, table: WorkingTable) -> Treatment:
        scales = self.scales[~table.is_coarse]
        low, high = np.quantile(scales / np.median(scales, axis=1, keepdims=True), [0.05, 0.95])
        text = (
            f"The subjects differ in scale: nine in ten have {low:.2f} to {high:.2f} times a "
            "column's median. Divided each subject's columns by their own."
        )
        return Treatment("row_scale", text, {"subject_low": low, "subject_high": high})


def _mean(values: np.ndarray, weights: np.ndarray, axis: int) -> np.ndarray:
    total = np.maximum(weights.sum(axis=axis, keepdims=True), 1e-300)
    return (values * weights).sum(axis=axis, keepdims=True) / total


def _shrunk(logs: np.ndarray, precision: np.ndarray) -> np.ndarray:
    """Posterior means. Their prior variance is the least that the scatter clearly shows."""
    count = np.count_nonzero(precision)
    # The square of a standardised log variance has a variance of at most 6.
    excess = (precision * logs**2).sum() - count + ndtri(FALSE_ALARMS) * np.sqrt(6 * count)
    prior = max(excess, 0) / precision.sum()
    return logs * (prior * precision) / (1 + prior * precision)
