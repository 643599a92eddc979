"""AnnData's .h5ad, which is a few arrays in HDF5, read here directly."""

import numpy as np
import pandas as pd

from mtp2.errors import InputError, listing
from mtp2.tables import limits
from mtp2.tables.formats.cell_ranger import GENES, read_cell_ranger
from mtp2.tables.formats.frames import array_as_grid, spell
from mtp2.tables.formats.hdf5 import (
    Store,
    attribute,
    attribute_values,
    open_store,
    read_compressed,
    texts,
)
from mtp2.tables.layout.cutting import choose_table
from mtp2.tables.model import Grid, Log, Options, Texts, option
from mtp2.tables.sources import SAVE_AS, Content
from mtp2.tables.variables.selection import locate
from mtp2.tables.variables.sparse import SparseGrid

# Before version 0.7 the raw matrix and its genes were called raw.X and raw.var.
MATRICES = (("X", "X"), ("raw", "raw/X"), ("raw", "raw.X"))


def read_hdf5(content: Content, options: Options, log: Log) -> Grid | SparseGrid:
    with open_store(content, "an HDF5 file") as store:
        if store.get("obs") is not None and store.get("var") is not None:
            return _read_anndata(store, options, log)
        if paths := [name for name in store.root if store.get(f"{name}/barcodes") is not None]:
            return read_cell_ranger(store, paths, options, log)
        raise InputError(
            f"The file is HDF5, but not of AnnData, Cell Ranger or MATLAB: it holds "
            f"{listing(store.root)}. {SAVE_AS}"
        )


def _read_anndata(store: Store, options: Options, log: Log) -> Grid | SparseGrid:
    path = _choose_matrix(store, options, log)
    node = store.get(path)
    is_dense = hasattr(node, "dtype")
    if is_dense:
        limits.require_shape(*node.shape)
        limits.require_modest_expansion(store.packed, node.dtype.itemsize * node.size)
        matrix = store.read(node)
    else:
        encoding = attribute(node, "encoding-type") or attribute(node, "h5sparse_format")
        shape = attribute_values(node, "shape" if "shape" in node.attrs else "h5sparse_shape")
        matrix = read_compressed(store, path, shape, by_rows=encoding.startswith("csr"))
    rows = _index(store, "obs")
    features = path.replace("X", "var") if path in ("raw/X", "raw.X") else "var"
    names = _index(store, features)
    _warn_of_other_features(store, features, names, options, log)
    groups, obs = None, store.get("obs")
    columns = list(obs.dtype.names if hasattr(obs, "dtype") else obs)
    if options.by is not None:
        groups = _column(store, "obs", columns[locate([options.by], columns, option("by"))[0]])
        log.note(f"Took the groups from {options.by!r} in obs.")
    unused = {options.by, attribute(obs, "_index") or "index", "__categories"}
    log.set_aside([name for name in columns if name not in unused], "the cells' annotations in obs")
    if parts := [name for name in ("obsm", "obsp", "varm", "varp") if len(store.get(name) or ())]:
        log.leave_out(f"Passed over {listing(parts)} of the AnnData file.")
    beside = sorted(set(columns).difference(names))
    if not is_dense:
        return SparseGrid(matrix, names, rows, groups, beside=beside)
    grid = array_as_grid(matrix, names, pd.Index(rows, dtype=object))
    grid.groups, grid.beside = groups, beside
    return grid


def _choose_matrix(store: Store, options: Options, log: Log) -> str:
    """A layer goes by its name, or as layers/NAME where that is taken."""
    own = {name: path for name, path in MATRICES if store.get(path) is not None}
    taken = {name.casefold() for name in own}
    paths = {"X": own.pop("X")} if "X" in own else {}
    for layer in store.get("layers") or ():
        name = f"layers/{layer}" if layer.casefold() in taken else layer
        paths[name] = f"layers/{layer}"
    paths |= own
    if not paths:
        raise InputError("The AnnData file has no matrix X and no layer. Save it with one.")
    wanted = "X" if options.table is None and "X" in paths else options.table
    spelled = [name for name, path in paths.items() if wanted in (name, path)]
    name = spelled[0] if spelled else list(paths)[choose_table(list(paths), wanted, log)]
    others = [other for other in paths if other != name]
    choice = f"; {option('table')} chooses {listing(others)}" if others else ""
    (log.leave_out if others else log.note)(f"Read the matrix {name!r} of an AnnData file{choice}.")
    return paths[name]


def _warn_of_other_features(
    store: Store, table: str, names: list[str], options: Options, log: Log
) -> None:
    """Scanpy keeps Cell Ranger's kinds of features in a column."""
    if options.columns is not None or store.get(f"{table}/feature_types") is None:
        return
    kinds = dict(zip(names, _column(store, table, "feature_types"), strict=True))
    others = [
        n for n, kind in kinds.items() if kind not in (GENES, "") and n not in options.exclude
    ]
    if others and GENES in kinds.values():
        log.warn(
            f"Beside genes, the variables include {listing(others)}, of the kind "
            f"{listing(dict.fromkeys(kinds[name] for name in others))}. To fit genes alone, leave "
            f"them out with {option('exclude', [*options.exclude, *others])}."
        )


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
