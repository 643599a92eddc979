"""Series that each bring their own dates, as market terminals export them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from mtp2.errors import InputError, counted, listing
from mtp2.tables import limits
from mtp2.tables.layout import vocabulary
from mtp2.tables.model import Floats, Grid, Log, Options, Positions, Texts, as_is, option
from mtp2.tables.values.cells import MISSING, folded
from mtp2.tables.values.dates import compact_dates, looks_like_dates, parse_dates, serial_dates

DATE_WORD = re.compile(r"date|timestamp|datum|fecha", re.IGNORECASE)
COPY_NUMBER = re.compile(r"(\.+|_| )\d+$")


def join_by_date(grid: Grid, options: Options, log: Log) -> Grid:
    """The series side by side on one column of dates; the same grid if it is of another kind."""
    if options.matrix or options.transpose or options.index_column is not None or grid.tool:
        return grid
    if "date-columns" in options.as_is or not (blocks := _find_series(grid)):
        return grid
    headings = {
        COPY_NUMBER.sub("", grid.header[-1][first]) if grid.header else "" for first in blocks
    }
    is_plain = options.prices or len(headings) == 1
    said = Log()
    dates = _parse(grid, list(blocks), options, is_plain, said)
    if dates is None or not _are_series(dates, len(blocks), is_plain):
        if options.prices and len(headings) == 1:
            log.warn(
                f"The table has {len(blocks)} columns of dates, which repeat too often to be "
                "joined by, so its prices were paired by row. Check that they belong together."
            )
        return grid
    header = _joined_header(grid, blocks)
    for (first, columns), index in zip(blocks.items(), dates, strict=True):
        is_lost = np.asarray(index.isna()) & ~np.isnan(grid.values[:, columns]).all(axis=1)
        if is_lost.any():
            raise InputError(
                f"Column {first + 1}, {grid.place(int(is_lost.argmax()))}: the value beside it has "
                f"no date. Correct it, or use {as_is('date-columns')} to pair values by row."
            )
    union, positions = align(
        dates,
        [grid.values[:, columns] for columns in blocks.values()],
        lambda series, row: f"column {list(blocks)[series] + 1}, {grid.place(row)}",
    )
    source = [(c, rows) for cs, rows in zip(blocks.values(), positions, strict=True) for c in cs]
    limits.require_shape(len(union), len(source))

    def spelling(at: int) -> Texts:
        return np.where(source[at][1] < 0, "", grid.text(source[at][0])[source[at][1]])

    values = np.array([np.where(rows < 0, np.nan, grid.values[rows, c]) for c, rows in source]).T
    joined = Grid(header, values, spelling, line_word="joined row", remarks=grid.remarks)
    joined.index, joined.may_have_labels = union, False
    for at, (column, rows) in enumerate(source):
        if column in grid.words and grid.first_word[column] in rows:
            joined.words[at] = spelling(at)
            joined.first_word[at] = int(np.argmax(rows == grid.first_word[column]))
    used = {*blocks, *(column for column, _ in source)}
    named = (level[at] for level in grid.header for at in range(len(level)) if at not in used)
    unused = [name for name in named if name and not vocabulary.names_rows(name)]
    log.set_aside(list(dict.fromkeys(unused)), "empty or as a counter")
    log.assign((f"column {at + 1}" for at in blocks), "dates", "those of the series beside it")
    log.notes += said.notes
    log.warnings += said.warnings
    log.note(
        f"Each of {len(blocks):,} series has its own dates: joined them on "
        f"{counted(len(union), 'date')}; {as_is('date-columns')} pairs them by row."
    )
    return joined


def align(
    indexes: Sequence[pd.Index], values: Sequence[Floats], place: Callable[[int, int], str]
) -> tuple[pd.Index, list[Positions]]:
    """All labels, dates in order, and the row of each in every series: -1 where it has none."""
    union = indexes[0].append(list(indexes[1:])).dropna().unique()
    if isinstance(union, pd.DatetimeIndex) or union.dtype.kind in "if":
        union = union.sort_values()
    limits.require_shape(len(union), len(indexes))
    positions = []
    for series, (index, given) in enumerate(zip(indexes, values, strict=True)):
        used = np.flatnonzero(index.notna())
        places, rows = union.get_indexer(index[used]), np.full(len(union), -1)
        rows[places] = used
        one, other = given[used], given[rows[places]]
        differs = ((one != other) & ~(np.isnan(one) & np.isnan(other))).any(axis=1)
        if differs.any():
            at = int(differs.argmax())
            label = str(index[used[at]]).removesuffix(" 00:00:00")
            raise InputError(
                f"There are two values for {label}: in {place(series, used[at])} and in "
                f"{place(series, rows[places[at]])}. Remove one."
            )
        positions.append(rows)
    return union, positions


def _find_series(grid: Grid) -> dict[int, list[int]]:
    """Each column of dates with the columns on its right, or else its left, if all have numbers."""
    width = grid.values.shape[1]
    starts = set()
    if len(grid.words) > 1:
        starts = {column for column, cells in grid.words.items() if _holds_dates(cells)}
    if grid.header and any(DATE_WORD.search(name) for name in grid.header[-1][1:12]):
        named = (at for at, name in enumerate(grid.header[-1]) if DATE_WORD.search(name))
        starts |= {at for at in named if _as_dates(grid.values[:, at]) is not None}
    if len(starts) < 2:
        return {}
    has_numbers = ~np.asarray(np.isnan(grid.values).all(axis=0))
    order = sorted(starts)
    spans = [range(first + 1, stop) for first, stop in pairwise([*order, width])]
    if not has_numbers[spans[-1]].any():
        spans = [range(before + 1, last) for before, last in pairwise([-1, *order])]
    elif any(
        (np.diff(grid.values[:, at]) != 1).any() for at in np.flatnonzero(has_numbers[: order[0]])
    ):
        return {}
    if not all(has_numbers[span].any() for span in spans):
        return {}
    return {
        first: [at for at in span if has_numbers[at] or at in grid.words]
        for first, span in zip(order, spans, strict=True)
    }


def _holds_dates(cells: Texts) -> bool:
    """A short series leaves its column empty, or filled with #N/A, above or below it."""
    tried = [*cells[:10], *cells[:: max(1, len(cells) // 20)], *cells[-10:]]
    return looks_like_dates(np.array([cell for cell in tried if cell not in MISSING], object))


def _as_dates(numbers: Floats) -> pd.DatetimeIndex | None:
    known = np.flatnonzero(~np.isnan(numbers))
    if not len(known):
        return None
    dates = compact_dates(numbers[known])
    dates = serial_dates(numbers[known]) if dates is None else dates
    if dates is None:
        return None
    return pd.DatetimeIndex(pd.Series(dates, known).reindex(range(len(numbers))))


def _parse(
    grid: Grid, starts: list[int], options: Options, is_plain: bool, log: Log
) -> list[pd.DatetimeIndex] | None:
    """All columns at once, for one may settle whether another has the day or the month first."""
    found = {at: _as_dates(grid.values[:, at]) for at in starts if at not in grid.words}
    if written := [at for at in starts if at in grid.words]:
        codes, distinct = pd.factorize(np.concatenate([grid.words[at] for at in written]))
        is_given = np.array([cell not in MISSING for cell in distinct])
        dates = parse_dates(distinct[is_given], replace(options, prices=False), log)
        if dates is None and is_plain:
            raise InputError(
                f"Dates like {listing(distinct[is_given][:1])} can be read day first or month "
                f"first. Settle it with {option('date_order', 'dmy')} or mdy."
            )
        if dates is None:
            return None
        every = pd.Series(dates, np.flatnonzero(is_given)).reindex(codes).to_numpy()
        found |= dict(
            zip(written, map(pd.DatetimeIndex, np.split(every, len(written))), strict=True)
        )
    return [index for at in starts if (index := found[at]) is not None]


def _are_series(dates: list[pd.DatetimeIndex], count: int, is_plain: bool) -> bool:
    """As against one record with several dates, such as those of an order and its delivery."""
    known = [index.dropna() for index in dates]
    if len(dates) < count or any(index.nunique() < 0.9 * len(index) for index in known):
        return False
    if is_plain:
        return True
    if not all(index.is_monotonic_increasing or index.is_monotonic_decreasing for index in known):
        return False
    # Dates that follow the first ones on every row belong to the same record.
    trails = [(index > dates[0]).all() or (index < dates[0]).all() for index in dates[1:]]
    shared = [index.isin(known[0]).sum() / min(len(index), len(known[0])) for index in known]
    return not all(trails) and min(shared) >= 0.5


def _joined_header(grid: Grid, blocks: dict[int, list[int]]) -> list[list[str]]:
    """A series' name may stand above its dates, and a row that all share names nothing."""
    levels = []
    for level in grid.header:
        above: list[str] = []
        own: list[str] = []
        for first, columns in blocks.items():
            title = level[first]
            is_name = folded(COPY_NUMBER.sub("", title)) not in (
                *vocabulary.DATES,
                *vocabulary.TIMES,
            )
            title = title if is_name and not vocabulary.is_unnamed(title) else ""
            for column in columns:
                name = "" if level[column].startswith("Unnamed: ") else level[column]
                stem = COPY_NUMBER.sub("", name)
                name = stem if folded(stem) in vocabulary.FIELDS else name
                above.append(DATE_WORD.sub("", title).strip(" _.-"))
                own.append(name or (own[-1] if column != columns[0] else title))
        names_series = len(set(own)) < len(blocks) == len(set(above)) or (
            all(above) and {folded(name) for name in own} <= vocabulary.FIELDS
        )
        levels += [above, own] if names_series else [own]
    telling = [level for level in levels if len(set(level)) > 1]
    if len(set(zip(*telling, strict=True))) < sum(map(len, blocks.values())):
        # The details above each series' header name it, as in "Security, IBM US Equity".
        for cells in grid.cells_above():
            names = [cells[span[0]] if span[0] < len(cells) else "" for span in blocks.values()]
            if len(set(names) - {""}) == len(blocks):
                spread = zip(names, blocks.values(), strict=True)
                return [[name for name, span in spread for _ in span], *telling]
    return telling or levels[-1:]
