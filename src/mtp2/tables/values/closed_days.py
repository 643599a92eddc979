"""Rows for days on which the market was closed, left blank or filled with the last price."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mtp2.errors import counted, listing
from mtp2.tables.model import Floats, Log, Table, as_is

Flags = NDArray[np.bool_]

# Days on which nothing moved must be this many times more common than chance would make them.
BEYOND_CHANCE = 10
WEEKEND = (5, 6)


def without_closed_days(table: Table, log: Log, are_returns: bool = False) -> Table:
    """The rows are oldest first. Dropping a closed day makes one return of the days around it."""
    is_blank = np.isnan(table.values)
    is_still = table.values == 0 if are_returns else _unmoved(table.values, is_blank)
    is_idle = is_blank | is_still
    if not is_idle.any():
        return table
    days = _weekdays(table)
    is_weekend = np.isin(days, WEEKEND)
    blank = np.asarray(is_blank.all(axis=1))
    # A blank first row alone is no sign of a calendar: it may be a gap like any other.
    if not (blank[1:].any() or is_weekend[0]):
        blank[0] = False
    still = is_idle.all(axis=1) & ~is_blank.all(axis=1)
    if not _is_beyond_chance(still & ~is_weekend, is_still, is_blank):
        still &= is_weekend
    partly = _closed_for_most(table, days, is_idle, is_blank, blank | still, log)
    closed = blank | still | partly
    if not closed.any() or np.count_nonzero(~closed) < 2:
        return table
    kinds = (
        (blank, "with no price"),
        (still, "on which no price moved"),
        (partly, "on a day of the week when most series never trade"),
    )
    found = ", ".join(
        f"{counted(int(rows.sum()), 'row')} {what}" for rows, what in kinds if rows.any()
    )
    log.leave_out(f"Set aside as closed days: {found}; {as_is('closed-days')} keeps them.")
    return table.take_rows(np.flatnonzero(~closed))


def _weekdays(table: Table) -> NDArray[np.int_]:
    """Monday is 0. All are -1 unless the rows are days, or finer."""
    index = table.index
    if not isinstance(index, pd.DatetimeIndex) or index.hasnans:
        return np.full(len(index), -1)
    is_daily = index.max() - index.min() < pd.Timedelta(days=2 * len(index))
    return np.where(is_daily, index.day_of_week, -1)


def _unmoved(values: Floats, is_blank: Flags) -> Flags:
    last = pd.DataFrame(values).ffill().to_numpy() if is_blank.any() else values
    unmoved = np.zeros_like(is_blank)
    unmoved[1:] = values[1:] == last[:-1]
    return unmoved


def _is_beyond_chance(rows: Flags, is_still: Flags, is_blank: Flags) -> bool:
    """A few thinly traded series do stand still together now and then."""
    if not rows.any():
        return False
    moved = ~(is_still | is_blank).all(axis=1)
    rates = (is_still[moved].sum(axis=0) + 0.5) / ((~is_blank[moved]).sum(axis=0) + 0.5)
    quoted = ~is_blank[rows]
    if quoted.sum(axis=1).max() < 2:
        return False
    chance = np.median(np.exp(quoted @ np.log(rates)))
    return bool(rows.sum() > BEYOND_CHANCE * chance * len(rows))


def _closed_for_most(
    table: Table, days: NDArray[np.int_], is_idle: Flags, is_blank: Flags, closed: Flags, log: Log
) -> Flags:
    """Weekends in a table where a few series, such as currencies, trade on every day."""
    found = np.zeros(len(days), bool)
    is_listed = np.maximum.accumulate(~is_blank) & np.maximum.accumulate(~is_blank[::-1])[::-1]

    def idle_share(rows: Flags) -> Floats:
        return (is_idle & is_listed)[rows].sum(axis=0) / np.maximum(is_listed[rows].sum(axis=0), 1)

    midweek = idle_share(np.isin(days, (1, 2, 3)))
    resting = np.zeros(is_idle.shape[1], bool)
    for day in (4, *WEEKEND):
        rows = (days == day) & ~closed
        if rows.sum() >= 3:
            rests = (idle_share(rows) >= 0.9) & (midweek < 0.5)
            if 2 * rests.sum() >= len(rests):
                found |= rows
            else:
                resting |= rests
    if resting.any():
        log.warn(
            f"Most series trade at weekends, but not {listing(np.array(table.names)[resting])}, "
            "whose returns there are missing or zero. Remove the weekends' rows, or those series."
        )
    return found


def warn_of_closed_days(table: Table, log: Log) -> None:
    """Returns that someone computed from filled weekends."""
    if not table.is_timed or np.count_nonzero(table.values[:, 0] == 0) < len(table.values) / 5:
        return
    weekends = table.values[np.isin(_weekdays(table), WEEKEND)]
    if len(weekends) >= 4 and not np.nan_to_num(weekends).any() and (table.values < 0).any():
        log.warn(
            f"Every value is zero on {counted(len(weekends), 'weekend day')}, which were kept as "
            "samples. If these are returns of a closed market, --prices (prices=True) drops them."
        )
