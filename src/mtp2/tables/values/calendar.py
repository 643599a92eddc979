"""Dates that are spelled by columns of whole numbers: year, month, day and hour."""

import re
from itertools import product

import numpy as np
import pandas as pd

from mtp2.tables.model import Floats, Texts

FEWEST_STEPS = 7
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
PERIOD = re.compile(rf"[MQ]\d\d?|({'|'.join(MONTHS)})[a-z]*", re.IGNORECASE | re.ASCII)
# Where the month and the day stand, counted from the year. Or a single period of the year.
ORDERS = ((1, 2), (-1, -2), (-2, -1), (1,), (-1,))
PERIODS = {4: (3, "M"), 12: (1, "M"), 52: (7, "D"), 53: (7, "D")}
TIMES_OF_DAY = (("h", 24), ("m", 59), ("s", 59))
PARTS = ("year", "quarter", "month", "day", "hour", "minute", "day_of_week", "day_of_year")


def are_years(numbers: Floats) -> bool:
    return bool(((numbers > 1700) & (numbers <= 2100) & (numbers == np.round(numbers))).all())


def period_numbers(cells: Texts) -> Floats | None:
    """The numbers of months or quarters that are written like Jan, M01 or Q1."""
    if not PERIOD.fullmatch(cells[0]) or not all(map(PERIOD.fullmatch, distinct := set(cells))):
        return None
    numbers = {
        c: int(c[1:]) if c[-1].isdigit() else MONTHS.index(c[:3].lower()) + 1 for c in distinct
    }
    return np.array([numbers[cell] for cell in cells], float)


def split_dates(columns: dict[int, Floats]) -> tuple[pd.DatetimeIndex, list[int]] | None:
    """The dates that neighbours among these whole `columns` spell, and which those are."""
    for year, order in product(sorted(at for at in columns if are_years(columns[at])), ORDERS):
        used = [year, *(year + step for step in order)]
        if not columns.keys() >= set(used):
            continue
        years = (columns[year] - 1970).astype("datetime64[Y]")
        parts = [columns[at] for at in used[1:]]
        if min(map(np.min, parts)) < 1 or max(map(np.max, parts)) > 366:
            continue
        dates = _by_month_and_day(years, *parts) if len(parts) == 2 else _by_period(years, *parts)
        if dates is None:
            continue
        for at, (unit, most) in enumerate(TIMES_OF_DAY, max(used) + 1):
            if at not in columns or columns[at].min() < 0 or columns[at].max() > most:
                break
            if not _refines(finer := dates + columns[at].astype(f"timedelta64[{unit}]"), dates):
                break
            dates, used = finer, [*used, at]
        if _refines(dates, years, FEWEST_STEPS) or (len(parts) == 2 and _fills_months(parts[1])):
            return pd.DatetimeIndex(dates.astype("datetime64[s]")), sorted(used)
    return None


def named_dates(year: Floats, month: Floats, *finer: Floats) -> pd.DatetimeIndex | None:
    """From columns whose names tell their parts, down to the minute. A year may have two digits."""
    if year.min() >= 0 and year.max() < 100:
        # Of the last century, unless all are small, or the count wraps round to them.
        levels = np.unique(year)
        jumps = levels[1:][np.diff(levels) > 30]
        oldest = jumps[0] if len(jumps) else 50 * (levels[-1] < 50)
        year = year + np.where(year < oldest, 2000, 1900)
    ranges = ((1, 12), (1, 31), (0, 24), (0, 59))
    parts = zip((month, *finer), ranges, strict=False)
    if not are_years(year) or any(p.min() < low or p.max() > high for p, (low, high) in parts):
        return None
    dates = (12 * (year - 1970) + month - 1).astype("datetime64[M]").astype("datetime64[s]")
    for part, unit in zip(finer, "Dhm", strict=False):
        dates = dates + (part - (unit == "D")).astype(f"timedelta64[{unit}]")
    return pd.DatetimeIndex(dates)


def _by_month_and_day(years: np.ndarray, month: Floats, day: Floats) -> np.ndarray | None:
    months = years + (month - 1).astype("timedelta64[M]")
    dates = months + (day - 1).astype("timedelta64[D]")
    if month.max() > 12 or (dates.astype(months.dtype) != months).any():
        return None
    # A measurement may stand beside monthly dates, and happen to lie between 1 and 28.
    is_day = _refines(dates, months) or np.ptp(day) == 0 or _fills_months(day)
    return dates if is_day else None


def _fills_months(day: Floats) -> bool:
    """Days that are dates in any order of the rows."""
    return bool(day.max() == 31 and len(pd.unique(day)) > 20)


def _by_period(years: np.ndarray, period: Floats) -> np.ndarray | None:
    """Quarters, months, weeks or days, as the end of their count shows."""
    most = int(period.max())
    if most <= 53 and (most not in PERIODS or (most != 12 and (years == years[0]).all())):
        return None
    size, unit = PERIODS.get(most, (1, "D"))
    return years + (size * (period - 1)).astype(f"timedelta64[{unit}]")


def _refines(finer: np.ndarray, coarser: np.ndarray, fewest_steps: int = 1) -> bool:
    """Whether it runs one way while the coarser stands still, but for the start of a new series."""
    steps = np.diff(finer).astype(np.int64)[coarser[1:] == coarser[:-1]]
    fewer, more = sorted((np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)))
    return bool(len(steps) > len(finer) / 3 and more >= fewest_steps + 5 * fewer)


def is_part_of(numbers: Floats, dates: pd.DatetimeIndex) -> bool:
    """Whether a column repeats a part of the dates, though it may count from elsewhere."""
    if dates.hasnans or np.ptp(numbers) > 366:
        return False
    codes = pd.factorize(numbers)[0]
    for name in PARTS:
        part = np.asarray(getattr(dates, name))
        if len(pd.unique(numbers - part)) <= 2 and np.array_equal(codes, pd.factorize(part)[0]):
            return True
    return False
