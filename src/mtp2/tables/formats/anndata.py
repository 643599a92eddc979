"""AnnData's .h5ad, and Cell Ranger's .h5. Both are a few arrays in HDF5, read here directly."""

from typing import Any

import numpy as np
import pandas as pd

from mtp2.errors import InputError, listing
from mtp2.tables import limits
from mtp2.tables.formats.frames import array_as_grid, spell
from mtp2.tables.formats.hdf5 import Store, attribute, open_store, texts
from mtp2.tables.layout.cutting import choose_table
from mtp2.tables.model import Grid, Log, Options, Texts, option
from mtp2.tables.sources import SAVE_AS, Content
from mtp2.tables.variables.selection import locate
from mtp2.tables.variables.sparse import SparseGrid


def read_hdf5(content: Content, options: Options, log: Log) -> Grid | SparseGrid:
    with open_store(content, "an HDF5 file") as store:
        if store.get("obs") is not None and store.get("var") is not None:
            return _read_anndata(store, options, log)
        for name in store.root:
            if store.get(f"{name}/barcodes") is not None:
                choose_table([""], options.table, log)
                return _read_cell_ranger(store, name, log)
        raise InputError(
            f"The file is HDF5, but not of AnnData, Cell Ranger or MATLAB: it holds "
            f"{listing(store.root)}. {SAVE_AS}"
        )


def _read_anndata(store: Store, options: Options, log: Log) -> Grid | SparseGrid:
    paths = {"X": "X"} | {name: f"layers/{name}" for name in store.get("layers") or ()}
    paths = {
        name: path
        for name, path in (paths | {"raw": "raw/X"}).items()
        if store.get(path) is not None
    }
    if not paths:
        raise InputError("The AnnData file has no matrix X and no layer. Save it with one.")
    name = "X"
    if options.table is not None or "X" not in paths:
        name = list(paths)[choose_table(list(paths), options.table, log)]
    others = [other for other in paths if other != name]
    choice = f"; {option('table')} chooses {listing(others)}" if others else ""
    log.note(f"Read the matrix {name!r} of an AnnData file{choice}.")
    node = store.get(paths[name])
    is_dense = hasattr(node, "dtype")
    if is_dense:
        limits.require_shape(*node.shape)
        limits.require_modest_expansion(store.packed, node.dtype.itemsize * node.size)
        matrix = store.read(node)
    else:
        encoding = attribute(node, "encoding-type") or attribute(node, "h5sparse_format")
        shape = node.attrs["shape" if "shape" in node.attrs else "h5sparse_shape"]
        matrix = _compressed(store, paths[name], shape, by_rows=encoding.startswith("csr"))
    rows = _index(store, "obs")
    names = _index(store, "raw/var" if name == "raw" else "var")
    groups = None
    if options.by is not None:
        obs = store.get("obs")
        columns = list(obs.dtype.names if hasattr(obs, "dtype") else obs)
        groups = _column(store, "obs", columns[locate([options.by], columns, option("by"))[0]])
        log.note(f"Took the groups from {options.by!r} in obs.")
    if not is_dense:
        return SparseGrid(matrix, names, rows, groups)
    grid = array_as_grid(matrix, names, pd.Index(rows, dtype=object))
    grid.groups = groups
    return grid


def _compressed(store: Store, path: str, shape: Any, by_rows: bool) -> Any:
    import scipy.sparse as sp

    rows, columns = map(int, shape)
    limits.require_sparse(rows, columns, store.get(f"{path}/data").size)
    parts = tuple(store.read(f"{path}/{part}") for part in ("data", "indices", "indptr"))
    return (sp.csr_array if by_rows else sp.csc_array)(parts, shape=(rows, columns))


def _index(store: Store, path: str) -> list[str]:
    return list(_column(store, path, attribute(store.get(path), "_index") or "index"))


def _column(store: Store, table: str, name: str) -> Texts:
    if hasattr(store.get(table), "dtype"):
        # Before version 0.7 a table was one array of records.
        cells, levels = store.read(table)[name], f"uns/{name}_categories"
    elif hasattr(store.get(f"{table}/{name}"), "dtype"):
        cells, levels = store.read(f"{table}/{name}"), f"{table}/__categories/{name}"
    elif store.get(f"{table}/{name}/codes") is not None:
        cells, levels = store.read(f"{table}/{name}/codes"), f"{table}/{name}/categories"
    else:
        cells = _spell(store.read(f"{table}/{name}/values"))
        return np.where(store.read(f"{table}/{name}/mask"), "", cells)
    if store.get(levels) is None:
        return _spell(cells)
    return np.append(_column(store, *levels.rsplit("/", 1)), "")[cells]


def _spell(cells: np.ndarray) -> Texts:
    return spell(pd.Series(cells)) if cells.dtype.kind == "f" else np.array(texts(cells), object)


def _read_cell_ranger(store: Store, path: str, log: Log) -> SparseGrid:
    log.note("Read as Cell Ranger's matrix of genes by cells.")
    is_old = store.get(f"{path}/features") is None
    genes = texts(store.read(f"{path}/{'gene_names' if is_old else 'features/name'}"))
    matrix = _compressed(store, path, store.read(f"{path}/shape"), by_rows=False)
    cells = texts(store.read(f"{path}/barcodes"))
    return SparseGrid(matrix, cells, genes, has_variables_in_rows=True)
