"""Sample weights, matched to the rows by label where both have labels."""

from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, listing


def checked_weights(given: Any, n: int, index: pd.Index | None) -> np.ndarray:
    """One weight for each of n rows, the largest 1."""
    if given is None:
        return np.ones(n)
    given = by_row_label(given, index, "The sample weights")
    try:
        weights: np.ndarray = np.ma.filled(np.ma.asarray(given, dtype=float), np.nan)
    except (TypeError, ValueError):
        raise InputError("The sample weights must be numbers, one for each row.") from None
    if weights.shape != (n,):
        raise InputError(f"The sample weights have shape {weights.shape}. Give one a row: ({n},).")
    for row in np.flatnonzero(~(np.isfinite(weights) & (weights >= 0)))[:1]:
        raise InputError(
            f"The weight of row {row} is {weights[row]}. Use finite numbers from 0 up."
        )
    if n and not weights.any():
        raise InputError("All sample weights are zero. Give some rows a positive weight.")
    return weights / weights.max() if n else weights


def effective_rows(weights: np.ndarray) -> float:
    """Kish's: the number of equal weights that would give a mean as precise."""
    return float(weights.sum() ** 2 / max(weights @ weights, 1e-300))


def by_row_label(given: Any, index: pd.Index | None, what: str) -> Any:
    """A Series or DataFrame in the order of `index`. Anything else is returned as an array is."""
    if not isinstance(given, pd.Series | pd.DataFrame):
        return given if np.ma.isMaskedArray(given) else np.asarray(given, dtype=object)
    if index is None or given.index.equals(index):
        return given
    if given.index.is_unique and index.isin(given.index).all():
        return given.loc[index]
    # pandas numbers the rows of an object that was given no labels.
    if given.index.equals(pd.RangeIndex(len(index))):
        return given
    absent = index[~index.isin(given.index)]
    cause = f"lack the row label(s) {listing(absent)}" if len(absent) else "repeat a row label"
    raise InputError(
        f"{what} {cause}. Give one for each row label of the data or, to match them by position, "
        "pass a plain array."
    )
