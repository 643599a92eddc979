"""New rows as the user gave them, matched to the columns that a graph was learned from."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy.sparse as sp

from mtp2.errors import InputError, listing
from mtp2.samples.dates import dates_of
from mtp2.samples.objects import as_frame, numbers_of, without_dates
from mtp2.tables import answers_as_numbers


class Rows(NamedTuple):
    values: np.ndarray  # of the wanted columns
    runs: list[np.ndarray]  # each subject's rows, in time order
    given: Any  # a DataFrame, or the array of all columns
    places: np.ndarray  # of the wanted columns among the given ones
    is_one: bool  # whether a single row was given, as a Series or a vector

    def with_values(self, values: np.ndarray, keeps_others: bool) -> Any:
        """In the form in which the rows came. Columns that the model lacks stay, or are NaN."""
        if isinstance(self.given, pd.DataFrame):
            found = pd.DataFrame(values, self.given.index, self.given.columns[self.places])
            others = self.given.drop(columns=found.columns)
            if not keeps_others:
                return (
                    found.iloc[0] if self.is_one else found[self.given.columns.drop(others.columns)]
                )
            whole = pd.concat([found, others], axis=1)[self.given.columns]
            return whole.iloc[0] if self.is_one else whole
        array = self.given.copy() if keeps_others else np.full(self.given.shape, np.nan)
        array[:, self.places] = values
        return array[0] if self.is_one else array

    def one_for_each(self, values: np.ndarray) -> Any:
        if self.is_one:
            return float(values[0])
        return (
            pd.Series(values, self.given.index) if isinstance(self.given, pd.DataFrame) else values
        )


def rows_of(data: Any, columns: list[str], wanted: np.ndarray, subject: str | None) -> Rows:
    """`wanted` are positions among all the `columns` that the first table had."""
    if isinstance(data, dict):
        data = pd.DataFrame(data) if any(map(np.ndim, data.values())) else pd.Series(data)
    if not hasattr(data := as_frame(data), "ndim"):
        data = np.asarray(data, object)
    is_one = not sp.issparse(data) and data.ndim == 1
    if is_one:
        data = data.to_frame().T if isinstance(data, pd.Series) else np.asarray(data)[None]
    if not isinstance(data, pd.DataFrame):
        values = numbers_of(data.toarray() if sp.issparse(data) else data).values
        if values.shape[1] != len(columns):
            raise InputError(
                f"The rows have {values.shape[1]:,} columns, and the graph was learned from "
                f"{len(columns):,}. Give the same columns, with NaN where a value is not known."
            )
        labels = values[:, columns.index(subject)] if subject in columns else None
        return Rows(values[:, wanted], _runs(len(values), None, labels), values, wanted, is_one)
    frame = without_dates(data, [])
    names, needed = [str(name) for name in frame.columns], [columns[j] for j in wanted]
    _require_columns(names, columns, needed)
    own = pd.Index([str(name) for name in data.columns])
    if not own.is_unique:
        raise InputError(f"The rows have {listing(own[own.duplicated()])} twice. Rename one.")
    places = own.get_indexer(pd.Index(needed))
    values = numbers_of(answers_as_numbers(data.iloc[:, places].reset_index(drop=True))[0]).values
    dates = dates_of(frame.index)
    labels = frame.iloc[:, names.index(subject)] if subject in names else None
    return Rows(values, _runs(len(values), dates, labels), data, places, is_one)


def _require_columns(names: list[str], columns: list[str], needed: list[str]) -> None:
    known, present = set(columns), set(names)
    if unknown := [name for name in names if name not in known]:
        raise InputError(
            f"The graph has no column {listing(unknown)}. Its columns are {listing(columns, 4)}. "
            "Leave the others out."
        )
    if absent := [name for name in needed if name not in present]:
        raise InputError(
            f"The rows lack the column(s) {listing(absent)}. Add them, with NaN where a value is "
            "not known."
        )


def _runs(n: int, dates: pd.Index | None, labels: Any) -> list[np.ndarray]:
    order = np.arange(n) if dates is None or dates.hasnans else dates.argsort(kind="stable")
    if labels is None:
        return [order]
    codes = pd.factorize(np.asarray(labels, object)[order], use_na_sentinel=False)[0]
    return np.split(order[np.argsort(codes, kind="stable")], np.cumsum(np.bincount(codes))[:-1])
