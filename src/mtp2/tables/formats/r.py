"""R's .rds and .RData files: data frames, matrices and time series. No R code is run."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from mtp2.errors import InputError, listing
from mtp2.tables import limits
from mtp2.tables.formats.codebook import Entry, coded_as_grid
from mtp2.tables.formats.frames import frame_as_grid
from mtp2.tables.formats.r_dates import dates_in, local_times, months
from mtp2.tables.formats.r_objects import RObject, Type, unserialise
from mtp2.tables.formats.sparse_arrays import compressed_matrix
from mtp2.tables.layout.cutting import choose_table
from mtp2.tables.model import Grid, Log, Options
from mtp2.tables.sources import Content, codec_name, engine_errors
from mtp2.tables.variables.sparse import SparseGrid

MAX_DEPTH = 3
SPARSE_CLASSES = {"dgCMatrix", "dsCMatrix", "dgTMatrix"}
VECTORS = {Type.REAL, Type.INTEGER, Type.LOGICAL, Type.TEXT}
# The attributes in which haven leaves each program's display format.
DISPLAYS = {"format.stata": "Stata", "format.sas": "SAS", "format.spss": "SPSS"}


def read_r(content: Content, options: Options, log: Log) -> Grid | SparseGrid:
    with engine_errors("a file of R"):
        encoding = options.encoding and codec_name(options.encoding)
        root = unserialise(content.stream.read(), content.size, encoding)
        tables = list(_tables("", root))
        if not tables:
            held = root.get("class") or [name for name, _ in root.members()] or ["a vector"]
            raise InputError(
                f"The file of R holds no data frame, matrix or time series, only {listing(held)}. "
                "Save one with saveRDS(as.data.frame(x), file)."
            )
        name, node = tables[choose_table([name for name, _ in tables], options.table, log)]
        kinds = node.get("class") or ["matrix"]
        log.note(f"Read {f'{name!r}, ' if name else ''}an object of R's class {kinds[0]}.")
        if SPARSE_CLASSES.intersection(kinds):
            return _sparse(node, kinds[0])
        if "data.frame" in kinds:
            return _data_frame(node, options, log)
        grid = frame_as_grid(_matrix(node, log), options, log)
        if not _names(node.attributes.get("dimnames"))[1]:
            grid.may_have_labels = False
        return grid


def _tables(name: str, node: RObject, depth: int = 0) -> Iterator[tuple[str, RObject]]:
    kinds = set(node.get("class"))
    is_matrix = len(node.get("dim")) == 2 and node.type in VECTORS
    if is_matrix or kinds & {"data.frame", "zoo", "ts", *SPARSE_CLASSES}:
        yield name, node
    elif depth < MAX_DEPTH and not (depth and kinds):
        # A fitted model in a workspace holds matrices too, but none is the user's table.
        for inner, member in node.members():
            yield from _tables(f"{name}${inner}" if name else inner, member, depth + 1)


def _column(node: RObject, name: str, log: Log) -> Any:
    values, kinds = node.values, node.get("class")
    if "factor" in kinds:
        words = np.array([*node.get("levels"), None], object)
        cells = words[np.nan_to_num(values).astype(np.intp) - 1]
        levels = pd.Index(words).dropna().unique()
        return pd.Categorical(cells, levels, ordered="ordered" in kinds)
    if (dates := dates_in(node, name, log)) is not None:
        return dates
    if "integer64" in kinds:
        whole = values.view(np.int64)
        return np.where(whole == np.iinfo(np.int64).min, np.nan, whole)
    if node.type == Type.LOGICAL and not np.isnan(values).all():
        return np.where(np.isnan(values), "", np.where(values == 1, "TRUE", "FALSE"))
    return values


def _data_frame(node: RObject, options: Options, log: Log) -> Grid:
    numbering = node.attributes["row.names"].values
    is_counted = numbering.dtype != object and len(numbering) == 2 and np.isnan(numbering[0])
    rows = int(abs(numbering[1])) if is_counted else len(numbering)
    columns: list[tuple[str, Any, RObject]] = []
    nested = []
    for name, member in node.members():
        if len(member.get("dim")) == 2 and member.type in VECTORS:
            parts = list(_matrix(member, log).items())
            columns += [
                (name if len(parts) == 1 else f"{name}.{part}", cells.to_numpy(), member)
                for part, cells in parts
            ]
        elif len(cells := _column(member, name, log)) == rows:
            columns.append((name, cells, member))
        else:
            nested.append(name)
    limits.require_shape(rows, len(columns))
    log.set_aside(nested, "lists")
    frame = pd.DataFrame({at: cells for at, (_, cells, _) in enumerate(columns)})
    frame.columns = pd.Index([name for name, _, _ in columns])
    if numbering.dtype == object and columns:
        frame.index = pd.Index(numbering)
    return coded_as_grid(frame, [_entry(member) for _, _, member in columns], options, log)


def _entry(column: RObject) -> Entry:
    entry = Entry("".join(map(str, column.get("label")[:1])))
    if (coding := column.attributes.get("labels")) and coding.get("names"):
        entry.labels = dict(zip(coding.values.tolist(), map(str, coding.get("names")), strict=True))
    entry.gaps = [(value, value) for value in column.get("na_values")]
    if ends := column.get("na_range"):
        entry.gaps.append((ends[0], ends[-1]))
    for attribute, program in DISPLAYS.items():
        if display := column.get(attribute):
            entry.program, entry.display = program, str(display[0])
    return entry


def _names(dimnames: RObject | None) -> list[list[str]]:
    if dimnames is None or dimnames.type != Type.LIST:
        return [[], []]
    return [[name or "" for name in part.values] for _, part in dimnames.members()]


def _matrix(node: RObject, log: Log) -> pd.DataFrame:
    values = node.values
    rows, columns = map(int, node.get("dim") or (len(values), 1))
    limits.require_shape(rows, columns)
    labels, names = _names(node.attributes.get("dimnames"))
    index: pd.Index | None = pd.Index(labels) if labels else None
    if "xts" in node.get("class"):
        times = node.attributes["index"]
        zones = times.get("tzone") or node.get("tzone") or node.get(".indexTZ")
        index = local_times(times.values, zones, "index", log)
    elif "index" in node.attributes:
        index = pd.Index(_column(node.attributes["index"], "index", log), name="time")
    elif span := node.get("tsp"):
        years = np.linspace(span[0], span[1], rows)
        is_monthly = span[2] in (4, 12) and 1700 < span[0] < 2200
        index = pd.Index(months(years) if is_monthly else years, name="time")
    return pd.DataFrame(values.reshape((rows, columns), order="F"), index, names or None)


def _sparse(node: RObject, kind: str) -> SparseGrid:
    import scipy.sparse as sp

    rows, columns = map(int, node.get("Dim"))
    values = node.attributes["x"].values
    at = {
        name: node.attributes[name].values.astype(int) for name in "ijp" if name in node.attributes
    }
    if "j" in at:
        limits.require_sparse(rows, columns, len(values))
        matrix = sp.coo_array((values, (at["i"], at["j"])), (rows, columns))
    else:
        matrix = compressed_matrix(values, at["i"], at["p"], (rows, columns))
    if kind == "dsCMatrix":
        matrix = matrix + matrix.T - sp.diags_array(matrix.diagonal())
    labels, names = _names(node.attributes.get("Dimnames"))
    return SparseGrid(matrix, names or None, labels or None)
