"""Matrices that carry labels or a mask, as plain ones in the order of the variables."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..errors import InputError, listing
from .screening import Names, label


def column_names(table: Any) -> list[str] | None:
    return [str(name) for name in table.columns] if hasattr(table, "columns") else None


def is_graph(value: Any) -> bool:
    return hasattr(value, "precision") and hasattr(value, "names") and not hasattr(value, "index")


def is_series(value: Any) -> bool:
    return hasattr(getattr(value, "index", None), "nlevels") and not hasattr(value, "columns")


def plain(value: Any, what: str, names: Names, size: int | None = None) -> Any:
    """A frame, a Series of pairs or a Graph, put in the order of `names`; anything else as it is.

    Where the variables have no names, a frame keeps the order of its columns. `size` is the
    number of variables, and None for the matrix that defines them.
    """
    if isinstance(value, np.ma.MaskedArray):
        return _unmasked(value, what, names, diagonal_counts=size is None)
    if is_graph(value):
        order = _order(value.names, names, what)
        return value.precision if order is None else value.precision[order][:, order]
    if is_series(value) and size is not None:
        return _from_pairs(value, what, names or [str(i) for i in range(size)])
    if (columns := column_names(value)) is None:
        return value
    matrix = np.asarray(value)
    if matrix.shape[0] != matrix.shape[1]:
        return matrix
    rows = [str(name) for name in value.index] if _has_labels(value, "index") else None
    if _has_labels(value, "columns") or (rows and set(rows) == set(columns)):
        own = _order(rows, columns, f"the rows of {what}", "its columns") if rows else None
        matrix, labels = matrix if own is None else matrix[own], columns
    elif rows and size:
        labels = rows
    elif names and set(columns) == set(names):  # as in pandas, a number is then a label
        labels = columns
    else:
        return matrix
    order = _order(labels, names, what)
    return matrix if order is None else matrix[np.ix_(order, order)]


def _has_labels(frame: Any, axis: str) -> bool:
    """False for the numbers that pandas gives an axis without labels."""
    labels = getattr(frame, axis, None)
    if labels is None or callable(labels):
        return False
    return getattr(labels, "step", None) != 1 or labels.start != 0


def _order(
    labels: Sequence[str], names: Names, what: str, other: str = "the variables"
) -> np.ndarray | None:
    """Where each name is among the labels. None if they need no moving."""
    if names is None:
        names = [str(i) for i in range(len(labels))]
        if set(labels) != set(names):
            return None
    if list(labels) == list(names):
        return None
    place, known = {name: i for i, name in enumerate(labels)}, set(names)
    faults = {
        "unknown": [name for name in labels if name not in known],
        "missing": [name for name in names if name not in place],
        "repeated": [name for i, name in enumerate(labels) if place[name] != i],
    }
    if any(faults.values()) or len(labels) != len(names):
        found = "; ".join(f"{kind}: {listing(items, 4)}" for kind, items in faults.items() if items)
        raise InputError(
            f"The labels of {what} do not match {other} ({found or 'a name is used twice'}). "
            "Give both the same labels, or pass a plain array to go by position."
        )
    return np.array([place[name] for name in names])


def _from_pairs(series: Any, what: str, names: Sequence[str]) -> sp.csr_array:
    """A Series indexed by pairs, as `frame.stack()` gives. A pair that it leaves out is 0."""
    if series.index.nlevels != 2 or series.index.has_duplicates:
        raise InputError(
            f"{what} is a Series that is not indexed by distinct pairs of variables. "
            "Give it two levels of labels, or pass a square DataFrame."
        )
    place = {name: i for i, name in enumerate(names)}
    ends = [[str(name) for name in series.index.get_level_values(level)] for level in (0, 1)]
    if unknown := sorted({*ends[0], *ends[1]} - set(place)):
        raise InputError(f"{what} has labels that are not variables: {listing(unknown, 4)}.")
    try:
        values = series.to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError):
        raise InputError(f"{what} must hold real numbers.") from None
    size = len(names)
    rows, cols = (np.array([place[name] for name in end], np.int64) for end in ends)
    once = ~np.isin(cols * size + rows, rows * size + cols)
    both = np.concatenate([rows, cols[once]]), np.concatenate([cols, rows[once]])
    return sp.csr_array((np.concatenate([values, values[once]]), both), shape=(size, size))


def _unmasked(
    value: np.ma.MaskedArray, what: str, names: Names, diagonal_counts: bool
) -> np.ndarray:
    masked = np.argwhere(np.ma.getmaskarray(value))
    if value.ndim == 2 and value.shape[0] == value.shape[1]:
        if not diagonal_counts:
            masked = masked[masked[:, 0] != masked[:, 1]]
        names = names if names and len(names) == len(value) else None
        where = [f" for columns {label(names, i)} and {label(names, j)}" for i, j in masked[:1]]
    else:
        where = [""][: len(masked)]
    if where:
        raise InputError(
            f"{what} has a masked entry{where[0]}, which is a missing value. Fill it, with "
            ".filled(); to rule a pair out, pass it in `forbidden` too."
        )
    return value.filled(0)
