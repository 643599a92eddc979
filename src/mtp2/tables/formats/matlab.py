"""MATLAB's .mat files, of versions 5 to 7 and of 7.3, which is HDF5."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mtp2.errors import InputError
from mtp2.tables import limits
from mtp2.tables.formats.frames import array_as_grid
from mtp2.tables.formats.hdf5 import Store, attribute, open_store
from mtp2.tables.formats.matlab_elements import (
    COMPLEX_VALUES,
    MAX_DEPTH,
    Variable,
    variables_in,
)
from mtp2.tables.formats.sparse_arrays import compressed_matrix
from mtp2.tables.layout.cutting import choose_table
from mtp2.tables.model import Grid, Log, Options
from mtp2.tables.sources import Content, engine_errors
from mtp2.tables.variables.sparse import SparseGrid

NUMERIC = ("double", "single", "logical", "int", "uint")


def read_matlab(content: Content, options: Options, log: Log) -> Grid | SparseGrid:
    if content.format == "mat73":
        with open_store(content, "a MATLAB file") as store:
            return _choose(list(_stored(store, "")), options, log)
    with engine_errors("a MATLAB file"):
        return _choose(list(variables_in(content.stream.read(), content.size)), options, log)


def _choose(found: list[Variable], options: Options, log: Log) -> Grid | SparseGrid:
    arrays = [v for v in found if not v.is_text and len(v.shape) == 2]
    # Vectors beside a matrix are its labels or settings.
    arrays = [v for v in arrays if min(v.shape) > 1 or v.name == options.table] or [
        v for v in arrays if max(v.shape) > 1
    ]
    if not arrays:
        raise InputError(
            "The MATLAB file holds no numeric matrix of two dimensions. Only MATLAB can read its "
            "tables and timetables: save one with writetable, or its table2array with save."
        )
    titles = [variable.name for variable in arrays]
    is_usual = options.table is None and "X" in titles
    chosen = arrays[titles.index("X") if is_usual else choose_table(titles, options.table, log)]
    log.note(f"Read the matrix {chosen.name!r} of a MATLAB file.")
    matrix = chosen.load()
    axes: list[list[str] | None] = []
    for size, role in zip(chosen.shape, ("rows", "columns"), strict=True):
        is_open = role == "rows" and chosen.shape[0] == chosen.shape[1]
        texts = {
            v.name: v.load() for v in found if v.is_text and v.shape == (size,) and not is_open
        }
        fitting = [name for name in texts if texts[name]]
        words = texts[fitting[0]] if len(fitting) == 1 else []
        axes.append(words if words and len(set(words)) == size else None)
        if axes[-1]:
            log.note(f"Took the names of the {role} from {fitting[0]!r}.")
    if not isinstance(matrix, np.ndarray):
        return SparseGrid(matrix, axes[1], axes[0])
    return array_as_grid(matrix, axes[1], pd.Index(axes[0], dtype=object) if axes[0] else None)


def _stored(store: Store, path: str) -> Iterator[Variable]:
    """HDF5 has MATLAB's dimensions in reverse."""
    for key in store.get(path):
        inner = f"{path}/{key}"
        node, name = store.get(inner), inner[1:].replace("/", ".")
        kind = attribute(node, "MATLAB_class")
        if "MATLAB_sparse" in node.attrs:
            shape = (int(attribute(node, "MATLAB_sparse")), store.get(f"{inner}/jc").size - 1)
            yield Variable(name, shape, partial(_sparse, store, inner, shape))
        elif kind == "struct" and inner.count("/") <= MAX_DEPTH:
            yield from _stored(store, inner)
        elif kind == "cell" and "MATLAB_empty" not in node.attrs:
            yield Variable(name, (node.size,), partial(_words, store, node), is_text=True)
        elif kind.startswith(NUMERIC) and "MATLAB_empty" not in node.attrs:
            yield Variable(name, node.shape[::-1], partial(_dense, store, node))


def _dense(store: Store, node: Any) -> np.ndarray:
    limits.require_shape(*node.shape[::-1])
    if node.dtype.names:
        raise InputError(COMPLEX_VALUES)
    return store.read(node).T


def _sparse(store: Store, path: str, shape: tuple[int, int]) -> Any:
    if store.get(f"{path}/data") is None:
        raise InputError("The sparse matrix holds only zeros. Export it again.")
    values, rows, starts = (store.read(f"{path}/{part}") for part in ("data", "ir", "jc"))
    if values.dtype.names:
        raise InputError(COMPLEX_VALUES)
    return compressed_matrix(values, rows, starts, shape)


def _words(store: Store, node: Any) -> list[str]:
    cells = [store.root[reference] for reference in store.read(node).ravel()]
    if any(attribute(cell, "MATLAB_class") != "char" for cell in cells):
        return []
    return [store.read(cell).astype("<u2").tobytes().decode("utf-16-le").strip() for cell in cells]
