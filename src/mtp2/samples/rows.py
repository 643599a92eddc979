"""The rows that count, with their weights. The caller's arrays are never modified."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..errors import InputError, TooFewRowsError, warn
from ..parallel import in_threads
from .objects import Numbers, named_columns
from .weights import effective_rows

FEWEST_ROWS = 3  # with two, every correlation is 1 or -1
_CELLS_AT_ONCE = 2_000_000
_CELLS_A_THREAD = 100_000  # with their temporaries, they stay in the cache


@dataclass(frozen=True, eq=False)
class Samples:
    values: Any  # an array with NaN where missing, or a CSC array
    names: list[str] | None
    weights: np.ndarray  # positive
    counted: np.ndarray | None = None  # which of the caller's rows these are, if not all

    @property
    def n_rows(self) -> int:
        return len(self.weights)

    @property
    def size(self) -> int:
        return int(self.values.shape[1])

    @property
    def is_sparse(self) -> bool:
        return bool(sp.issparse(self.values))

    def rows(self, index: np.ndarray) -> "Samples":
        """Any rows, in any order and as often as wanted."""
        return Samples(self.values[index], self.names, self.weights[index])

    def resampled(self, index: np.ndarray) -> "Samples":
        """The same for correlations, but a repeated row stands once, with more weight.

        With gaps it is repeated, since a pair's common rows are counted.
        """
        if (self.observed < self.n_rows).any():
            return self.rows(index)
        distinct, counts = np.unique(index, return_counts=True)
        return Samples(self.values[distinct], self.names, self.weights[distinct] * counts)

    def keeping(self, keep: np.ndarray) -> "Samples":
        """The rows of a mask, which remember their place among the caller's."""
        if keep.all():
            return self
        counted = np.ones(self.n_rows, bool) if self.counted is None else self.counted.copy()
        counted[counted.nonzero()] = keep
        return replace(self.rows(np.flatnonzero(keep)), counted=counted)

    def columns(self, keep: np.ndarray) -> "Samples":
        kept = np.flatnonzero(keep)
        return replace(self, values=self.values[:, kept], names=self.labels(kept))

    def labels(self, columns: np.ndarray) -> list[str]:
        return [str(j) if self.names is None else self.names[j] for j in columns]

    def chunks(self) -> Iterator[tuple[slice, np.ndarray]]:
        """A few variables at a time, one a row, so that temporaries stay small."""
        for span in spans(self.size, self.n_rows):
            part = self.values[:, span].T
            yield span, part.toarray(order="C") if self.is_sparse else np.array(part, order="C")

    @property
    def effective_rows(self) -> float:
        return effective_rows(self.weights)

    def gaps(self, axis: int) -> np.ndarray:
        """The number of gaps in each column (axis 0) or row (axis 1)."""
        if not self.is_sparse:
            return np.isnan(self.values).sum(axis=axis)
        values = self.values
        marks = sp.csc_array((np.isnan(values.data), values.indices, values.indptr), values.shape)
        return marks.sum(axis=axis)

    @cached_property
    def observed(self) -> np.ndarray:
        return self.n_rows - self.gaps(axis=0)

    @property
    def has_gaps(self) -> bool:
        return bool((self.observed < self.n_rows).any())

    @cached_property
    def constant(self) -> np.ndarray:
        """The columns that vary by no more than rounding, empty ones included."""
        if self.is_sparse:
            low, high = (
                end(axis=0).toarray().ravel() for end in (self.values.min, self.values.max)
            )
        else:
            low, high = np.fmin.reduce(self.values), np.fmax.reduce(self.values)
        return ~(high / 2 - low / 2 > 2e-16 * np.maximum(np.abs(low), np.abs(high)))


def spans(size: int, length: int, cells: int | None = None) -> Iterator[slice]:
    """Ranges of `size` variables that hold a bounded number of cells."""
    step = max(1, (cells or _CELLS_AT_ONCE) // max(length, 1))
    return (slice(start, start + step) for start in range(0, size, step))


def for_spans(shape: tuple[int, ...], work: Callable[[slice], None]) -> None:
    """Work on a few variables at a time, in threads."""
    for _ in in_threads(work, [*spans(shape[0], shape[1], _CELLS_A_THREAD)]):
        pass


def counts_of(flags: np.ndarray) -> np.ndarray:
    """Of each row. Where all or none are set, as is usual, that is far quicker to see."""
    if flags.all() or not flags.any():
        return np.full(len(flags), flags.shape[1] * bool(flags[:1, :1].any()))
    return flags.sum(axis=1)


def checked_samples(table: Numbers, weights: np.ndarray, missing: str, notes: list[str]) -> Samples:
    """The rows that count, under the rule for missing values."""
    samples = Samples(table.values, table.names, weights)
    samples = _without_empty_start(samples, notes)
    samples = samples.keeping(samples.weights > 0)
    require_rows(samples, "")
    _warn_if_matrix(samples)
    if samples.has_gaps and samples.is_sparse and missing == "pairwise":
        raise InputError(
            f"The sparse samples have missing values (NaN) in {_with_gaps(samples)}. Make them "
            "dense, or set missing to 'drop' (command: --missing)."
        )
    return samples if missing == "pairwise" else without_gaps(samples, missing)


def _without_empty_start(samples: Samples, notes: list[str]) -> Samples:
    """Differences and returns leave their first rows empty."""
    if samples.is_sparse or not samples.n_rows or not np.isnan(samples.values[0]).all():
        return samples
    begun = np.logical_or.accumulate(samples.gaps(axis=1) < samples.size)
    if not begun.any():
        return samples
    notes.append(f"Left out {np.count_nonzero(~begun):,} empty row(s) at the start.")
    return samples.keeping(begun)


def _warn_if_matrix(samples: Samples) -> None:
    values = samples.values
    if samples.is_sparse or samples.n_rows != samples.size:
        return
    if np.allclose(values, values.T, rtol=1e-6, atol=0):
        warn(
            "The table is square and symmetric, like a covariance matrix, but is fitted as "
            "samples. If it is a matrix, pass covariance='precomputed' (command: --matrix)."
        )


def _with_gaps(samples: Samples) -> str:
    return named_columns(samples.names, np.flatnonzero(samples.observed < samples.n_rows))


def without_gaps(samples: Samples, missing: str) -> Samples:
    if not samples.has_gaps:
        return samples
    if missing == "raise":
        raise InputError(
            f"There are missing values (NaN) in {_with_gaps(samples)}. Fill them, or "
            "set missing to 'pairwise' or 'drop' (command: --missing)."
        )
    kept = samples.keeping(samples.gaps(axis=1) == 0)
    cause = f" without a gap (the gaps are in {_with_gaps(samples)})"
    require_rows(kept, cause, "Set missing to 'pairwise', or drop those columns.")
    return kept


def require_rows(samples: Samples, which: str, remedy: str = "Give more rows.") -> None:
    if (n := samples.n_rows) < FEWEST_ROWS:
        raise TooFewRowsError(
            f"Too few rows: found {n} sample{'' if n == 1 else 's'}{which}, and correlations "
            f"need at least {FEWEST_ROWS}. {remedy}"
        )


def require_variation(samples: Samples) -> None:
    if samples.constant.any():
        constant = named_columns(samples.names, np.flatnonzero(samples.constant))
        raise InputError(
            f"There is no variation in {constant}: a constant or empty column has no "
            "correlations. Drop it."
        )
