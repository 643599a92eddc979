"""Prices to log returns, and telling the two apart."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from mtp2.errors import DataWarning, InputError, counted, listing
from mtp2.tables.model import Floats, Log, Options, Table, option
from mtp2.tables.values.closed_days import without_closed_days
from mtp2.tables.values.codes import CUSTOMARY
from mtp2.tables.values.missing import how_to_drop
from mtp2.tables.values.splits import report_splits

TRIED_COLUMNS = 40
TRIED_ROWS = 500
USUAL_MOVE = 0.2  # the most for prices, in logarithms


class PriceWarning(DataWarning):
    """The values look like prices. `learn` takes their changes by itself."""


def to_returns(table: Table, options: Options, log: Log) -> Table:
    table = _oldest_first(table, log)
    drops_closed = "closed-days" not in options.as_is
    if "minus-signs" not in options.as_is and (flagged := _flagged_columns(table.values)):
        count = np.count_nonzero(table.values[:, flagged] < 0)
        table = replace(table, values=table.values.copy())
        table.values[:, flagged] = np.abs(table.values[:, flagged])
        log.warn(
            f"Dropped the minus sign of {counted(int(count), 'price')} in "
            f"{listing(table.names[at] for at in flagged)}. They are in line with the prices "
            "around them, so it is a flag, such as CRSP's for a mean of bid and ask. To refuse "
            "such prices, use --as-is minus-signs."
        )
    is_bad = table.values <= 0
    if is_bad.any():
        if _are_returns(table.values):
            log.warn(
                "The values are returns already: they scatter around zero, as prices cannot. "
                f"They were used as they are, and {option('prices', True)} is not needed."
            )
            return without_closed_days(table, log, are_returns=True) if drops_closed else table
        row, column = map(int, np.argwhere(is_bad)[0])
        names = [table.names[at] for at in np.flatnonzero(is_bad.any(axis=0))]
        more = f" There are such values in {listing(names)}." if len(names) > 1 else ""
        cells = np.unique(table.values[is_bad]).tolist()
        remedy = how_to_drop(cells, names, len(table.names), options)
        raise InputError(
            f"Column {table.cell(row, column)}: the price {table.values[row, column]:.10g} is not "
            f"above zero, so it has no log return.{more} {remedy}"
        )
    if drops_closed:
        table = without_closed_days(table, log)
    log.note(f"Turned {counted(len(table.values), 'row')} of prices into log returns.")
    log.origin = f"log returns of {log.origin}"
    returns = Table(
        np.diff(np.log(table.values), axis=0),
        table.names,
        table.index[1:],
        lambda row, column: table.place(row + 1, column),
        table.is_timed,
        None if table.groups is None else table.groups[1:],
        None if table.rows is None else table.rows[1:],
    )
    report_splits(returns, options, log)
    return returns


def _flagged_columns(values: Floats) -> list[int]:
    """The columns whose size moves on as usual where their sign changes.

    What really crosses zero jumps in proportion there, and so does a code like -99.
    """
    columns = np.flatnonzero(np.fmin.reduce(values) < 0)
    found, has_changes = [], False
    for at in columns.tolist():
        prices = values[np.abs(values[:, at]) > 0, at]
        moves, is_change = np.abs(np.diff(np.log(np.abs(prices)))), np.diff(prices < 0)
        negative = np.unique(prices[prices < 0])
        if len(prices) < 3 or (len(negative) == 1 and negative[0] in CUSTOMARY):
            continue
        is_smooth = not is_change.any() or np.median(moves[is_change]) < 2 * USUAL_MOVE
        if is_smooth and np.median(moves) < USUAL_MOVE and len(np.unique(np.abs(prices))) > 2:
            found.append(at)
            has_changes |= bool(is_change.any())
    return found if has_changes and 2 * len(found) > len(columns) else []


def _oldest_first(table: Table, log: Log) -> Table:
    index = table.index
    if not table.is_timed:
        report = log.note if pd.api.types.is_numeric_dtype(index) else log.warn
        report("Found no dates, so the rows were taken to run from oldest to newest.")
        return table
    if index.hasnans:
        place = table.place(int(np.argmax(index.isna())), 0)
        raise InputError(f"There is no date on {place}. Add it or remove that row.")
    if not index.is_monotonic_increasing:
        order = "newest first" if index.is_monotonic_decreasing else "not in order of time"
        log.note(f"The rows were {order}; sorted them oldest first.")
        table = table.take_rows(table.index.argsort(kind="stable"))
    if table.index.is_unique:
        return table
    is_repeat = table.index.duplicated()
    for row in np.flatnonzero(is_repeat).tolist():
        if not np.array_equal(table.values[row], table.values[row - 1], equal_nan=True):
            raise InputError(
                f"The date {str(table.index[row]).removesuffix(' 00:00:00')} has different prices "
                f"on {table.place(row - 1, 0)} and {table.place(row, 0)}. Remove one, or use "
                "--no-index-column (index_column=False) to take the rows in the file's order."
            )
    log.leave_out(f"Set aside {counted(int(is_repeat.sum()), 'repeated row')}.", warn=True)
    return table.take_rows(np.flatnonzero(~is_repeat))


def _are_returns(values: Floats) -> bool:
    """Whether most columns scatter around zero, and none stands out above those as a level."""
    values = values[:, ~np.isnan(values).all(axis=0)]
    count = np.count_nonzero(~np.isnan(values), axis=0)
    negative, size = np.where(values < 0, values, np.nan), np.abs(values)
    scatters = (
        (np.count_nonzero(values < 0, axis=0) >= 0.15 * count)
        & (np.count_nonzero(values > 0, axis=0) >= 0.15 * count)
        # One repeated negative number is a code for missing data.
        & (np.fmin.reduce(negative) < np.fmax.reduce(negative))
        # Some vendors flag an estimated price with a minus sign.
        & (np.fmin.reduce(size) < 0.5 * np.fmax.reduce(size))
        & ~(_roughness(values) < 0.5)
    )
    if scatters.mean() <= 0.5:
        return False
    return bool((np.fmin.reduce(size[:, ~scatters]) <= np.nanmedian(size[:, scatters])).all())


def _roughness(values: Floats) -> Floats:
    """Mean squared step over variance: near 2 for independent rows, near 0 for a random walk."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        steps = np.nanmean(np.diff(values, axis=0) ** 2, axis=0)
        return np.asarray(steps / np.nanvar(values, axis=0))


def warn_if_prices(table: Table, log: Log) -> None:
    step = max(1, table.values.shape[1] // TRIED_COLUMNS)
    values = table.values[-TRIED_ROWS:, ::step]
    values = values[:, np.count_nonzero(~np.isnan(values), axis=0) >= 10]
    if not values.size:
        return
    is_smooth = table.is_timed and (_roughness(np.abs(values)) < 1).mean() > 0.6
    if is_smooth and 8 * len(_flagged_columns(values)) > values.shape[1]:
        log.warn(
            "Some values have a minus sign, but are otherwise in line with those around them, as "
            f"flagged prices are. {option('prices', True)} drops the sign and takes log returns."
        )
        return
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        moves = np.nanmean(np.abs(np.diff(np.log(values), axis=0)), axis=0)
    # Without dates, rows that are merely sorted or smooth must not pass for prices.
    most_roughness, largest_move = (1.0, USUAL_MOVE) if table.is_timed else (0.4, 0.04)
    drifts = (_roughness(values) < most_roughness) & (moves < largest_move)
    if ((np.fmin.reduce(values) > 0) & drifts).mean() > 0.6:
        log.warn(
            "The values look like prices: positive levels that drift from row to row. Shared "
            f"trends make false links; use {option('prices', True)} to fit their log returns.",
            PriceWarning,
        )
