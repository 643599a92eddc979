"""Columns that have no place in a graph: constant ones, and repeats of another."""

from collections.abc import Callable

import numpy as np

from ..errors import InputError, listing, warn
from ..linalg import Pattern
from ..problem.screening import PERFECT
from .moments import Moments, ReadyMatrix
from .rows import Samples, require_variation

Source = Samples | ReadyMatrix


def clean_moments(
    data: Source, measure: Callable[[Source], Moments], level: float | Pattern, strict: bool
) -> tuple[Moments, np.ndarray]:
    """Moments without constant columns and the later of perfectly correlated ones, and the
    positions of the columns kept.

    `level` is what the fit will look at first, so that one pass serves both: the correlations
    above a flat penalty, or the allowed pairs.
    """
    kept = np.arange(data.size)
    if (constant := data.constant).any() and not (strict or constant.all()):
        names = listing(data.labels(np.flatnonzero(constant)))
        _warn(f"Dropped {np.count_nonzero(constant):,} constant or empty column(s): {names}.")
        data, kept = data.columns(~constant), kept[~constant]
    if isinstance(data, Samples):
        require_variation(data)
    moments = measure(data)
    while twins := _twins(moments, among(level, kept) if isinstance(level, Pattern) else level):
        pairs = described_twins(twins, moments.labels())
        if strict:
            raise InputError(
                f"{len(twins):,} column(s) are perfectly correlated with an earlier one: {pairs}. "
                "Remove them, or leave out --strict to have them dropped."
            )
        _warn(f"Dropped {len(twins):,} duplicate (perfectly correlated) column(s): {pairs}.")
        keep = np.ones(data.size, bool)
        keep[list(twins)] = False
        data, kept = data.columns(keep), kept[keep]
        moments = measure(data)
    return moments, kept


def among(pairs: Pattern, kept: np.ndarray) -> Pattern:
    """The pairs between the kept columns, numbered as those are."""
    if len(kept) == pairs.size:
        return pairs
    number = np.full(pairs.size, -1, np.int32)
    number[kept] = np.arange(len(kept))
    rows, cols = number[pairs.rows], number[pairs.cols]
    return Pattern(len(kept), rows, cols).subset((rows >= 0) & (cols >= 0))


def described_twins(twins: dict[int, int], labels: list[str]) -> str:
    shown = [f"{labels[j]!r} (same as {labels[i]!r})" for j, i in list(twins.items())[:8]]
    return ", ".join(shown) + (" and more" if len(twins) > 8 else "")


def _twins(moments: Moments, level: float | Pattern) -> dict[int, int]:
    """For each duplicate, an earlier column that it repeats."""
    if isinstance(level, Pattern):
        pattern, correlations = level, moments.screener.source.at(level)
    else:
        survey = moments.screener.survey(min(level, 0.99))
        pattern, correlations = survey.kept.pattern, survey.kept.pairs + survey.constant
    # Well above 1 is a broken matrix, which the reduction reports.
    return twins_in(*pattern.subset((correlations >= PERFECT) & (correlations < 1 + 1e-6))[1:])


def twins_in(rows: np.ndarray, cols: np.ndarray) -> dict[int, int]:
    """From the perfect pairs, in their order: the first column that each other one repeats."""
    return dict(sorted(dict(zip(cols[::-1].tolist(), rows[::-1].tolist(), strict=True)).items()))


def _warn(message: str) -> None:
    warn(message)
