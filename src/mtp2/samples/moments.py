"""Correlations on demand, from samples or a ready matrix, with their description."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..problem.arguments import column_names, square, symmetric, unit_scale
from ..problem.streaming import Correlations, Screener
from .correlations import GivenCorrelations, SampleCorrelations
from .rows import Samples
from .sparse import SparseCorrelations

_PAIRS_ALWAYS_LISTED = 2_000_000
# In a resample two columns can coincide by chance. They are then a very strong edge, not an error.
_RESAMPLED_CEILING = 1 - 1e-6


class ReadyMatrix(NamedTuple):
    """A covariance or correlation matrix that stands in for the samples."""

    values: np.ndarray
    names: list[str] | None
    n_samples: int | None

    @staticmethod
    def of(table: Any, n_samples: int | None) -> "ReadyMatrix":
        S = square(table, "The matrix")
        if not isinstance(S, np.ndarray):
            raise InputError("The matrix is sparse. Pass it to mtp2.solve, or make it dense.")
        return ReadyMatrix(S, column_names(table), n_samples)

    @property
    def size(self) -> int:
        return len(self.values)

    @property
    def constant(self) -> np.ndarray:
        return self.values.diagonal() == 0

    def labels(self, columns: np.ndarray) -> list[str]:
        return [str(j) if self.names is None else self.names[j] for j in columns]

    def columns(self, keep: np.ndarray) -> "ReadyMatrix":
        names = self.labels(np.flatnonzero(keep))
        return ReadyMatrix(self.values[np.ix_(keep, keep)], names, self.n_samples)


@dataclass(frozen=True, eq=False)
class Moments:
    screener: Screener
    names: list[str] | None
    mean: np.ndarray  # NaN for a ready matrix
    std: np.ndarray
    n_samples: int | None
    effective_samples: float | None
    samples: Samples | None

    @property
    def size(self) -> int:
        return len(self.std)

    def labels(self) -> list[str]:
        return self.names or [str(j) for j in range(self.size)]

    def rows(self, purpose: str) -> Samples:
        if self.samples is None:
            raise InputError(f"{purpose} needs the samples, not a ready matrix.")
        return self.samples


def moments_of(
    data: Samples | ReadyMatrix, correlation: str, n_jobs: int | None, resampled: bool = False
) -> Moments:
    if isinstance(data, ReadyMatrix):
        S, names, n = data
        scale = unit_scale(S, names)
        given = GivenCorrelations(symmetric(S, scale, "The matrix", names, signed=True), scale)
        screener = screener_of(given, S.size, names, n_jobs)
        return Moments(screener, names, np.full(len(S), np.nan), 1 / scale, n, n, None)
    source = correlations_of(data, correlation, _RESAMPLED_CEILING if resampled else 1.0)
    screener = screener_of(source, data.values.size, data.names, n_jobs)
    counts = data.n_rows, data.effective_rows
    return Moments(screener, data.names, source.mean, source.std, *counts, data)


def correlations_of(
    samples: Samples, kind: str, ceiling: float = 1.0
) -> SampleCorrelations | SparseCorrelations:
    return (SparseCorrelations if samples.is_sparse else SampleCorrelations)(samples, kind, ceiling)


def screener_of(
    source: Correlations, cells: int, names: list[str] | None, n_jobs: int | None
) -> Screener:
    """Candidates are listed while the list is small, or no longer than the data itself."""
    budget = max(_PAIRS_ALWAYS_LISTED, 64 * source.size, cells)
    return Screener(source, budget, names, n_jobs)
