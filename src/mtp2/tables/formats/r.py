"""R's .rds and .RData files: data frames, matrices and time series. No R code is run."""

import re
from collections.abc import Iterator
from typing import Any
from zoneinfo import available_timezones

import numpy as np
import pandas as pd

from mtp2.errors import InputError
from mtp2.tables import limits
from mtp2.tables.formats.codebook import Entry, coded_as_grid
from mtp2.tables.formats.frames import frame_as_grid
from mtp2.tables.formats.r_dates import dates_in, local_times, months
from mtp2.tables.formats.r_objects import RObject, Type, unserialise
from mtp2.tables.formats.sparse_arrays import compressed_matrix
from mtp2.tables.layout.cutting import choose_table, pass_over
from mtp2.tables.model import Grid, Log, Options
from mtp2.tables.sources import Content, codec_name, engine_errors
from mtp2.tables.values.calendar import are_years
from mtp2.tables.variables.sparse import SparseGrid

MAX_DEPTH = 3
# Of the package Matrix: general or symmetric, and by columns, rows or triplets, or dense.
MATRIX_CLASS = re.compile(r"[dl][gs][CRT]Matrix|(d|l)(ge|sy)Matrix|dpoMatrix|corMatrix")
VECTORS = {Type.REAL, Type.INTEGER, Type.LOGICAL, Type.TEXT}
# The attributes in which haven leaves each program's display format.
DISPLAYS = {"format.stata": "Stata", "format.sas": "SAS", "format.spss": "SPSS"}


def read_r(content: Content, options: Options, log: Log) -> Grid | SparseGrid:
    with engine_errors("a file of R"):
        encoding = options.encoding and codec_name(options.encoding)
        root = unserialise(content.stream.read(), content.size, encoding)
        objects = list(_objects("", root))
        tables = [(name, node) for name, node in objects if _is_table(node)]
        others = {_described(*pair): _size(pair[1]) for pair in objects if not _is_table(pair[1])}
        remedy = "Save a table with saveRDS(as.data.frame(x), file)."
        if not tables:
            raise InputError(
                "The file of R holds no data frame, matrix or time series, only "
                f"{', '.join(list(others)[:8]) or 'an empty list'}. {remedy}"
            )
        titles, sizes = [name for name, _ in tables], [_size(node) for _, node in tables]
        name, node = tables[choose_table(titles, options.table, log, sizes=sizes)]
        kinds = node.get("class") or ["matrix"]
        log.note(f"Read {f'{name!r}, ' if name else ''}an object of R's class {kinds[0]}.")
        pass_over(others, remedy, name, options, log)
        if "data.frame" in kinds:
            return _data_frame(node, options, log)
        if MATRIX_CLASS.fullmatch(kinds[0]):
            if kinds[0][2] in "CRT":
                return _sparse(node, kinds[0])
            node = _dense(node)
        frame = _matrix(node, log)
        grid = frame_as_grid(frame, options, log)
        grid.may_have_labels = not isinstance(frame.columns, pd.RangeIndex)
        return grid


def _objects(name: str, node: RObject, depth: int = 0) -> Iterator[tuple[str, RObject]]:
    """A fitted model in a workspace holds matrices too, but none is the user's table."""
    is_closed = _is_table(node) or depth == MAX_DEPTH or (depth and node.get("class"))
    if is_closed or not node.members():
        yield name, node
        return
    for inner, member in node.members():
        if not inner.startswith(".") and member.type != Type.NULL:
            yield from _objects(f"{name}${inner}" if name else inner, member, depth + 1)


def _is_table(node: RObject) -> bool:
    kinds = node.get("class")
    if "data.frame" in kinds or any(map(MATRIX_CLASS.fullmatch, kinds[:1])):
        return True
    is_series = not node.get("dim") and not {"zoo", "ts"}.isdisjoint(kinds)
    return node.type in VECTORS and (is_series or len(node.get("dim")) == 2)


def _described(name: str, node: RObject) -> str:
    shape = " x ".join(f"{size:.0f}" for size in node.get("dim"))
    kind = "a vector" if node.type in VECTORS else "a list" if node.members() else "no data"
    kind = f"an array of {shape}" if shape else kind
    kind = f"of class {node.get('class')[0]}" if node.get("class") else kind
    return f"{name!r} ({kind})" if name else f"an object ({kind})"


def _size(root: RObject) -> int:
    """How many numbers an object holds. Settings and fitted models do not count as data."""
    size, waiting = 0, [root]
    while waiting:
        node = waiting.pop()
        if node.type == Type.S4:
            waiting += [slot for name, slot in node.attributes.items() if name != "Dim"]
        elif node.type in (Type.REAL, Type.INTEGER) and len(node.values) > 1:
            size += len(node.values)
        elif "call" not in dict(node.members()):
            waiting += [member for _, member in node.members()]
    return size


def _numbers(node: RObject) -> np.ndarray:
    """R's NA and haven's tagged ones are NaNs of a kind that makes NumPy warn in every sum."""
    if node.type != Type.REAL:
        return node.values
    if "integer64" in node.get("class") + node.get("oclass"):
        whole = node.values.view(np.int64)
        return np.where(whole == np.iinfo(np.int64).min, np.nan, whole)
    return np.where(np.isnan(node.values), np.nan, node.values)


def _column(node: RObject, name: str, log: Log) -> Any:
    # zoo keeps the class that its values had as "oclass".
    values, kinds = _numbers(node), node.get("class") + node.get("oclass")
    if "factor" in kinds:
        words = np.array([*node.get("levels"), None], object)
        cells = words[np.nan_to_num(values).astype(np.intp) - 1]
        levels = pd.Index(words).dropna().unique()
        return pd.Categorical(cells, levels, ordered="ordered" in kinds)
    if (dates := dates_in(node, name, log)) is not None:
        return dates
    if node.type == Type.LOGICAL and not np.isnan(values).all():
        return np.where(np.isnan(values), "", np.where(values == 1, "TRUE", "FALSE"))
    return values


def _data_frame(node: RObject, options: Options, log: Log) -> Grid:
    numbering = node.attributes["row.names"].values
    is_counted = numbering.dtype != object and len(numbering) == 2 and np.isnan(numbering[0])
    rows = int(abs(numbering[1])) if is_counted else len(numbering)
    columns: list[tuple[str, Any, RObject]] = []
    nested = {}
    for name, member in node.members():
        if len(member.get("dim")) == 2 and member.type in VECTORS:
            parts = list(_matrix(member, log).items())
            columns += [
                (name if len(parts) == 1 else f"{name}.{part}", cells.array, member)
                for part, cells in parts
            ]
        elif len(cells := _column(member, name, log)) == rows:
            columns.append((name, cells, member))
        else:
            nested[name] = _size(member)
    limits.require_shape(rows, len(columns))
    log.set_aside(list(nested), "lists", size=sum(nested.values()))
    frame = pd.DataFrame({at: cells for at, (_, cells, _) in enumerate(columns)})
    frame.columns = pd.Index([name for name, _, _ in columns])
    # Other numbers are those that the rows had before a part was taken.
    if columns and (numbering.dtype == object or are_years(numbering)):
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
    values = _column(node, "", log) if node.get("levels") else _numbers(node)
    rows, columns = map(int, node.get("dim") or (len(values), 1))
    limits.require_shape(rows, columns)
    labels, names = _names(node.attributes.get("dimnames"))
    index: pd.Index | None = pd.Index(labels) if labels else None
    if "xts" in node.get("class"):
        times = node.attributes["index"]
        zones = times.get("tzone") or node.get("tzone") or node.get(".indexTZ")
        index = local_times(times.values, zones, "index", log)
    elif node.get("positions") and "timeSeries" in node.get("class"):
        index = local_times(node.attributes["positions"].values, _zones(node), "positions", log)
    elif "index" in node.attributes:
        index = pd.Index(_column(node.attributes["index"], "index", log), name="time")
    elif span := node.get("tsp"):
        years = np.linspace(span[0], span[1], rows)
        is_monthly = span[2] in (4, 12) and 1700 < span[0] < 2200
        index = pd.Index(months(years) if is_monthly else years, name="time")
    if isinstance(values, pd.Categorical):
        parts = {at: values[at * rows : (at + 1) * rows] for at in range(columns)}
        return pd.DataFrame(parts, index).set_axis(names or range(columns), axis=1)
    return pd.DataFrame(values.reshape((rows, columns), order="F"), index, names or None)


def _zones(series: RObject) -> list[str]:
    """Rmetrics may name a financial centre by its city alone."""
    centre = "".join(series.get("FinCenter")).replace("NewYork", "New_York") or "GMT"
    return sorted(zone for zone in available_timezones() if centre in (zone, zone.split("/")[-1]))


def _dense(node: RObject) -> RObject:
    """As a plain matrix. A symmetric one stores only the triangle that it names."""
    shape = tuple(map(int, node.get("Dim")))
    values = _numbers(node.attributes["x"]).reshape(shape, order="F")
    if triangle := node.get("uplo"):
        values = np.where(np.tri(shape[0], dtype=bool) == (triangle == ["L"]), values, values.T)
    about = {name.lower(): node.attributes[name] for name in ("Dim", "Dimnames")}
    return RObject(Type.REAL, values.ravel("F"), attributes=about)


def _sparse(node: RObject, kind: str) -> SparseGrid:
    import scipy.sparse as sp

    rows, columns = map(int, node.get("Dim"))
    values = _numbers(node.attributes["x"])
    at = {
        name: node.attributes[name].values.astype(int) for name in "ijp" if name in node.attributes
    }
    if "p" in at:
        places = at["j"] if "j" in at else at["i"]
        matrix = compressed_matrix(values, places, at["p"], (rows, columns), by_rows="j" in at)
    else:
        limits.require_sparse(rows, columns, len(values))
        matrix = sp.coo_array((values, (at["i"], at["j"])), (rows, columns))
    if kind[1] == "s":
        matrix = matrix + matrix.T - sp.diags_array(matrix.diagonal())
    labels, names = _names(node.attributes.get("Dimnames"))
    return SparseGrid(matrix, names or None, labels or None)
