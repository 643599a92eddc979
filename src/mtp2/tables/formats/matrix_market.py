"""Matrix Market files. One that lists coordinates stays sparse."""

import io

import numpy as np

from mtp2.errors import InputError
from mtp2.tables import limits
from mtp2.tables.formats.frames import array_as_grid
from mtp2.tables.layout.cutting import choose_table
from mtp2.tables.model import Grid, Log, Options
from mtp2.tables.sources import Content, engine_errors
from mtp2.tables.variables.sparse import SparseGrid


def read_matrix_market(content: Content, options: Options, log: Log) -> Grid | SparseGrid:
    choose_table([""], options.table, log)
    with engine_errors("Matrix Market"):
        from scipy.io import mminfo, mmread

        data = content.stream.read().removeprefix(b"\xef\xbb\xbf").rstrip() + b"\n"
        rows, columns, stored, layout, kind, symmetry = mminfo(io.BytesIO(data))
        if kind == "complex":
            raise InputError("The matrix holds complex values. Save it as real numbers.")
        if layout == "array":
            limits.require_shape(rows, columns)
            stored = rows * columns if symmetry == "general" else rows * (rows - 1) // 2
        else:
            limits.require_sparse(
                *((columns, rows) if options.transpose else (rows, columns)), stored
            )
        # The engine sets memory aside for as many values as the header promises.
        if stored > data.count(b"\n"):
            raise ValueError(f"it has fewer lines than the {stored:,} values that it declares")
        matrix = mmread(io.BytesIO(data), spmatrix=False)
    log.note("Read as Matrix Market.")
    return array_as_grid(matrix) if isinstance(matrix, np.ndarray) else SparseGrid(matrix)
