"""MATLAB's .mat files, of versions 5 to 7 and of 7.3, which is HDF5."""

import io
import struct
import warnings
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mtp2.errors import InputError
from mtp2.tables import limits
from mtp2.tables.formats.frames import array_as_grid
from mtp2.tables.formats.hdf5 import Store, attribute, open_store
from mtp2.tables.layout.cutting import choose_table
from mtp2.tables.model import Grid, Log, Options
from mtp2.tables.sources import CHUNK_BYTES, Content, engine_errors
from mtp2.tables.variables.sparse import SparseGrid

HEADER_BYTES = 128
MATRIX, COMPRESSED = 14, 15
ELEMENT_TYPES = {*range(1, 8), 9, *range(12, 19)}
MAX_DEPTH = 3
NUMERIC = ("double", "single", "logical", "int", "uint")


@dataclass
class Variable:
    name: str
    shape: tuple[int, ...]
    load: Callable[[], Any]
    is_text: bool = False


def read_matlab(content: Content, options: Options, log: Log) -> Grid | SparseGrid:
    if content.format == "mat73":
        with open_store(content, "a MATLAB file") as store:
            return _choose(list(_stored(store, "")), options, log)
    with engine_errors("a MATLAB file"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from scipy.io import loadmat

        _check_elements(content)
        loaded = loadmat(content.stream)
        found = [v for name in loaded if name[:2] != "__" for v in _loaded(name, loaded[name])]
        return _choose(found, options, log)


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
        fitting = [v for v in found if v.is_text and v.shape == (size,)]
        is_open = role == "rows" and chosen.shape[0] == chosen.shape[1]
        words = fitting[0].load() if len(fitting) == 1 and not is_open else []
        axes.append(words if words and len(set(words)) == size else None)
        if axes[-1]:
            log.note(f"Took the names of the {role} from {fitting[0].name!r}.")
    if not isinstance(matrix, np.ndarray):
        return SparseGrid(matrix, axes[1], axes[0])
    limits.require_shape(*matrix.shape)
    return array_as_grid(matrix, axes[1], pd.Index(axes[0], dtype=object) if axes[0] else None)


def _check_elements(content: Content) -> None:
    """SciPy unpacks a variable whole, and crashes the process on an unknown type of element."""
    stream, size = content.stream, 0
    end = stream.seek(0, io.SEEK_END)
    stream.seek(0)
    order = "<" if stream.read(HEADER_BYTES).endswith(b"IM") else ">"
    while len(tag := stream.read(8)) == 8:
        kind, length = struct.unpack(f"{order}II", tag)
        if kind >> 16:
            # A small element has its length and its data within the tag.
            kind, length = kind & 0xFFFF, 0
        if kind not in ELEMENT_TYPES or stream.tell() + length > end:
            raise ValueError(f"the element before byte {stream.tell():,} is not valid")
        if kind == COMPRESSED:
            data, inflater = stream.read(length), zlib.decompressobj()
            while piece := inflater.decompress(data, CHUNK_BYTES):
                size, data = size + len(piece), inflater.unconsumed_tail
                limits.require_modest_expansion(content.size, size)
        elif kind != MATRIX:
            stream.seek(length + -length % 8, io.SEEK_CUR)
    stream.seek(0)


def _loaded(name: str, value: Any, depth: int = 0) -> Iterator[Variable]:
    if value.dtype.names:
        if value.size == 1 and depth < MAX_DEPTH and type(value) is np.ndarray:
            for field in value.dtype.names:
                yield from _loaded(f"{name}.{field}", value[field].item(), depth + 1)
    elif value.dtype.kind in "fiubc":
        yield Variable(name, value.shape, lambda: value)
    elif value.dtype.kind in "UO":
        cells = [np.asarray(cell) for cell in value.ravel()]
        if all(cell.dtype.kind == "U" and cell.size == 1 for cell in cells):
            words = [str(cell.item()).strip() for cell in cells]
            yield Variable(name, (len(words),), lambda: words, is_text=True)


def _stored(store: Store, path: str) -> Iterator[Variable]:
    """HDF5 has MATLAB's dimensions in reverse."""
    for key in store.get(path):
        inner = f"{path}/{key}"
        node, name = store.get(inner), inner[1:].replace("/", ".")
        kind = attribute(node, "MATLAB_class")
        if "MATLAB_sparse" in node.attrs:
            shape = (int(node.attrs["MATLAB_sparse"]), store.get(f"{inner}/jc").size - 1)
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
        raise InputError("The matrix holds complex values. Save it as real numbers.")
    return store.read(node).T


def _sparse(store: Store, path: str, shape: tuple[int, int]) -> Any:
    import scipy.sparse as sp

    if store.get(f"{path}/data") is None:
        raise InputError("The sparse matrix holds only zeros. Export it again.")
    limits.require_sparse(*shape, store.get(f"{path}/data").size)
    data, rows, starts = (store.read(f"{path}/{part}") for part in ("data", "ir", "jc"))
    return sp.csc_array((data, rows.astype(np.int64), starts.astype(np.int64)), shape=shape)


def _words(store: Store, node: Any) -> list[str]:
    cells = [store.root[reference] for reference in store.read(node).ravel()]
    if any(attribute(cell, "MATLAB_class") != "char" for cell in cells):
        return []
    return [store.read(cell).astype("<u2").tobytes().decode("utf-16-le").strip() for cell in cells]
