"""One file format a module. Each gives a grid of cells, or a sparse matrix with names."""

from collections.abc import Callable
from importlib import import_module

from mtp2.errors import InputError
from mtp2.tables.model import Grid, Log, Options, option
from mtp2.tables.sources import Content
from mtp2.tables.variables.sparse import SparseGrid

# Imported when they are needed, so that a plain CSV pays for none of the others.
READERS = {
    "text": "text.delimited:read_delimited",
    "gct": "formats.gct:read_gct",
    "mtx": "formats.matrix_market:read_matrix_market",
    "parquet": "formats.parquet:read_parquet",
    "feather": "formats.arrow:read_feather",
    "r": "formats.r:read_r",
    "hdf5": "formats.anndata:read_hdf5",
    **dict.fromkeys(("xlsx", "xls"), "formats.excel:read_workbook"),
    **dict.fromkeys(("npy", "npz"), "formats.npy:read_numpy"),
    **dict.fromkeys(("mat4", "mat", "mat73", "octave"), "formats.matlab:read_matlab"),
    **dict.fromkeys(
        ("sav", "por", "dta", "sas7bdat", "xport"), "formats.spss_stata_sas:read_spss_stata_sas"
    ),
}


def read_grid(content: Content, options: Options, log: Log) -> Grid | SparseGrid:
    if options.lines and content.format not in ("text", "xlsx", "xls"):
        raise InputError(f"{option('lines')} applies only to plain text and Excel. Leave it out.")
    module, name = READERS[content.format].split(":")
    read: Callable[..., Grid | SparseGrid] = getattr(import_module(f"mtp2.tables.{module}"), name)
    return read(content, options, log)
