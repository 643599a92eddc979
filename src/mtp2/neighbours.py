"""Masks of neighbours, for `allowed=`: on a grid, and by distance."""

import itertools
import math
import numbers
import os
import warnings
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from . import progress
from .errors import DataWarning, InputError, described, listing, require_count
from .linalg.memory import require_memory
from .samples.objects import as_frame
from .tables import read_labelled, read_table

_BYTES_FOR_A_NEIGHBOUR = 40.0


class NamedMask(sp.csr_array):
    """A mask with `names`. Like a Graph, it is put in the order of the variables by them."""

    names: list[str]

    @property
    def precision(self) -> sp.csr_array:
        return sp.csr_array(self)


def grid_pairs(shape: Any, neighbours: int | None = None) -> sp.csr_array:
    """The pairs of adjacent cells in a grid, numbered as `image.ravel()` numbers them.

    Parameters
    ----------
    shape : tuple of int, or boolean array
        The grid, in any dimension. With an array, the variables are its true cells.
    neighbours : int, optional
        Of an inner cell: 4 or 8 in a plane, and 6, 18 or 26 in a volume. By default the fewest.

    Returns
    -------
    scipy.sparse.csr_array
        A symmetric boolean mask, for `allowed=`.

    Examples
    --------
    >>> grid_pairs((3, 3)).nnz // 2, grid_pairs((3, 3), neighbours=8).nnz // 2
    (12, 20)
    """
    is_region = isinstance(shape, np.ndarray) and shape.dtype == bool and shape.ndim > 0
    sides = shape.shape if is_region else _sides(shape)
    reach, count = _reach(len(sides), neighbours)
    what = f"A grid of {' × '.join(map(str, sides))}"
    require_memory(_BYTES_FOR_A_NEIGHBOUR * count * math.prod(sides), what, "Check its shape.")
    present = shape if is_region else np.ones(sides, bool)
    number = np.where(present, np.cumsum(present).reshape(sides) - 1, -1)
    parts = {-1: slice(1, None), 0: slice(None), 1: slice(-1)}
    ends = []
    for move in itertools.product((-1, 0, 1), repeat=len(sides)):
        if move > (0,) * len(sides) and np.count_nonzero(move) <= reach:
            pair = [number[tuple(parts[way * step] for step in move)].ravel() for way in (1, -1)]
            ends.append(np.array(pair)[:, np.minimum(*pair) >= 0])
    return _mask(int(present.sum()), *np.concatenate(ends, axis=1))


def _sides(shape: Any) -> tuple[int, ...]:
    sides = tuple(shape) if isinstance(shape, list | tuple | np.ndarray) else (shape,)
    if not sides or not all(isinstance(n, numbers.Integral) and int(n) > 0 for n in sides):
        raise InputError(
            f"shape is {shape!r:.60}. Use positive whole numbers, such as (500, 500), or a "
            "boolean array that marks the cells."
        )
    return tuple(map(int, sides))


def _reach(dimension: int, neighbours: int | None) -> tuple[int, int]:
    """Along how many axes a neighbour may differ, and how many neighbours that gives."""
    shells = (math.comb(dimension, axes) * 2**axes for axes in range(1, dimension + 1))
    counts = list(itertools.accumulate(shells))
    if neighbours is None:
        return 1, counts[0]
    if not isinstance(neighbours, numbers.Integral) or neighbours not in counts:
        raise InputError(
            f"neighbours is {described(neighbours)}. In {dimension} dimension(s), use "
            f"{' or '.join(map(str, counts))}."
        )
    return counts.index(neighbours) + 1, neighbours


def nearest_pairs(coordinates: Any, k: int) -> sp.csr_array:
    """The pairs in which one is among the k nearest of the other, by Euclidean distance.

    Parameters
    ----------
    coordinates : array, DataFrame or path
        A row for each variable. An array goes by position. A DataFrame's index, or a file's first
        column, holds the variables' names, and the mask is then matched to the data by them.
    k : int

    Returns
    -------
    scipy.sparse.csr_array
        A symmetric boolean mask in the order of the rows, for `allowed=`.

    Examples
    --------
    >>> nearest_pairs([[0.0], [1.0], [5.0]], 1).toarray().astype(int).tolist()
    [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
    """
    from scipy.spatial import KDTree

    require_count("k", k, 1)
    points, names = _points(coordinates)
    size, k = len(points), min(k, len(points) - 1)
    what = f"Listing {k:,} neighbours for each of {size:,} points"
    require_memory(2 * _BYTES_FOR_A_NEIGHBOUR * k * size, what, "Lower k.")
    found = KDTree(points).query(points, k + 1)[1].reshape(size, k + 1)
    is_other = found != np.arange(size)[:, None]
    is_other[is_other.all(axis=1), -1] = (
        False  # points that coincide can crowd out the point itself
    )
    mask = _mask(size, np.repeat(np.arange(size), k), found[is_other])
    if names is not None:
        mask = NamedMask(mask)
        mask.names = names
    return mask


def _points(coordinates: Any) -> tuple[np.ndarray, list[str] | None]:
    is_file = isinstance(coordinates, str | os.PathLike)
    table, names = _read(coordinates) if is_file else as_frame(coordinates), None
    if isinstance(table, pd.DataFrame) and table.shape[1] > 1 and _is_numbered(table):
        is_named = pd.api.types.is_string_dtype(table.iloc[:, 0])
        table = table.set_index(table.columns[0]) if is_named else table
    if isinstance(table, pd.DataFrame | pd.Series) and not _is_numbered(table):
        names = [str(name) for name in table.index]
        if table.index.has_duplicates:
            repeated = listing(table.index[table.index.duplicated()].unique())
            raise InputError(f"The coordinates repeat {repeated}. Give each name one row.")
    try:
        points: np.ndarray = np.ma.filled(np.ma.asarray(table, dtype=float), np.nan)
    except (TypeError, ValueError):
        points = np.empty(0)
    if points.ndim not in (1, 2) or not points.size:
        raise InputError(
            "The coordinates must be a table of numbers, with a row for each variable."
        )
    points = points.reshape(len(points), -1)
    if len(lost := np.flatnonzero(~np.isfinite(points).all(axis=1))):
        which = listing(lost.tolist() if names is None else [names[i] for i in lost])
        raise InputError(f"The coordinates of {which} are missing or infinite. Fill them in.")
    return points, names


def _is_numbered(table: pd.DataFrame | pd.Series) -> bool:
    return isinstance(table.index, pd.RangeIndex) and table.index.equals(pd.RangeIndex(len(table)))


def _read(path: str | os.PathLike[str]) -> pd.DataFrame:
    # The reader's warnings are about samples, and name the flags of the main file.
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        table = read_table(path, index_column=False)
        if os.fspath(path).endswith(".npy"):
            return table
        if pd.api.types.is_string_dtype((labelled := read_table(path)).index):
            table = labelled
        else:  # names that are numbers, which stay as they are written
            table, names = read_labelled(path, table.columns[0], index_column=False)
            table = table.set_axis(pd.Index(names.to_numpy(), dtype=object))
    progress.note(f"Took {listing(table.columns)} as the coordinates of {len(table):,} variables.")
    return table


def _mask(size: int, first: np.ndarray, second: np.ndarray) -> sp.csr_array:
    ends = np.r_[first, second].astype(np.int32), np.r_[second, first].astype(np.int32)
    return sp.csr_array((np.ones(len(ends[0]), bool), ends), shape=(size, size))
