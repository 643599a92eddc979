"""`read_table`: the steps of reading, in order."""

import warnings
from collections.abc import Iterable

import numpy as np
import pandas as pd

from mtp2.errors import DataWarning, InputError
from mtp2.tables.arguments import as_texts, checked
from mtp2.tables.formats.excel import read_workbook
from mtp2.tables.formats.npy import read_numpy
from mtp2.tables.formats.parquet import read_parquet
from mtp2.tables.formats.sources import Source, open_content
from mtp2.tables.layout.matrices import warn_if_matrix
from mtp2.tables.layout.shaping import shape
from mtp2.tables.model import Log, Options, Table, counted, option
from mtp2.tables.text.delimited import read_delimited
from mtp2.tables.values.missing import blank_out_codes, check_values, drop_sum_row
from mtp2.tables.values.prices import to_returns, warn_if_prices

READERS = {
    "text": read_delimited,
    "xlsx": read_workbook,
    "xls": read_workbook,
    "parquet": read_parquet,
    "npy": read_numpy,
    "npz": read_numpy,
}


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
) -> pd.DataFrame:
    """Read a CSV, TSV, Excel, Parquet or NumPy file, compressed or not, as samples by variables.

    Parameters
    ----------
    source : path, "-" for standard input, or an open file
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

    Returns
    -------
    pandas.DataFrame
        Of float64, with unique text names, NaN for missing cells, and the dates or row labels as
        its index. ``attrs["notes"]`` lists sentences on how the file was read.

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
    options = checked(
        Options(
            prices=prices,
            field=field,
            table=table,
            na_values=as_texts(na_values),
            matrix=matrix,
            transpose=transpose,
            columns=None if columns is None else as_texts(columns),
            exclude=as_texts(exclude),
            sep=sep,
            decimal=decimal,
            encoding=encoding,
            date_order=date_order,
            header=header,
            index_column=index_column,
        )
    )
    log = Log()
    with open_content(source, log) as content:
        grid = READERS[content.format](content, options, log)
        blank_out_codes(grid, options, log)
        result = _finish(shape(grid, options, log), options, log)
    frame = pd.DataFrame(result.values, result.index, pd.Index(result.names), copy=False)
    frame.attrs["notes"] = [*log.notes, _summary(result, options)]
    for sentence in log.warnings:
        warnings.warn(sentence, DataWarning, stacklevel=2)
    return frame


def _finish(table: Table, options: Options, log: Log) -> Table:
    if not options.matrix:
        _require_rows(table, options)
    check_values(table, log)
    if options.matrix:
        return table
    table = drop_sum_row(table, log)
    if options.prices:
        table = to_returns(table, log)
        _require_rows(table, options)
    else:
        warn_if_matrix(table, log)
        warn_if_prices(table, log)
    return table


def _require_rows(table: Table, options: Options) -> None:
    if len(table.values) < 2:
        needed = "2 returns, from 3 rows of prices," if options.prices else "2 samples"
        raise InputError(
            f"The table has too few rows: at least {needed} are needed. Check that the file is "
            f"complete; {option('transpose', True)} swaps rows and columns."
        )


def _summary(table: Table, options: Options) -> str:
    rows, columns = table.values.shape
    size = f"{counted(rows, 'row')} of {counted(columns, 'variable')}"
    if options.matrix:
        size = f"a matrix of {counted(columns, 'variable')}"
    missing = int(np.count_nonzero(np.isnan(table.values)))
    return f"Got {size}" + (f", with {counted(missing, 'missing value')}." if missing else ".")
