"""A table that is a covariance or correlation matrix."""

import numpy as np
import pandas as pd

from mtp2.errors import InputError, counted
from mtp2.tables.model import Log, Table, option
from mtp2.tables.values.cells import folded

# On the correlation scale. It admits matrices computed in single precision.
SYMMETRY_TOLERANCE = 1e-6


def as_symmetric(table: Table, has_header: bool, log: Log) -> Table:
    rows, columns = table.values.shape
    if rows != columns:
        raise InputError(
            f"The matrix is not square: it has {counted(rows, 'row')} and "
            f"{counted(columns, 'numeric column')}. If the rows are samples, "
            f"leave out {option('matrix', True)}."
        )
    if not isinstance(table.index, pd.RangeIndex):
        table = _align(table, has_header, log)
    S = table.values
    missing = np.isnan(S)
    if missing.any():
        upper = np.triu(np.ones_like(missing), 1)
        if np.array_equal(missing, upper) or np.array_equal(missing, upper.T):
            S = np.where(missing, S.T, S)
            log.note("Completed the matrix from its one triangle.")
    with np.errstate(invalid="ignore", over="ignore"):
        scale = np.sqrt(np.abs(S.diagonal()))
        difference = S - S.T
        is_off = np.abs(difference) > SYMMETRY_TOLERANCE * np.outer(scale, scale)
    is_off |= np.isnan(S) != np.isnan(S.T)
    if is_off.any():
        row, column = np.unravel_index(np.argmax(is_off), is_off.shape)
        first, second = table.names[row], table.names[column]
        raise InputError(
            f"The matrix is not symmetric: ({first!r}, {second!r}) is {S[row, column]:.10g} but "
            f"({second!r}, {first!r}) is {S[column, row]:.10g}. Correct it or, if the rows are "
            f"samples, leave out {option('matrix', True)}."
        )
    if (np.abs(difference) > 0).any():
        S = S / 2 + S.T / 2
        log.note("Averaged the two triangles, which differ by rounding.")
    table.values = S
    return table


def _align(table: Table, has_header: bool, log: Log) -> Table:
    """Put the rows in the order of the columns."""
    labels = [str(label) for label in table.index]
    if not has_header:
        table.names = labels
    if labels == table.names:
        return table
    # R turns "a b" into "a.b" in the header only.
    for spell in (str, folded):
        rows = {spell(label): row for row, label in enumerate(labels)}
        wanted = [spell(name) for name in table.names]
        if len(rows) == len(labels) and rows.keys() == set(wanted):
            order = np.array([rows[name] for name in wanted])
            if (np.diff(order) < 0).any():
                log.note("Put the matrix's rows in the order of its columns.")
            return table.take_rows(order)
    if not all(label.isdigit() for label in labels):
        label, name = next((a, b) for a, b in zip(labels, table.names, strict=True) if a != b)
        log.warn(
            f"The matrix's rows are not named like its columns ({label!r} and {name!r}). "
            "They were taken to be in the same order, under the names of the columns."
        )
    return table


def warn_if_matrix(table: Table, log: Log) -> None:
    S = table.values
    is_square = S.shape[0] == S.shape[1] > 1
    if is_square and len(S) > 2 and (np.isnan(S[0, 1:]).all() or np.isnan(S[1:, 0]).all()):
        gaps = np.isnan(S) & ~np.eye(len(S), dtype=bool)
        if np.array_equal(gaps, np.tri(len(S), k=-1)) or np.array_equal(
            gaps.T, np.tri(len(S), k=-1)
        ):
            log.warn(
                "The table is one triangle of a square, but its rows were taken as samples. "
                f"If it is a covariance or correlation matrix, use {option('matrix', True)}."
            )
    elif is_square and np.allclose(S[0], S[:, 0], atol=0) and np.allclose(S, S.T, atol=0):
        log.warn(
            "The table is square and symmetric, but its rows were taken as samples. "
            f"If it is a covariance or correlation matrix, use {option('matrix', True)}."
        )
