"""From a sparse matrix to samples by variables, without making it dense."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mtp2.errors import InputError, counted
from mtp2.tables import limits
from mtp2.tables.model import Log, Options, Table, Texts, option
from mtp2.tables.values.missing import blank_out_asked
from mtp2.tables.variables.orientation import names_variables, suggest_transposing
from mtp2.tables.variables.selection import select, unique_names


@dataclass
class SparseGrid:
    """A SciPy sparse matrix as the file has it, with the names of its columns and rows."""

    matrix: Any
    names: list[str] | None = None
    rows: list[str] | None = None
    groups: Texts | None = None
    has_variables_in_rows: bool = False
    beside: Sequence[str] = ()  # the names of columns that the file keeps apart


def shape_sparse(grid: SparseGrid, options: Options, log: Log) -> SparseGrid:
    matrix, names, rows = grid.matrix, grid.names, grid.rows
    for labels, count, what in ((rows, matrix.shape[0], "row"), (names, matrix.shape[1], "column")):
        if labels is not None and len(labels) != count:
            raise InputError(
                f"The matrix has {counted(count, what)}, but there are {len(labels):,} names for "
                "them. Check that the names and the matrix belong together."
            )
    if options.by is not None and (grid.groups is None or options.transpose):
        raise InputError(f"The file has no column {options.by!r} that labels its samples.")
    if options.field is not None or options.key_columns or options.name_columns:
        raise InputError(f"A matrix has no fields or keys, so {option('field')} does not apply.")
    if matrix.dtype.kind not in "fiub":
        raise InputError(f"The matrix holds {matrix.dtype.name} values. Save it as real numbers.")
    if options.transpose or grid.has_variables_in_rows:
        matrix, names, rows = matrix.T, rows, names
        log.note("Transposed: each row of the file is a variable.")
    limits.require_sparse(matrix.shape[0], matrix.shape[1], matrix.nnz)
    if matrix.format != "coo":
        # SciPy trusts the indices, and would write outside its memory for a damaged file.
        try:
            matrix.check_format(full_check=True)
        except ValueError as error:
            raise InputError(f"The sparse matrix is damaged: {error}. Save it again.") from error
    matrix = matrix.astype(np.float64, copy=False).tocsc()
    matrix.sum_duplicates()
    names = unique_names(names or list(map(str, range(matrix.shape[1]))), log)
    if not names or not matrix.shape[0]:
        raise InputError("The table is empty. Export or download it again.")
    is_settled = options.matrix or options.transpose or grid.has_variables_in_rows
    if rows and not is_settled and names_variables(pd.Index(rows), names):
        suggest_transposing(f"The rows are named like variables, such as {rows[0]!r}", log)
    kept = select(names, list(grid.beside), options, log)
    if kept != list(range(len(names))):
        is_square = options.matrix and matrix.shape[0] == matrix.shape[1]
        matrix, names = matrix[:, kept], [names[at] for at in kept]
        if is_square:
            matrix, rows = matrix[kept], rows and [rows[at] for at in kept]
    return SparseGrid(matrix, names, rows, grid.groups)


def needs_dense(options: Options) -> bool:
    zero_is_missing = any(text.strip("0.") == "" for text in options.na_values if "0" in text)
    return options.matrix or options.prices or zero_is_missing


def as_table(grid: SparseGrid, options: Options, log: Log) -> Table:
    limits.require_shape(*grid.matrix.shape)
    values = grid.matrix.toarray()
    blank_out_asked(values, options, log)
    return Table(
        values, grid.names or [], _index(grid), lambda row, _: f"row {row + 1}", groups=grid.groups
    )


def as_frame(grid: SparseGrid, options: Options, log: Log) -> pd.DataFrame:
    matrix, names = grid.matrix, grid.names or []
    blank_out_asked(matrix.data, options, log)
    if (is_infinite := np.isinf(matrix.data)).any():
        at = int(is_infinite.argmax())
        column = int(np.searchsorted(matrix.indptr, at, "right")) - 1
        raise InputError(
            f"Column {names[column]!r}, row {matrix.indices[at] + 1}: {matrix.data[at]} is not a "
            f"finite number. Correct it, or declare it missing with {option('na_values')}."
        )
    frame = pd.DataFrame.sparse.from_spmatrix(matrix)  # type: ignore[attr-defined]
    if frame.dtypes.iloc[0].fill_value != 0:
        # From pandas 3 on, the cells that are not stored would be NaN.
        zeros = pd.SparseDtype(np.float64, 0.0)
        arrays = (column.array for _, column in frame.items())
        parts = (pd.arrays.SparseArray(own.sp_values, own.sp_index, dtype=zeros) for own in arrays)
        frame = pd.DataFrame(dict(enumerate(parts)), copy=False)
    frame.index, frame.columns = _index(grid), pd.Index(names)
    log.note(f"Kept the matrix sparse, with {counted(matrix.nnz, 'stored value')}.")
    return frame  # type: ignore[no-any-return,unused-ignore]


def _index(grid: SparseGrid) -> pd.Index:
    if grid.rows is None:
        return pd.RangeIndex(grid.matrix.shape[0])
    return pd.Index(grid.rows, dtype=object)
