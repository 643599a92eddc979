"""Checking the matrices that callers pass. None of them is modified."""

import numbers
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp

from ..errors import InputError, described
from ..linalg.compiled import kernel, pointer
from .labels import column_names, plain
from .screening import Names, label, read_only

__all__ = [
    "Matrix",
    "column_names",
    "common_scale",
    "penalty_number",
    "square",
    "symmetric",
    "unit_scale",
]

Matrix: TypeAlias = np.ndarray | sp.csr_array
_TILE = 128


def square(value: Any, what: str, size: int | None = None, names: Names = None) -> Matrix:
    """A float64 matrix, dense or sparse. One with labels is put in the order of `names`."""
    given, value = value, plain(value, what, names or (None if size else column_names(value)), size)
    try:
        raw = value if sp.issparse(value) else np.asarray(value)
        if raw.dtype.kind in "cSUMm":
            raise TypeError
        matrix = (
            sp.csr_array(raw, dtype=float, copy=True)
            if sp.issparse(raw)
            else raw.astype(float, copy=False)
        )
    except (TypeError, ValueError):
        raise InputError(
            f"{what} is {described(given)}, but must be a matrix that holds only real numbers."
        ) from None
    shape = matrix.shape
    if size is not None and shape != (size, size):
        raise InputError(f"{what} has shape {shape}. It must be {size} × {size}.")
    if len(shape) != 2 or shape[0] != shape[1] or not shape[0]:
        raise InputError(
            f"{what} has shape {shape}, but must be square and not empty. "
            "To fit samples by variables, use MTP2Covariance."
        )
    return matrix


def unit_scale(S: Matrix, names: Names) -> np.ndarray:
    """1 / sqrt(S_ii)."""
    variances = np.array(S.diagonal())
    for i in np.flatnonzero(~(np.isfinite(variances) & (variances > 0)))[:1]:
        constant = "Drop this constant column." if variances[i] == 0 else "Check the matrix."
        raise InputError(
            f"Column {label(names, i)} has a variance of {variances[i]} in S, which must be "
            f"positive and finite. {constant}"
        )
    return 1 / np.sqrt(variances)


def common_scale(S: Matrix, names: Names) -> np.ndarray:
    """One power of two for all variables, whose square brings S to about 1 and rounds nothing."""
    diagonal = np.array(S.diagonal())
    for i in np.flatnonzero(~np.isfinite(diagonal))[:1]:
        raise InputError(f"Column {label(names, i)} has {diagonal[i]} on the diagonal of S.")
    entries = diagonal if diagonal.any() else S if isinstance(S, np.ndarray) else S.data
    largest = np.abs(entries).max(initial=0.0, where=np.isfinite(entries))
    return np.full(len(diagonal), np.ldexp(1.0, -(int(np.frexp(largest)[1]) // 2)))


def symmetric(matrix: Matrix, scale: np.ndarray, what: str, names: Names, signed: bool) -> Matrix:
    """Check the off-diagonal entries, and average away an asymmetry that is only rounding."""
    if isinstance(matrix, np.ndarray):
        matrix = read_only(matrix.T if matrix.flags.f_contiguous else matrix)
        uneven, negative = _survey(matrix, scale, np.empty((_TILE, _TILE + 8)))
        if not uneven and (signed or not negative):
            return matrix
    entries = sp.coo_array(matrix)
    off = entries.row != entries.col
    remedy = "Use finite numbers; to rule a pair out, pass it in `forbidden`."
    _reject(entries, off & ~np.isfinite(entries.data), what, names, remedy)
    if not signed:
        _reject(entries, off & (entries.data < 0), what, names, "A penalty cannot be negative.")
    difference = sp.coo_array(sp.triu(entries, 1) - sp.tril(entries, -1).T)
    relative = np.abs(difference.data) * scale[difference.row] * scale[difference.col]
    if (relative > 1e-6).any():
        worst = relative.argmax()
        i, j = difference.row[worst], difference.col[worst]
        raise InputError(
            f"{what} is not symmetric: columns {label(names, i)} and {label(names, j)} have "
            f"{matrix[i, j]:.8g} one way and {matrix[j, i]:.8g} the other. If that is rounding, "
            "average the matrix with its transpose."
        )
    return (matrix + matrix.T) / 2


def _reject(entries: sp.coo_array, bad: np.ndarray, what: str, names: Names, remedy: str) -> None:
    for e in np.flatnonzero(bad)[:1]:
        columns = f"{label(names, entries.row[e])} and {label(names, entries.col[e])}"
        raise InputError(f"{what} has {entries.data[e]} for columns {columns}. {remedy}")


@kernel
def _survey(matrix: np.ndarray, scale: np.ndarray, tile: np.ndarray) -> tuple[int, int]:
    """Count the pairs that are asymmetric or not finite, and those that are negative."""
    size, uneven, negative = len(matrix), 0, 0
    for top in range(0, size, _TILE):
        for left in range(0, top + 1, _TILE):
            height, width = min(_TILE, size - top), min(_TILE, size - left)
            for j in range(width):
                upper = pointer(matrix, (left + j) * size + top)
                column = pointer(tile, j)
                for i in range(height):
                    column[i * (_TILE + 8)] = upper[i]
            for i in range(height):
                lower = pointer(matrix, (top + i) * size + left)
                flipped = pointer(tile, i * (_TILE + 8))
                factors, limit = pointer(scale, left), 1e-14 / scale[top + i]
                for j in range(i if left == top else width):
                    uneven += not abs(lower[j] - flipped[j]) * factors[j] <= limit
                    negative += lower[j] < 0
    return uneven, negative


def penalty_number(alpha: Any, what: str = "alpha") -> float:
    real = isinstance(alpha, numbers.Real) or (isinstance(alpha, np.ndarray) and not alpha.ndim)
    if (
        not real
        or np.ma.is_masked(alpha)
        or np.asarray(alpha).dtype.kind not in "biuf"
        or not 0 <= float(alpha) < np.inf
    ):
        raise InputError(f"{what} is {described(alpha)}. Use a finite number that is not negative.")
    return float(alpha)
