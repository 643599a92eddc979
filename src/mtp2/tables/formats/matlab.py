"""MATLAB's .mat files, of versions 4 to 7 and of 7.3, which is HDF5, and Octave's text."""

import io
import re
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
    an_array,
    an_object,
    variables_in,
)
from mtp2.tables.formats.sparse_arrays import compressed_matrix
from mtp2.tables.layout.cutting import choose_table, pass_over
from mtp2.tables.model import Grid, Log, Options, option
from mtp2.tables.sources import Content, engine_errors
from mtp2.tables.variables.sparse import SparseGrid

NUMERIC = ("double", "single", "logical", "int", "uint")
REMEDY = (
    "Save the data as a matrix of two dimensions: reshape an array, and use table2array or "
    "writetable for a table, which only MATLAB can read."
)


def read_matlab(content: Content, options: Options, log: Log) -> Grid | SparseGrid:
    if content.format == "mat73":
        with open_store(content, "a MATLAB file") as store:
            return _choose(list(_stored(store, "")), options, log)
    with engine_errors("a file of Octave" if content.format == "octave" else "a MATLAB file"):
        data = content.stream.read()
        older = {"mat4": _version_4, "octave": _octave_text}.get(content.format)
        found = older(data) if older else variables_in(data, content.size)
        return _choose(list(found), options, log)


def _choose(found: list[Variable], options: Options, log: Log) -> Grid | SparseGrid:
    arrays = [v for v in found if not v.kind and len(v.shape) == 2]
    # Vectors beside a matrix are its labels or settings.
    arrays = [v for v in arrays if min(v.shape) > 1 or v.name == options.table] or [
        v for v in arrays if max(v.shape) > 1
    ]
    if not arrays:
        held = ", ".join(map(_described, found[:8])) or "empty variables"
        raise InputError(f"The MATLAB file holds no numeric matrix, only {held}. {REMEDY}")
    titles, sizes = [v.name for v in arrays], [int(v.size) for v in arrays]
    is_usual = options.table is None and "X" in titles
    at = titles.index("X") if is_usual else choose_table(titles, options.table, log, sizes=sizes)
    chosen = arrays[at]
    log.note(f"Read the matrix {chosen.name!r} of a MATLAB file.")
    used = {chosen.name} if is_usual else set(titles)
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
            used.add(fitting[0])
    others = {_described(v): v.size * (v.size > 1) for v in found if v.name not in used}
    choice = f"{option('table')} chooses another matrix. " * (is_usual and len(arrays) > 1)
    pass_over(others, choice + REMEDY, chosen.name, options, log)
    if not isinstance(matrix, np.ndarray):
        return SparseGrid(matrix, axes[1], axes[0])
    return array_as_grid(matrix, axes[1], pd.Index(axes[0], dtype=object) if axes[0] else None)


def _described(variable: Variable) -> str:
    return f"{variable.name!r} ({variable.kind or ' x '.join(map(str, variable.shape))})"


def _version_4(data: bytes) -> Iterator[Variable]:
    """SciPy reads this version in plain Python, and checks each size against the file's."""
    from scipy.io import loadmat, whosmat

    for name, shape, kind in whosmat(io.BytesIO(data)):
        limits.require_at_most(max(shape, default=0), limits.MAX_LINES, "rows")
        value = loadmat(io.BytesIO(data), variable_names=[name])[name]
        if kind == "char":
            yield Variable(name, value.shape, partial(list, map(str.strip, value)), True, "text")
        else:
            yield an_array(name, shape, value.copy)


def _octave_text(data: bytes) -> Iterator[Variable]:
    """Each variable has lines like "# rows: 3", and then its values. So has each of its parts."""

    def matrix(words: list[str], shape: tuple[int, ...], order: Any) -> np.ndarray:
        numbers = np.array(["nan" if word == "NA" else word for word in words], float)
        return numbers.reshape(shape, order=order)

    for part in re.split(r"(?m)^[#%] name: ", data.decode(errors="replace"))[1:]:
        name, about = part.split(maxsplit=1)[0], dict(re.findall(r"(?m)^[#%] (\w+): (.*\S)", part))
        words, kind = re.sub(r"(?m)^[#%].*", "", part[len(name) :]).split(), about["type"]
        is_array = "matrix" in kind and not re.search("sparse|complex|diagonal|permutation", kind)
        if name == "<cell-element>" or not is_array:
            yield Variable(name, (), kind=kind, size=len(words) * ("matrix" in kind))
        elif "ndims" in about:  # its sizes, then its values by columns
            shape = tuple(map(int, words[: int(about["ndims"])]))
            yield an_array(name, shape, partial(matrix, words[len(shape) :], shape, "F"))
        else:
            shape = int(about["rows"]), int(about["columns"])
            yield an_array(name, shape, partial(matrix, words, shape, "C"))


def _stored(store: Store, path: str) -> Iterator[Variable]:
    """HDF5 has MATLAB's dimensions in reverse."""
    for key in store.get(path):
        inner = f"{path}/{key}"
        node, name = store.get(inner), inner[1:].replace("/", ".")
        kind, is_array = attribute(node, "MATLAB_class"), hasattr(node, "dtype")
        if "MATLAB_empty" in node.attrs or key.startswith("#"):
            continue
        if "MATLAB_sparse" in node.attrs:
            shape = (int(attribute(node, "MATLAB_sparse")), store.get(f"{inner}/jc").size - 1)
            yield an_array(name, shape, partial(_sparse, store, inner, shape))
        elif kind == "struct" and not is_array and inner.count("/") <= MAX_DEPTH:
            yield from _stored(store, inner)
        elif is_array and kind in ("cell", "") and node.dtype.kind == "O":
            # A field of a struct array has no class, and is stored like a cell array.
            first = store.root[store.read(node).flat[0]]
            is_numeric = attribute(first, "MATLAB_class").startswith(NUMERIC)
            size = node.size * getattr(first, "size", 0) * is_numeric
            label = "a cell array" if kind else "a field of a struct array"
            yield Variable(name, (node.size,), partial(_words, store, node), True, label, size)
        elif is_array and kind.startswith(NUMERIC):
            yield an_array(name, node.shape[::-1], partial(_dense, store, node))
        else:
            yield an_object(name, kind)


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
