"""Python objects as a table of numbers, with the labels and masks that they carry."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import scipy.sparse as sp

from ..errors import InputError, listing
from .dates import dates_of

Values: TypeAlias = np.ndarray | sp.csc_array


class _NotNumbersError(InputError, TypeError):
    """Also a TypeError, which is what scikit-learn promises for objects that are not numbers."""


_NotNumbersError.__name__ = _NotNumbersError.__qualname__ = "InputError"  # as tracebacks show it


class Numbers(NamedTuple):
    values: Values  # float64, NaN where missing, and never infinite
    names: list[str] | None
    row_labels: pd.Index | None
    dates: pd.Index | None
    notes: list[str]


def as_frame(table: Any) -> Any:
    """A Polars or Arrow table as a DataFrame. Anything else is returned as it is."""
    if isinstance(table, pd.DataFrame) or not hasattr(table, "__arrow_c_stream__"):
        return table
    if len(getattr(table, "shape", ())) != 2:
        return table
    import pyarrow

    return pyarrow.table(table).to_pandas(date_as_object=False)


def numbers_of(table: Any) -> Numbers:
    """Samples by variables. The caller's object is never modified."""
    table, names, index, dates = as_frame(table), None, None, None
    notes: list[str] = []
    if isinstance(table, pd.DataFrame):
        index, table = table.index, _with_ordered_codes(without_dates(table, notes), notes)
        dates = dates_of(table.index)
        names = [str(name) for name in table.columns]
        values = _frame_values(table)
    elif sp.issparse(table):
        values = table
    else:
        values = _array_values(table)
    _require_shape(values)
    if sp.issparse(values):
        values = sp.csc_array(values, dtype=float, copy=True)
        values.sum_duplicates()
    elif values.dtype.kind not in "biuf":
        values = _from_objects(values.astype(object), names)
    values = values.astype(float, copy=False)
    _require_finite(values, names)
    return Numbers(values, names, index, dates, notes)


def oldest_first(
    table: Numbers, weights: np.ndarray, may_repeat: bool = False
) -> tuple[Numbers, np.ndarray]:
    """Dates that repeat or are missing do not give an order, so then the rows keep theirs."""
    dates = table.dates
    if (
        dates is None
        or dates.is_monotonic_increasing
        or dates.hasnans
        or not (may_repeat or dates.is_unique)
    ):
        return table, weights
    order = dates.argsort(kind="stable")
    table.notes.append("Put the rows in the order of their dates.")
    return table._replace(values=table.values[order], dates=dates[order]), weights[order]


def without_dates(frame: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """The first column of dates labels the rows. No column of dates is a variable."""
    hopeful = (j for j, kind in enumerate(frame.dtypes) if kind.kind in "MOU")
    found = {j: dates for j in hopeful if (dates := dates_of(frame.iloc[:, j])) is not None}
    if not found:
        return frame
    dated = list(found)
    notes.append(f"Took {listing(frame.columns[dated])} as the rows' dates, not as a variable.")
    rest = frame.iloc[:, np.delete(np.arange(frame.shape[1]), dated)]
    return rest if dates_of(frame.index) is not None else rest.set_axis(found[dated[0]])


def _with_ordered_codes(frame: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Ordered categories count from 1, unless they are numbers, which stand for themselves."""
    kinds = {j: k for j, k in enumerate(frame.dtypes) if isinstance(k, pd.CategoricalDtype)}
    numbered = [j for j, kind in kinds.items() if _numeric(kind.categories)]
    if unordered := [j for j in numbered if not kinds[j].ordered]:
        notes.append(f"Used the categories of {listing(frame.columns[unordered])} as numbers.")
    worded = [j for j, kind in kinds.items() if kind.ordered and not _numeric(kind.categories)]
    if not worded:
        return frame
    frame = frame.copy(deep=False)
    for j in worded:
        codes = frame.iloc[:, j].cat.codes.to_numpy()
        frame.isetitem(j, np.where(codes < 0, np.nan, codes + 1.0))
    notes.append(f"Counted the ordered categories of {listing(frame.columns[worded])} from 1.")
    return frame


def _numeric(categories: pd.Index) -> bool:
    return not pd.to_numeric(pd.Series(categories, dtype=object), errors="coerce").isna().any()


def _frame_values(frame: Any) -> Any:
    kinds = set(frame.dtypes)
    if kinds and all(isinstance(kind, pd.SparseDtype) and kind.fill_value == 0 for kind in kinds):
        return frame.sparse.to_coo()
    letters = {getattr(kind, "kind", "O") for kind in kinds}
    if letters <= set("biuf"):
        return frame.to_numpy(dtype=float, na_value=np.nan)
    return np.asarray(frame, dtype=None if letters <= set("biufc") else object)


def _array_values(table: Any) -> np.ndarray:
    try:
        masked = np.ma.isMaskedArray(table) or (
            isinstance(table, list | tuple) and any(map(np.ma.isMaskedArray, table))
        )
        if not masked:
            return np.asarray(table)
        table = np.ma.asarray(table)
    except ValueError:
        raise InputError("The rows of X differ in length. Give each a value or NaN.") from None
    return np.where(np.ma.getmaskarray(table), np.nan, np.asarray(table))


def _require_shape(values: Any) -> None:
    if values.dtype.kind == "c":
        raise InputError("Complex data not supported. Pass real numbers.")
    if values.ndim != 2:
        raise InputError(
            f"X has shape {values.shape}, but must be samples by variables. Reshape your data."
        )
    if not values.shape[1]:
        raise InputError(
            f"X has 0 feature(s) (shape={values.shape}) while a minimum of 1 is required."
        )


def _require_finite(values: Values, names: list[str] | None) -> None:
    if not np.isinf(values if isinstance(values, np.ndarray) else values.data).any():
        return
    rows, columns = (abs(values) == np.inf).nonzero()
    raise InputError(
        f"There is infinity in {named_columns(names, np.unique(columns))}, first in row "
        f"{rows.min()}. Correct it, or mark it as missing with NaN."
    )


def _from_objects(cells: np.ndarray, names: list[str] | None) -> np.ndarray:
    values = np.full(cells.shape, np.nan)
    for (row, column), cell in np.ndenumerate(np.where(pd.isna(cells), np.nan, cells)):
        try:
            values[row, column] = float(cell)
        except (TypeError, ValueError) as error:
            name = column if names is None else repr(names[column])
            raise _NotNumbersError(
                f"Column {name} holds {cell!r:.80} in row {row}, which is not a number "
                f"({error!s:.120}). Drop the column, correct the cell or, for answers in words, "
                "make the column an ordered categorical."
            ) from None
    return values


def named_columns(names: list[str] | None, positions: np.ndarray) -> str:
    found = positions.tolist()
    word = "column" if len(found) == 1 else "columns"
    return f"{word} {listing(found if names is None else [names[j] for j in found])}"
