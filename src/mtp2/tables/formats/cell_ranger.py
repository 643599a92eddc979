"""Cell Ranger's matrices of features by cells. A feature is a gene, an antibody or a guide."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mtp2.errors import InputError
from mtp2.tables.formats.hdf5 import Store, read_compressed, texts
from mtp2.tables.layout.cutting import choose_table
from mtp2.tables.model import Log, Options
from mtp2.tables.variables.sparse import SparseGrid

GENES = "Gene Expression"


def read_cell_ranger(store: Store, paths: list[str], options: Options, log: Log) -> SparseGrid:
    """Version 2 has a matrix for each genome, and later versions one for all features."""
    log.note("Read as Cell Ranger's matrix of genes by cells.")
    is_old = store.get(f"{paths[0]}/features") is None
    path = paths[choose_table(paths, options.table, log) if is_old else 0]
    genes = texts(store.read(f"{path}/{'gene_names' if is_old else 'features/name'}"))
    matrix = read_compressed(store, path, store.read(f"{path}/shape"), by_rows=False)
    cells = texts(store.read(f"{path}/barcodes"))
    grid = SparseGrid(matrix, cells, genes, has_variables_in_rows=True)
    if is_old:
        return grid
    kinds = store.get(f"{path}/features/feature_type")
    kinds = [GENES] * len(genes) if kinds is None else texts(store.read(kinds))
    return choose_features(grid, kinds, options, log)


def choose_features(
    grid: SparseGrid, kinds: Sequence[str], options: Options, log: Log
) -> SparseGrid:
    """Each kind of feature is a table, the genes first, and all of them together the last."""
    titles = sorted(dict.fromkeys(kinds), key=lambda kind: kind != GENES)
    at = choose_table([*titles, "all"] if len(titles) > 1 else titles, options.table, log)
    if len(titles) < 2 or at == len(titles):
        return grid
    if not len(kinds) == len(grid.rows or ()) == grid.matrix.shape[0]:
        raise InputError(
            f"The matrix has {grid.matrix.shape[0]:,} rows, but there are {len(kinds):,} features. "
            "Check that they belong together."
        )
    kept = np.flatnonzero(np.array(kinds, object) == titles[at])
    names = np.array(grid.rows, object)[kept].tolist()
    return replace(grid, matrix=grid.matrix.tocsr()[kept], rows=names)
