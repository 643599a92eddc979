"""Calm and wild spells that are each column's own. Untreated, they act as noise."""

import numpy as np

from ...samples.correlations import weighted_mean
from ...samples.rows import counts_of, for_spans
from .record import Treatment, counted
from .timeline import Timeline

#: The rows on each side that a local volatility is measured on. `benchmarks.ablation` varies it.
REACH = 15
_CHANCE = 4.0  # standard errors of an autocorrelation


def clustering(Z: np.ndarray, timeline: Timeline) -> np.ndarray:
    """Each column's mean autocorrelation of absolute values, where it is beyond chance, or 0."""
    lags, count = min(timeline.lags, REACH), np.maximum(counts_of(~np.isnan(Z)), 1)
    r, ones = np.empty(len(Z)), np.ones(Z.shape[1])

    def measure(span: slice) -> None:
        sizes = np.abs(Z[span])
        sizes -= weighted_mean(sizes, ones)[:, None]
        r[span] = timeline.autocorrelations(sizes, lags)[:, 1:].mean(axis=1)

    for_spans(Z.shape, measure)
    return np.where(r > _CHANCE / np.sqrt(count * lags), r, 0.0)


def local_volatility(Z: np.ndarray, timeline: Timeline) -> np.ndarray:
    """The mean absolute value around each cell, with the column's own as one more row."""
    sizes = np.abs(timeline.spaced(Z))
    seen, width = ~np.isnan(sizes), 2 * REACH + 1

    def around(values: np.ndarray) -> np.ndarray:
        sums = np.cumsum(np.pad(values, ((0, 0), (REACH + 1, REACH))), axis=1)
        return sums[:, width:] - sums[:, :-width]

    return timeline.closed((around(np.nan_to_num(sizes)) + np.sqrt(2 / np.pi)) / (around(seen) + 1))


def volatility_record(names: str, count: int) -> Treatment:
    text = (
        f"{counted(count, 'column')} like {names} have calm and wild spells of their own. Divided "
        f"each value by the mean size of the {2 * REACH + 1} around it."
    )
    return Treatment("volatility", text, {"columns": count})
