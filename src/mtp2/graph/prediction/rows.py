"""New rows as the user gave them, matched to the columns that a graph was learned from."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy.sparse as sp

from mtp2.errors import InputError, listing
from mtp2.graph.prediction.limits import run_lengths
from mtp2.graph.record import Record
from mtp2.samples.dates import dates_of
from mtp2.samples.objects import as_frame, numbers_of, without_dates
from mtp2.samples.times import clock_of
from mtp2.tables import Conventions, answers_as_numbers


class Rows(NamedTuple):
    values: np.ndarray  # of the wanted columns
    subjects: list[np.ndarray]  # each one's rows, in time order
    ages: np.ndarray  # how many rows come directly before each
    given: Any  # a DataFrame, or the array of all columns
    places: np.ndarray  # of the wanted columns among the given ones
    is_one: bool  # whether a single row was given, as a Series or a vector

    @property
    def order(self) -> np.ndarray:
        return np.concatenate(self.subjects)

    @property
    def labels(self) -> pd.Index:
        is_frame = isinstance(self.given, pd.DataFrame)
        return self.given.index if is_frame else pd.RangeIndex(len(self.values))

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


def rows_of(
    data: Any, columns: list[str], wanted: np.ndarray, summary: Record, partial: bool = False
) -> Rows:
    """`wanted` are positions among all the `columns` that the first table had. If `partial`, those
    that the rows lack are added as gaps."""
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
        in_time = _in_time(pd.DataFrame(values, columns=columns, copy=False), None, summary)
        return Rows(values[:, wanted], *in_time, values, wanted, is_one)
    frame, needed = without_dates(data, []), [columns[j] for j in wanted]
    if absent := _absent(list(map(str, frame.columns)), columns, needed, summary, partial):
        data = pd.concat([data, pd.DataFrame(np.nan, data.index, absent)], axis=1)
    own = pd.Index([str(name) for name in data.columns])
    if not own.is_unique:
        raise InputError(f"The rows have {listing(own[own.duplicated()])} twice. Rename one.")
    places = own.get_indexer(pd.Index(needed))
    settled = Conventions(answers=dict(summary.settled.get("answers", {})))
    numbers = answers_as_numbers(data.iloc[:, places].reset_index(drop=True), None, settled)[0]
    in_time = _in_time(data.set_axis(own, axis=1), dates_of(frame.index), summary)
    return Rows(numbers_of(numbers).values, *in_time, data, places, is_one)


def _absent(
    names: list[str], columns: list[str], needed: list[str], summary: Record, partial: bool
) -> list[str]:
    known, present = {*columns, *summary.reading.get("exclude", ())}, set(names)
    if unknown := [name for name in names if name not in known]:
        raise InputError(
            f"The graph has no column {listing(unknown)}. Its columns are {listing(columns, 4)}. "
            "Leave the others out."
        )
    if (absent := [name for name in needed if name not in present]) and not partial:
        raise InputError(
            f"The rows lack the column(s) {listing(absent)}. Add them, with NaN where a value is "
            "not known, or have them filled with impute's partial=True (command: --partial)."
        )
    return absent


def _in_time(
    frame: pd.DataFrame, dates: pd.Index | None, summary: Record
) -> tuple[list[np.ndarray], np.ndarray]:
    """Rows are one step apart, unless the graph was learned on a clock and they have its times."""

    def column(name: str | None) -> Any:
        is_level = name is not None and name in frame.index.names
        return frame.index.get_level_values(name) if is_level and name else frame.get(name)

    n, labels = len(frame), column(summary.subject)
    codes = np.zeros(n, int)
    if labels is not None:
        codes = pd.factorize(np.asarray(labels, object), use_na_sentinel=False)[0]
    order = np.arange(n) if dates is None or dates.hasnans else dates.argsort(kind="stable")
    steps = np.argsort(order[np.argsort(codes[order], kind="stable")]).astype(float)
    times = {name: column(name) for name in summary.time} or {"the dates": dates}
    if summary.time and all(values is not None for values in times.values()):
        with suppress(InputError):  # too few or repeated times
            own = clock_of(times, codes.astype(float)).steps
            steps = steps if np.isnan(own).any() else own
    order = np.argsort(steps)
    is_first = (np.diff(steps[order], prepend=np.nan) != 1) | (
        np.diff(codes[order], prepend=-1) != 0
    )
    ages = np.empty(n, int)
    ages[order] = run_lengths(~is_first[None])[0]
    return np.split(order, np.cumsum(np.bincount(codes))[:-1]), ages


def labels_after(labels: pd.Index, steps: int) -> pd.Index:
    """Those of the rows that follow: on the same calendar, or counted on."""
    dates, ahead = dates_of(labels), np.arange(1, steps + 1)
    if isinstance(dates, pd.PeriodIndex):
        return pd.period_range(dates[-1] + 1, periods=steps, name=dates.name)
    if dates is not None and len(dates := dates.dropna().unique()) > 1:
        step: Any = dates.freq or pd.DatetimeIndex(dates[-60:], freq="infer").freq
        step = step or dates.to_series().diff().median()
        skips_weekends = dates.day_of_week.max() < 5 and np.diff(dates.day_of_week).min() < 0
        step = "B" if step in (pd.Timedelta(days=1), pd.offsets.Day()) and skips_weekends else step
        later = pd.date_range(dates[-1], periods=steps + 1, freq=step, name=dates.name)
        return later[later > dates[-1]][:steps]
    if labels.dtype.kind in "iu" and len(apart := np.unique(np.diff(labels))) < 2:
        return pd.Index(labels[-1] + ahead * (apart[0] if len(apart) else 1), name=labels.name)
    return pd.Index(ahead, name="step")
