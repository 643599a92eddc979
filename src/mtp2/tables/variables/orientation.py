"""Tables with a row for each variable: turning them, and noticing them when nobody asked."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from mtp2.errors import listing
from mtp2.tables.model import Floats, Log, Options, Table, as_is, option
from mtp2.tables.values.calendar import are_years
from mtp2.tables.values.cells import is_date
from mtp2.tables.variables.row_labels import index_from_text
from mtp2.tables.variables.selection import comparable
from mtp2.tables.variables.tool_columns import SURVEY

# A year among letters, as in FY2019 and "1995 [YR1995]"; YYYYMM(DD); R's X1.22.20.
TIME_HEADING = re.compile(
    r"[^\W\d]{0,4}[ _]?(1[89]|20)\d\d((0[1-9]|1[0-2])([0-3]\d)?|[ _.-]?[A-Za-z]\d\d?|[ \[(].*)?"
    r"|X\d+\.\d\d?\.\d+"
)
VARIABLES = re.compile(r"(gene|probe|variable|id_ref)s?(\b|_|id|name|symbol)", re.IGNORECASE)
TRIED = 200
FEWEST_CELLS = 60


def _times(names: list[str]) -> list[bool] | None:
    """Which headings are times, if most are."""

    def is_time(name: str) -> bool:
        return is_date(name) or TIME_HEADING.fullmatch(name) is not None

    tried = names[:: max(1, len(names) // TRIED)]
    count = sum(map(is_time, tried))
    return list(map(is_time, names)) if count > max(3, 0.6 * len(tried)) else None


def sample_columns(
    columns: list[int], names: list[str], values: Floats, options: Options, log: Log
) -> list[int]:
    """Without those left out by name, and those that describe the variables, such as places."""
    excluded = set(map(comparable, options.exclude))
    if asked := [at for at in columns if comparable(names[at]) in excluded]:
        log.leave_out(f"Left out as asked: column {listing(names[at] for at in asked)}.")
        log.assign((names[at] for at in asked), "left out", "as asked")
        columns = [at for at in columns if comparable(names[at]) not in excluded]
    if "design-columns" in options.as_is or not columns:
        return columns
    if is_time := _times([names[at] for at in columns]):
        if odd := [names[at] for at, timed in zip(columns, is_time, strict=True) if not timed]:
            log.note(
                f"Set aside column {listing(odd)}: in a header of times, no sample; "
                f"{as_is('design-columns')} keeps it."
            )
        return [at for at, timed in zip(columns, is_time, strict=True) if timed]
    if odd := [names[at] for at in _strangers(columns, names, values)]:
        log.warn(
            f"Column {listing(odd)} is unlike the other samples in name and in values, but was "
            f"taken as one. If it describes the variables, use {option('exclude', odd)}."
        )
    return columns


def _strangers(columns: list[int], names: list[str], values: Floats) -> list[int]:
    """Columns named unlike the rest, whose cells mostly lie outside the range of their rows."""
    kinds = {at: bool(re.search(r"\d", names[at])) for at in columns}
    usual, count = Counter(kinds.values()).most_common(1)[0]
    if count < max(6, 0.7 * len(columns)) or count == len(columns) or len(values) < 4:
        return []
    rows = values[:: max(1, len(values) // TRIED)]
    rest = rows[:, [at for at in columns if kinds[at] == usual]]
    low, high = np.fmin.reduce(rest, axis=1), np.fmax.reduce(rest, axis=1)
    return [
        at
        for at in columns
        if kinds[at] != usual and ((rows[:, at] < low) | (rows[:, at] > high)).mean() > 0.7
    ]


def transposed(table: Table, has_header: bool, options: Options, log: Log) -> Table:
    index: pd.Index = pd.RangeIndex(len(table.names))
    is_timed = False
    if has_header and table.names:
        cells = np.array(table.names, object)
        index, is_timed = index_from_text(cells, lambda _: "the header", options, log)
        if all(map(str.isdecimal, cells)) and are_years(cells.astype(float)):
            index, is_timed = pd.Index(cells.astype(np.int64)), True
    log.note("Transposed: each row of the file is a variable.")
    log.origin = "a row of the file"
    log.assign(table.names, "sample", "the table is transposed")
    names = [str(label) for label in table.index]
    return Table(table.values.T, names, index, lambda row, at: table.place(at, row), is_timed)


def warn_if_in_rows(table: Table, tool: str, log: Log) -> None:
    if table.is_timed or table.groups is not None:
        return
    is_named = table.index.dtype.kind == "O" and table.values.size >= FEWEST_CELLS
    if is_time := _times(table.names):
        sign = f"The columns are named by times, such as {table.names[is_time.index(True)]!r}"
    elif is_named and (VARIABLES.match(str(table.index.name)) or tool not in ("", SURVEY.name)):
        sign = f"The rows are named like variables, such as {table.index[0]!r}"
    elif is_named and table.index.is_unique and _rows_set_the_level(table.values):
        sign = "The named rows differ in size far more than the columns do, as variables would"
    else:
        return
    log.warn(
        f"{sign}, but each row was taken as a sample. If the rows are the variables, use "
        f"{option('transpose', True)}."
    )


def _rows_set_the_level(values: Floats) -> bool:
    """Whether the row, and not the column, tells the rank of a cell among all cells."""
    if min(values.shape) < 4:
        return False
    tried = values[:: max(1, len(values) // TRIED), :: max(1, values.shape[1] // TRIED)]
    ranks = pd.DataFrame(pd.Series(tried.ravel()).rank().to_numpy().reshape(tried.shape))
    return bool(ranks.var(axis=1).mean() < 0.15 * ranks.stack().var())
