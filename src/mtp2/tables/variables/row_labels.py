"""Which columns label the rows instead of being variables."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from mtp2.errors import InputError
from mtp2.tables.layout import vocabulary
from mtp2.tables.model import Floats, Grid, Log, Options, Texts, option
from mtp2.tables.values.calendar import are_years
from mtp2.tables.values.cells import MISSING, TIME_OF_DAY, folded
from mtp2.tables.values.dates import compact_dates, looks_like_dates, parse_dates, serial_dates
from mtp2.tables.variables.design import ColumnRoles, edge_columns, is_whole
from mtp2.tables.variables.selection import comparable, locate

TOOL_KEY = re.compile(r".*id|.*gene(name|symbol)?|case")


@dataclass
class Labels:
    """The row labels, the column they come from, and every column that is no variable."""

    index: pd.Index
    column: int | None
    set_aside: set[int]
    is_timed: bool = False
    groups: int | None = None
    parts: list[int] = field(default_factory=list)  # the columns that spell the dates together
    design: ColumnRoles = field(default_factory=ColumnRoles)


def declared_labels(grid: Grid, names: list[str], options: Options) -> set[int]:
    """The columns that are no variables whatever they hold, unless the user asks for them."""
    asked = set(map(comparable, options.columns or ()))
    found = set() if "tool-columns" in options.as_is else set(grid.annotations)
    if options.index_column is not False:
        found |= grid.index_columns
    return {column for column in found if comparable(names[column]) not in asked}


def find_labels(
    grid: Grid, names: list[str], groups: int | None, options: Options, log: Log
) -> Labels:
    """`groups` is the column that puts the samples in groups."""
    found = {column for column in grid.words if grid.is_textual(column)}
    found |= declared_labels(grid, names, options)
    labels = Labels(pd.RangeIndex(len(grid.values)), None, found, groups=groups)
    if isinstance(options.index_column, str):
        column = locate([options.index_column], names, option("index_column"))[0]
        label_by(labels, grid, names, column, options, log)
    elif options.index_column is None and grid.index is not None:
        labels.index, labels.is_timed = grid.index, isinstance(grid.index, pd.DatetimeIndex)
    elif options.index_column is None:
        if grid.may_have_labels:
            found |= _numeric_labels(grid, names, found | {groups}, options, log)
        best = _best_label(grid, names, _candidates(grid, names, found, groups), options)
        label_by(labels, grid, names, best, options, log)
    if groups is not None:
        labels.set_aside.add(groups)
    return labels


def label_by(
    labels: Labels, grid: Grid, names: list[str], column: int | None, options: Options, log: Log
) -> None:
    if column is None:
        return
    if options.matrix or options.transpose:
        labels.index = pd.Index(grid.text(column), dtype=object)
    else:
        labels.index, labels.is_timed = _as_index(grid, names[column], column, options, log)
    labels.index, labels.column = labels.index.rename(names[column] or None), column
    labels.set_aside.add(column)
    if labels.is_timed and _has_times(grid, column):
        labels.parts = [column, column + 1]


def _candidates(grid: Grid, names: list[str], found: set[int], groups: int | None) -> list[int]:
    """The columns that may label the rows. Of a tool's own, only identifiers do."""
    if groups in grid.words and not looks_like_dates(grid.words[groups]):
        found = found - {groups}
    naming = {at for at in found & grid.annotations if TOOL_KEY.fullmatch(folded(names[at]))}
    return sorted(found - grid.annotations | naming)


def _numeric_labels(
    grid: Grid, names: list[str], known: Collection[int | None], options: Options, log: Log
) -> set[int]:
    """Columns with numbers in them whose name and values both say that they are labels."""
    rows, width = grid.values.shape
    if options.matrix:
        return {0} if width == rows + 1 and 0 not in grid.words else set(grid.words) & {0}
    if not grid.header:
        is_dated = rows > 2 and _is_strictly_sorted(grid.values[:, 0])
        return {0} if is_dated and compact_dates(grid.values[:, 0]) is not None else set()
    found = {
        column
        for column in set(edge_columns(len(names))) - grid.annotations
        if (
            names[column] not in (options.columns or ())
            or folded(names[column]) in vocabulary.DATES
        )
        and not grid.is_textual(column)
        and _is_label(grid, names[column], column, options)
    }
    is_unnamed = 0 in found and 0 not in known and not names[0]
    if is_unnamed and 0 not in grid.words and (grid.values[:, 0] % 1 > 0).any():
        log.warn(
            "The first column has no name and was taken as row labels, although it holds "
            "fractions. If it is a variable, use --no-index-column (index_column=False)."
        )
    return found


def _is_label(grid: Grid, name: str, column: int, options: Options) -> bool:
    numbers, word = grid.values[:, column], folded(name)
    if word in vocabulary.DATES or (vocabulary.is_unnamed(name) and (column == 0 or name)):
        return True
    if vocabulary.is_identifier(name) or word in vocabulary.TICKERS:
        if column in grid.words or options.transpose:
            return column == 0 or column in grid.words
        numbers = numbers[~np.isnan(numbers)]
        is_key = word in vocabulary.TICKERS or word.endswith("id")
        is_key = is_key or (column == 0 and pd.Index(numbers).is_unique)
        return is_key and len(numbers) > 0 and bool((numbers % 1 == 0).all())
    # R reads an unnamed column as X.
    if word in vocabulary.COUNTERS or (name == "X" and column == 0):
        return _is_counter(numbers)
    if column > 0:
        return False
    if column in grid.words:
        present = sum(cell not in MISSING for cell in grid.words[column])
        return options.transpose or bool(2 * np.isfinite(numbers).sum() < present)
    if word in vocabulary.TIMES:
        return _is_strictly_sorted(numbers) or compact_dates(numbers) is not None
    return len(numbers) > 2 and compact_dates(numbers) is not None and _is_strictly_sorted(numbers)


def _is_counter(numbers: Floats) -> bool:
    return numbers[0] in (0, 1) and bool((np.diff(numbers) == 1).all())


def _is_strictly_sorted(numbers: Floats) -> bool:
    steps = np.diff(numbers)
    return bool((steps > 0).all() or (steps < 0).all())


def _best_label(grid: Grid, names: list[str], found: list[int], options: Options) -> int | None:
    def distinct(column: int) -> int:
        return int(grid.codes(column).max()) + 1

    if options.transpose:
        found = [at for at in found if distinct(at) == len(grid.values)] or sorted(
            found, key=lambda at: -distinct(at)
        )
    elif not options.matrix:
        dated = [at for at in found if at in grid.words and looks_like_dates(grid.words[at])]
        times = [at for at in found if folded(names[at]) in vocabulary.DATES + vocabulary.TIMES]
        # One date on every row is that of the export, unless the time of day stands beside it.
        for column in dated + times:
            cells = _with_times(grid, column) if column in grid.words else grid.values[:, column]
            if len(found) == 1 or (cells != cells[0]).any():
                return column
        found = [at for at in found if at not in dated] or found
    named = (
        column
        for column in found
        if column in grid.words or not _is_counter(grid.values[:, column])
    )
    return next(named, found[0] if found else None)


def _as_index(
    grid: Grid, name: str, column: int, options: Options, log: Log
) -> tuple[pd.Index, bool]:
    if column in grid.words:
        return index_from_text(_with_times(grid, column), grid.place, options, log)
    numbers = grid.values[:, column]
    is_time = folded(name) in vocabulary.DATES + vocabulary.TIMES
    dates = None if vocabulary.is_identifier(name) else compact_dates(numbers)
    if dates is None and folded(name) in vocabulary.DATES:
        dates = serial_dates(numbers)
    if dates is not None:
        return dates, True
    if not is_whole(numbers) or np.abs(numbers).max() >= 2**53:
        return pd.Index(numbers), is_time
    if not is_time and not _is_counter(numbers) and vocabulary.is_identifier(name):
        return pd.Index(grid.text(column), dtype=object), False
    return pd.Index(numbers.astype(np.int64)), is_time or are_years(numbers)


def _has_times(grid: Grid, column: int) -> bool:
    cells, times = grid.words.get(column), grid.words.get(column + 1)
    if cells is None or times is None:
        return False
    return TIME_OF_DAY.fullmatch(times[0]) is not None and ":" not in cells[0]


def _with_times(grid: Grid, column: int) -> Texts:
    """Dates, joined with the time of day when that has the next column."""
    cells = grid.words[column]
    return cells + " " + grid.words[column + 1] if _has_times(grid, column) else cells


def index_from_text(
    cells: Texts, place: Callable[[int], str], options: Options, log: Log
) -> tuple[pd.Index, bool]:
    """Dates if the labels are dates, else the labels as written; and whether they are dates."""
    dates = parse_dates(cells, options, log) if looks_like_dates(cells) else None
    if dates is not None and not dates.hasnans:
        return dates, True
    if dates is not None:
        row = int(np.argmax(dates.isna()))
        problem = f"The label {cells[row]!r} on {place(row)} is not a date like the others"
        if options.prices:
            raise InputError(
                f"{problem}, so the prices cannot be put in order. "
                f"Correct or remove that row, or check {option('date_order')}."
            )
        log.warn(f"{problem}. Check that this row is a sample.")
    return pd.Index(cells, dtype=object), False
