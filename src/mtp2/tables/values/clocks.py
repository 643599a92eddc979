"""Series on other clocks than their table: slower ones, or ones that are seconds apart."""

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from mtp2.errors import counted, listing
from mtp2.tables.model import Floats, Log, Positions, Table, as_is, option

TRIED_CELLS = 2_000_000
# Of the gaps between random events, at most this share is within a quarter of their median.
EVEN_BY_CHANCE = 0.25
FALSE_ALARMS = 1e-3  # for a whole table
# In seconds: the intervals at which loggers are set to read.
STEPS = np.array([0.01, 0.02, 0.05, 0.1, 0.2, 0.25, 0.5, 1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30])
STEPS = np.r_[STEPS, 60 * STEPS[7:], 3600 * np.array([1, 2, 3, 4, 6, 8, 12, 24])]


def common_times(times: pd.Index, series: Positions) -> tuple[pd.DatetimeIndex, float] | None:
    """The readings' times on one grid, and its step, if the series are stamped a little apart."""
    if not isinstance(times, pd.DatetimeIndex) or times.hasnans or times.is_normalized:
        return None
    count, midnight = len(pd.unique(series)), times.min().normalize()
    seconds = np.asarray((times - midnight) / pd.Timedelta(seconds=1))
    before = len(pd.unique(seconds))
    if count < 2 or len(series) < 5 * count or np.bincount(series).max() > 0.75 * before:
        return None
    readings = pd.Series(seconds, series).sort_values()
    usual = readings.groupby(level=0).diff().groupby(level=0).median().median()
    if not usual > 0:
        return None
    step = float(STEPS[np.abs(np.log(STEPS / usual)).argmin()])
    # Intervals are cut where the fewest readings fall, so that no round of readings is split.
    phases = np.sort(seconds % step)
    gaps = np.diff(phases, append=phases[0] + step)
    first = phases[(gaps.argmax() + 1) % len(gaps)] if gaps.max() > step / 10 else 0.0
    slots = np.floor((seconds - first) / step + 1e-6) + (first > 0.75 * step)
    after = len(pd.unique(slots))
    filled = len(pd.DataFrame({"slot": slots, "series": series}).drop_duplicates())
    # Stamps on whole minutes may be a grid with gaps, unless each series keeps strict time.
    least = 0.5 if (seconds % 60).any() and step >= 10 else 0.85
    if after > 0.75 * before or filled < least * max(after * count, len(series)):
        return None
    return midnight + pd.to_timedelta(np.round(1000 * step * slots), "ms"), step


def on_common_times(table: Table, log: Log) -> Table:
    """Series that seldom share a row, side by side with the last reading of each interval."""
    is_daily = getattr(table.index, "is_normalized", True)
    if is_daily or table.groups is not None or np.isnan(table.values[:1000]).mean() < 0.25:
        return table
    rows, columns = np.nonzero(~np.isnan(table.values))
    if not len(rows) or (found := common_times(table.index[rows], columns)) is None:
        return table
    slots, index = pd.factorize(found[0], sort=True)
    order = np.argsort(table.index[rows], kind="stable")
    source = np.full((len(index), len(table.names)), -1)
    source[slots[order], columns[order]] = rows[order]
    lost = len(rows) - int(np.count_nonzero(source >= 0))
    log.leave_out(
        "The series are seldom stamped at the same time, so their readings were put on one row "
        f"for every {found[1]:g} seconds"
        + f", leaving out {counted(lost, 'earlier reading')} of the same interval" * bool(lost)
        + f". {as_is('times')} keeps the times apart.",
        warn=True,
    )
    return Table(
        np.where(source < 0, np.nan, np.take_along_axis(table.values, source, 0)),
        table.names,
        index.rename(table.index.name),
        lambda row, column: table.place(int(source[row].max()), column),
        True,
    )


def slow_columns(values: Floats) -> dict[int, int]:
    """The columns that have news only at even intervals, with that interval in rows.

    In between, a column repeats its last value, is missing or, as a return, is zero.
    """
    values = values[-max(500, TRIED_CELLS // max(1, values.shape[1])) :]
    if len(values) < 20:
        return {}
    later = values[1:]
    has_news = (later != values[:-1]) & (later != 0) & ~np.isnan(later)
    shares = has_news.mean(axis=0)
    columns = np.flatnonzero((shares > 0) & (shares < 0.4))
    if not len(columns) or shares.max() < 0.6:
        return {}
    which, rows = np.nonzero(has_news[:, columns].T)
    is_gap = np.diff(which) == 0
    gaps = pd.Series(np.diff(rows)[is_gap], columns[which[1:][is_gap]])
    usual = gaps.groupby(level=0).median()
    even = ((gaps / usual.reindex(gaps.index) - 1).abs() <= 0.25).groupby(level=0)
    # One gap is the median itself, and so no evidence.
    chance = bdtrc(even.sum() - 2, even.size() - 1, EVEN_BY_CHANCE)
    is_slow = (usual >= 3) & (even.mean() >= 0.7) & (chance < FALSE_ALARMS / len(columns))
    return {at: round(gap) for at, gap in usual[is_slow].items() if not _counts(values[:, at])}


def _counts(numbers: Floats) -> bool:
    """Numbers of groups, and flags, change at even intervals too."""
    levels = pd.unique(numbers[~np.isnan(numbers)])
    return len(levels) < 4 or bool(not (levels % 1).any() and (np.diff(levels) > 0).all())


def slow_clock_warning(values: Floats, names: list[str], is_file: bool = True) -> str | None:
    if not (slow := slow_columns(values)):
        return None
    found, gaps = [names[at] for at in slow], sorted(set(slow.values()))
    remedy = f"use {option('exclude', found)}" if is_file else "drop those columns"
    return (
        f"Column {listing(found)} has a new value only about every {listing(gaps, 3)} rows, while "
        "others have one on each. Series on a slower clock move together on those rows, which "
        f"makes false edges. Keep only those rows, or {remedy}."
    )
