"""Lengths in rows or in calendar time, and the weights that a half-life gives."""

import datetime
import numbers
import re
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, described

Length = int | pd.DateOffset | pd.Timedelta

_MONTHS_IN = {"Y": 12, "H": 6, "Q": 3, "M": 1}
_DAYS_IN = {"W": 7, "D": 1}
_LEAP_CYCLE = 48  # steps of a month, a quarter or a year, over which their length averages out


def length_of(name: str, value: Any) -> Length:
    try:
        length: Any = _as_length(value)
        origin = 0 if isinstance(length, int) else pd.Timestamp("2000-01-03")
        if length is not None and origin + length > origin:
            return length
    except (OverflowError, ValueError):
        pass
    raise InputError(
        f"{name} is {described(value)}. Use a positive number of rows, or a time such as '1Y', "
        "'6M' or '90D'."
    )


def _as_length(value: Any) -> Any:
    if isinstance(value, str):
        return _spelled(value.strip())
    if isinstance(value, np.timedelta64):  # which NumPy counts among the integers
        unit = np.datetime_data(value.dtype)[0]
        if unit in ("Y", "M"):
            return pd.DateOffset(months=int(value / np.timedelta64(1, "M")))
        return None if unit == "generic" else pd.Timedelta(value)
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return int(value)
    if isinstance(value, datetime.timedelta | pd.offsets.Tick):
        return pd.Timedelta(value)
    return _without_anchor(value) if isinstance(value, pd.offsets.BaseOffset) else None


def _without_anchor(offset: Any) -> Any:
    """A window stops before its end, so one that ended on a period's last day would lack it."""
    kind = type(offset).__name__
    if kind == "SemiMonthEnd":
        return pd.offsets.SemiMonthBegin(offset.n, day_of_month=offset.day_of_month + 1)
    if kind == "Week":
        return _spelled(f"{offset.n}W")
    period = re.search(r"(?<!Semi)(H|Y|Q|M)(alfYear|[a-z]+)(End|Begin)$", kind)
    return pd.DateOffset(months=offset.n * _MONTHS_IN[period[1]]) if period else offset


def _spelled(text: str) -> Length | None:
    if re.fullmatch("[0-9]+", text):
        return int(text)
    # A small m is refused: it is minutes to pandas, and months to most people.
    if found := re.fullmatch(r"([0-9]*) ?(?:([YQMyq])[ES]?|([WDwd]))", text):
        count, unit = int(found[1] or 1), (found[2] or found[3]).upper()
        if unit in _MONTHS_IN:
            return pd.DateOffset(months=count * _MONTHS_IN[unit])
        return pd.DateOffset(days=count * _DAYS_IN[unit])
    if found := re.fullmatch(r"([0-9]{0,9}) ?(h|min|s|ms)", text):
        return pd.Timedelta(f"{found[1] or 1}{found[2]}")
    return None


def half_life_of(value: Any) -> float | pd.Timedelta | None:
    if value is None:
        return None
    if isinstance(value, float | np.floating) and 0 < value < np.inf:
        return float(value)
    length, origin = length_of("half_life", value), pd.Timestamp("2000-01-03")
    if isinstance(length, pd.offsets.BaseOffset):
        origin = origin.as_unit("s")
        return (origin + _LEAP_CYCLE * length - origin) / _LEAP_CYCLE
    return length


def faded(
    half_life: float | pd.Timedelta, dates: Any, subjects: np.ndarray, times: Any = None
) -> np.ndarray:
    """Each row's weight: 1 for the newest, and in rows for the newest of each subject."""
    dates = dates.to_timestamp() if isinstance(dates, pd.PeriodIndex) else dates
    is_dated = dates is not None and not dates.hasnans
    if not isinstance(half_life, pd.Timedelta):
        order = pd.Series(dates if is_dated else np.arange(len(subjects)))
        order = order if times is None else pd.Series(times).fillna(-1)
        ages = order.groupby(subjects, dropna=False).rank("dense", ascending=False).to_numpy() - 1
        return 0.5 ** (ages / half_life)
    if not is_dated:
        raise InputError(
            "A half_life in calendar time needs a date for every row. Give the table a column or "
            "an index of dates, or count it in rows."
        )
    return 0.5 ** np.asarray((dates.max() - dates) / half_life)
