"""The rows' times as whole steps, so that a lag knows which row lies how far before another."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..errors import InputError, listing
from .dates import dates_of

#: Steps across a break, such as a night. No lag is as long.
BREAK = 1_000_000
# A share of the steps that is too large for an accident: of repeated times, of absent working days
# that would be holidays, and of the shortest step, if it is to be the unit.
_RARE = 0.1
_DAY, _LONGEST_HOLIDAY = 86_400.0, 2  # seconds; working days


class Clock(NamedTuple):
    steps: np.ndarray  # of each row. They rise within a subject, and are NaN where there is no time
    notes: list[str]


def clock_of(labels: dict[str, Any], subjects: np.ndarray) -> Clock:
    """From named columns of times. The last counts the steps, and the series breaks where another
    changes: a day, and then the prompt within it."""
    *outer, inner = (numbers_of_times(name, values) for name, values in labels.items())
    named, keys = listing(list(labels)), [subjects, *(key for key, _ in outer), inner[0]]
    known = np.flatnonzero(~np.isnan(keys).any(axis=0))
    if len(known) < 2:
        raise InputError(f"Fewer than two rows have a time in {named}. Give another time.")
    order = known[np.lexsort([key[known] for key in keys[::-1]])]
    *changes, apart = (np.diff(key[order]) for key in keys)
    is_inside = ~np.any(changes, axis=0)
    repeats = np.flatnonzero(is_inside & (apart == 0))
    if len(repeats) > _RARE * len(order):
        example = ", ".join(str(np.asarray(v, object)[order[repeats[0]]]) for v in labels.values())
        raise InputError(
            f"{len(repeats):,} rows have the same time in {named} as another, such as {example}. "
            "If they belong to different subjects, name that column in subject (command: "
            "--subject). If the rows are in order and evenly spaced, pass time=False (--no-time)."
        )
    follows, (_, dates) = is_inside & (apart > 0), inner
    counts, unit = np.full(len(apart), BREAK), "one row"
    if follows.any():
        counts[follows], unit = _steps(apart, follows, None if dates is None else dates[order])
    steps = np.full(len(subjects), np.nan)
    steps[order] = np.r_[0, np.cumsum(np.minimum(counts, BREAK))]
    notes = [f"Took the time from {named}, with a step of {unit}."]
    if breaks := np.count_nonzero((counts > 1) & (changes[0] == 0)):
        notes[0] += f" No lag runs over the {breaks:,} place(s) where the rows skip ahead."
    if len(repeats):
        notes.append(f"{len(repeats):,} row(s) repeat a time. No lag runs to them from before.")
    if (np.diff(order)[changes[0] == 0] < 0).any():
        notes.append(f"Put the rows in the order of {named}.")
    if untimed := np.count_nonzero(np.isnan(steps) & ~np.isnan(subjects)):
        notes.append(f"Left out {untimed:,} row(s) with no time.")
    return Clock(steps, notes)


def numbers_of_times(name: str, values: Any) -> tuple[np.ndarray, pd.DatetimeIndex | None]:
    """Dates and durations in seconds. The dates come second, on their local clock."""
    column: Any = pd.Series(pd.Index(values, tupleize_cols=False))
    if (dates := dates_of(column)) is not None:
        dates = dates.to_timestamp() if isinstance(dates, pd.PeriodIndex) else dates
        local = dates.tz_localize(None)
        # Days follow the local clock, and hours go on evenly when it is put forward.
        even = local if (local.normalize() == local)[local.notna()].all() else dates
        return np.asarray((even - even.min()) / pd.Timedelta(seconds=1)), local
    if isinstance(column.dtype, pd.CategoricalDtype) and column.dtype.ordered:
        return np.where(column.isna(), np.nan, column.cat.codes), None
    if column.dtype.kind != "m":
        numbers = pd.to_numeric(column.astype(object), errors="coerce")
        if numbers.notna().equals(column.notna()) and not np.isinf(numbers).any():
            return numbers.to_numpy(float), None
        clock = column.astype(str).str.replace(r"^(\d+:\d\d)$", r"\1:00", regex=True)
        spans = pd.to_timedelta(clock.where(clock.str.contains(":")), errors="coerce")
        if (is_unread := spans.isna() & column.notna()).any():
            other = column[is_unread & ~np.isfinite(numbers.astype(float))]
            raise InputError(
                f"The time {name!r} holds {str([*other, *column[is_unread]][0])[:40]!r}, which is "
                "no number, date or time of day. Correct it, or give another column."
            )
        column = spans
    return np.asarray(column / pd.Timedelta(seconds=1), float), None


def _steps(
    apart: np.ndarray, follows: np.ndarray, dates: pd.DatetimeIndex | None
) -> tuple[np.ndarray, str]:
    """How many steps lie between the rows that follow each other, and a step in words.

    On a grid the step is its spacing. Otherwise it is the median, so that months count alike, and
    so do prompts at random times.
    """
    apart = apart[follows]
    unit, multiples = float(np.median(apart)), apart / apart.min()
    if np.allclose(multiples, multiples.round()) and np.mean(multiples < 1.5) > _RARE:
        unit = float(apart.min())
    counts = np.clip(np.rint(apart / unit), 1, BREAK).astype(int)
    if dates is None:
        return counts, f"{unit:.6g}"
    worked = np.bincount(dates.day_of_week, minlength=7) > 0
    if round(unit / _DAY, 1) != 1 or worked.all() or len(dates) < 7:
        return counts, _in_words(unit)
    days = dates.to_numpy().astype("datetime64[D]")
    counts = np.busday_count(days[:-1], days[1:], weekmask=worked.tolist())[follows].clip(1)
    is_holiday = (counts > 1) & (counts <= 1 + _LONGEST_HOLIDAY)
    return np.where(is_holiday & (is_holiday.mean() < _RARE), 1, counts), "one working day"


def _in_words(seconds: float) -> str:
    units = (
        ("year", 365 * _DAY),
        ("month", 30 * _DAY),
        ("day", _DAY),
        ("hour", 3600),
        ("minute", 60),
    )
    name, length = next((unit for unit in units if seconds >= unit[1]), ("second", 1))
    count = round(seconds / length) if length > _DAY else float(f"{seconds / length:.3g}")
    return f"one {name}" if count == 1 else f"{count:g} {name}s"
