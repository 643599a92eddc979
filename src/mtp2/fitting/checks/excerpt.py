"""A part of the table that is small enough to look at closely, however large the table is."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...detectors.strongest_ties import evenly_spaced
from ...samples.moments import Moments
from ...samples.rows import Samples

_FEWEST_ROWS = 8
_MOST_COLUMNS, _MOST_ROWS = 48, 4000
_LEAST_WEIGHT = 0.1  # of the mean weight: a row with less has been set aside by the caller
_CLIPPED_AT = 4.0


@dataclass(frozen=True, eq=False)
class Excerpt:
    """Evenly spaced columns, in the last of the rows that count."""

    data: Moments
    samples: Samples
    counting: np.ndarray  # all rows that count
    columns: np.ndarray

    @property
    def rows(self) -> np.ndarray:
        return self.counting[-_MOST_ROWS:]

    @cached_property
    def scores(self) -> np.ndarray:
        return self.scores_of(self.columns)

    def scores_of(self, columns: np.ndarray, rows: np.ndarray | None = None) -> np.ndarray:
        """Standardised, one variable a row, with NaN for a gap."""
        rows, values = self.rows if rows is None else rows, self.samples.values
        if self.samples.is_sparse:
            part = np.ascontiguousarray(values[:, columns][rows].toarray().T, dtype=float)
        elif rows[-1] - rows[0] + 1 == len(rows):
            part = np.ascontiguousarray(values[rows[0] : rows[-1] + 1].T[columns], dtype=float)
        else:
            part = np.ascontiguousarray(values.T[np.ix_(columns, rows)], dtype=float)
        part -= self.data.mean[columns, None]
        part /= self.data.std[columns, None]
        return part

    def name(self, column: int) -> str:
        return repr(self.samples.labels(np.array([column]))[0])

    def share(self, chosen: np.ndarray) -> str:
        """How many of the table's columns this mask over `columns` stands for, with an example."""
        count, size = np.count_nonzero(chosen), self.samples.size
        of_all = len(self.columns) == size
        amount = f"{count} of {size}" if of_all else f"about {count / len(self.columns):.0%} of the"
        return f"{amount} columns, such as {self.name(self.columns[chosen][0])}"


def excerpt_of(data: Moments) -> Excerpt | None:
    if (samples := data.samples) is None:
        return None
    counting = np.flatnonzero(samples.weights >= _LEAST_WEIGHT * samples.weights.mean())
    usable = np.flatnonzero(samples.observed >= _FEWEST_ROWS)
    if len(counting) < _FEWEST_ROWS or len(usable) < 2:
        return None
    return Excerpt(data, samples, counting, usable[evenly_spaced(len(usable), _MOST_COLUMNS)])


def tamed(scores: np.ndarray) -> np.ndarray:
    """Centred and clipped, so that a few wild cells decide nothing."""
    clipped = np.clip(scores, -_CLIPPED_AT, _CLIPPED_AT)
    clipped -= mean_of(clipped)[:, None]
    return clipped


def count_of(values: np.ndarray) -> np.ndarray:
    """For each variable, the cells that are no gap."""
    return np.count_nonzero(values == values, axis=1)


def mean_of(values: np.ndarray) -> np.ndarray:
    if values.size and not np.isnan(means := values.mean(axis=1)).any():
        return means
    return np.nansum(values, axis=1) / np.maximum(count_of(values), 1)
