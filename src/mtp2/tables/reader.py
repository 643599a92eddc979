"""`read_table`: the steps of reading, in order."""

import os
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mtp2.errors import InputError, counted, warn
from mtp2.tables.arguments import as_texts, checked_options
from mtp2.tables.formats import read_grid
from mtp2.tables.model import Grid, Log, Options, Positions, Table, Texts, option
from mtp2.tables.sources import Source, memory_errors, open_content
from mtp2.tables.values.answers import Levels
from mtp2.tables.values.cells import MISSING
from mtp2.tables.values.clocks import on_common_times, slow_clock_warning
from mtp2.tables.values.closed_days import warn_of_closed_days
from mtp2.tables.values.conversion import fill_undetected
from mtp2.tables.values.missing import check_values, drop_sum_row
from mtp2.tables.values.prices import to_returns, warn_if_prices
from mtp2.tables.variables import sparse
from mtp2.tables.variables.matrices import as_symmetric, warn_if_matrix
from mtp2.tables.variables.shaping import shape


def read_table(
    source: Source,
    *,
    prices: bool = False,
    field: str | None = None,
    table: int | str | None = None,
    na_values: str | float | Iterable[str | float] | None = None,
    matrix: bool = False,
    transpose: bool = False,
    columns: str | Iterable[str] | None = None,
    exclude: str | Iterable[str] | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    date_order: str | None = None,
    header: bool | None = None,
    index_column: str | bool | None = None,
    levels: Levels | None = None,
    drop_splits: bool = False,
    as_is: str | Iterable[str] | None = None,
    lines: str | None = None,
    key_columns: str | Iterable[str] | None = None,
    name_columns: str | Iterable[str] | None = None,
) -> pd.DataFrame:
    """Read a file, compressed or not, or a folder of files, as samples by variables.

    It may be text, Excel, Parquet, Feather, NumPy, SPSS, Stata, SAS, R, MATLAB, AnnData, GCT or
    Matrix Market.

    Parameters
    ----------
    source : path of a file or folder, "-" for standard input, or an open file
    prices : bool
        Return log returns, oldest first. A missing price gives missing returns.
    field : str, optional
        The field to use where each variable has several. By default the adjusted close,
        else the close.
    table : int or str, optional
        Which table (from 1), sheet or array to read. By default the first.
    na_values : values, optional
        Further numbers or words that mean "missing".
    matrix : bool
        The file is a covariance or correlation matrix; return it square and symmetric.
    transpose : bool
        The file has a row for each variable.
    columns, exclude : names, optional
        The variables to keep, in this order, and those to leave out.
    sep, decimal, encoding : str, optional
        The separator, decimal mark and encoding of a text file. Detected by default.
    date_order : {"dmy", "mdy", "ymd"}, optional
        How to read dates like 01/02/03. Detected by default.
    header : bool, optional
        Whether the table starts with the names of its columns. Detected by default.
    index_column : str or False, optional
        The column of row labels, or False to keep every numeric column. Detected by default.
    levels : list of str, or list of such lists, optional
        Answers in words, from lowest to highest. Common English scales need none.
    drop_splits : bool
        With `prices`, a return that looks like an unadjusted split is missing.
    as_is : names, optional
        What to leave as the file has it: "words", "design-columns", "tool-columns", "extra-rows",
        "date-columns", "closed-days", "declared-missing", "diagonal", "short-lines", "times" or
        "minus-signs".
    lines : str, optional
        The lines of a text file, or rows of a sheet, that hold the header and the table. They are
        numbered from 1, as in "3,5-40" or "16-". Detected by default.
    key_columns, name_columns : names, optional
        In a long table, the columns that tell each row's sample, and those that name its
        variable. `field` is the column of values. Detected by default.

    Returns
    -------
    pandas.DataFrame
        Of float64, with unique text names, NaN for missing cells, and the dates or row labels as
        its index. ``attrs["notes"]`` lists sentences on how the file was read. A sparse file
        gives sparse columns, and ``attrs["descriptions"]`` has any labels that a file gives names.

    Raises
    ------
    InputError
        If the file cannot be used. What only deserves a look gives a `DataWarning`.

    Examples
    --------
    >>> import io
    >>> read_table(io.StringIO("id;a;b\\n1;0,5;2\\n2;1,5;3\\n")).to_numpy().tolist()
    [[0.5, 2.0], [1.5, 3.0]]
    """
    return read_with(**locals())


def read_labelled(source: Source, by: str, **options: Any) -> tuple[pd.DataFrame, pd.Series]:
    """`read_table` of `source` with `options`, less the column `by`, which is each row's group.

    The groups are text, as the file writes or labels them, and None where it has none. A return
    belongs to the group of the day on which it ends. In AnnData, `by` is a column of `obs`.
    """
    frame, groups = _read(source, checked_options(by=str(by).strip(), **options))
    labels = pd.Series(groups, frame.index, dtype=object, name=by)
    # "None" is a usual name for a control group.
    gaps = MISSING.difference(("None", "none", "NONE")).union(as_texts(options.get("na_values")))
    return frame, labels.where(~labels.isin(gaps), None)


def read_with(source: Source, **options: Any) -> pd.DataFrame:
    """`read_table`, with any field of `Options`."""
    return _read(source, checked_options(**options))[0]


def _read(source: Source, options: Options) -> tuple[pd.DataFrame, Texts | None]:
    log = Log()
    found = read_logged(source, options, log)
    for warning in log.warnings:
        warn(warning)
    return found


def read_logged(source: Source, options: Options, log: Log) -> tuple[pd.DataFrame, Texts | None]:
    """The table and its groups. After an error, `log` still tells how far the reading came."""
    with memory_errors(), ExitStack() as stack:
        if isinstance(source, str | os.PathLike) and source != "-" and _is_folder(source):
            from mtp2.tables.folders import read_folder

            grid, options = read_folder(Path(source).expanduser(), options, log)
        else:
            grid = read_grid(stack.enter_context(open_content(source, log)), options, log)
        frame, groups = _as_frame(grid, options, log)
    frame.attrs["notes"] = log.notes
    frame.attrs.update({"settled": log.settled} if options.keeps_settled else {})
    frame.attrs.update({"times": log.times} if log.times else {})
    if isinstance(grid, Grid) and grid.descriptions:
        frame.attrs["descriptions"] = {n: t for n, t in grid.descriptions.items() if n in frame}
    lost = {f"{text} {remedy}": size for text, (size, remedy) in log.omissions.items() if size}
    if options.columns is None and sum(lost.values()) > frame.size:
        log.warn(
            f"What was left out may be larger than the {counted(frame.size, 'value')} that were "
            f"read. {' '.join(lost)}"
        )
    return frame, groups


def _is_folder(path: str | os.PathLike[str]) -> bool:
    try:
        return bool(os.fspath(path)) and Path(path).expanduser().is_dir()
    except (OSError, RuntimeError):
        return False


def _as_frame(
    grid: Grid | sparse.SparseGrid, options: Options, log: Log
) -> tuple[pd.DataFrame, Texts | None]:
    if isinstance(grid, Grid):
        table = shape(grid, options, log)
    else:
        grid = sparse.shape_sparse(grid, options, log)
        if not sparse.needs_dense(options):
            _require_rows(grid.matrix.shape[0], options)
            frame = sparse.as_frame(grid, options, log)
            log.note(_summary(frame.shape, grid.matrix.data, options))
            return frame, grid.groups
        table = sparse.as_table(grid, options, log)
        if options.matrix:
            table = as_symmetric(table, True, log)
            table.index = pd.Index(table.names)
    table = _finish(table, options, log)
    log.note(_summary(table.values.shape, table.values, options))
    frame = pd.DataFrame(table.values, table.index, pd.Index(table.names), copy=False)
    if options.like is None or table.rows is None or not isinstance(grid, Grid):
        return frame, table.groups
    frame = frame.assign(**{name: cells[table.rows] for name, cells in log.beside.items()})
    if options.prices or grid.line_numbers is None or grid.blank_lines is None:
        return frame, table.groups
    return _with_blank_rows(frame, table.groups, grid.line_numbers[table.rows], grid.blank_lines)


def _with_blank_rows(
    frame: pd.DataFrame, groups: Texts | None, lines: Positions, blank: Positions
) -> tuple[pd.DataFrame, Texts | None]:
    """So that what is said of each row lines up with the file."""
    if not len(blank):
        return frame, groups
    at, index = np.insert(np.arange(len(lines)), np.searchsorted(lines, blank), -1), frame.index
    frame = frame.reset_index(drop=True).reindex(at).reset_index(drop=True)
    if not isinstance(index, pd.RangeIndex):
        index = index if isinstance(index, pd.DatetimeIndex) else index.astype(object)
        frame.index = index.take(at).where(at >= 0)
    return frame, None if groups is None else np.where(at < 0, "", groups[at])


def _finish(table: Table, options: Options, log: Log) -> Table:
    if not options.matrix:
        _require_rows(len(table.values), options)
    fill_undetected(table.values, log)
    check_values(table, options, log)
    if options.matrix:
        return table
    if "extra-rows" not in options.as_is:
        table = drop_sum_row(table, log)
    if "times" not in options.as_is:
        table = on_common_times(table, log)
    # In a panel, whose labels repeat, it is usual for a column to change with the subject only.
    if (message := slow_clock_warning(table.values, table.names)) and table.index.is_unique:
        log.warn(message)
    if options.prices:
        table = to_returns(table, options, log)
        _require_rows(len(table.values), options)
    else:
        warn_if_matrix(table, log)
        warn_if_prices(table, log)
        warn_of_closed_days(table, log)
    return table


def _require_rows(rows: int, options: Options) -> None:
    if rows < options.fewest_rows:
        needed = "2 returns, from 3 rows of prices," if options.prices else "2 samples"
        turn = f"{'without' if options.transpose else 'with'} {option('transpose', True)}"
        raise InputError(
            f"The table has too few rows: at least {needed} are needed. Check that the file is "
            f"complete, or read it the other way round, {turn}."
        )


def _summary(extent: tuple[int, ...], values: np.ndarray, options: Options) -> str:
    rows, columns = extent
    size = f"{counted(rows, 'row')} of {counted(columns, 'variable')}"
    if options.matrix:
        size = f"a matrix of {counted(columns, 'variable')}"
    missing = int(np.count_nonzero(np.isnan(values)))
    return f"Got {size}" + (f", with {counted(missing, 'missing value')}." if missing else ".")
