"""R's .rds and .RData files: data frames, matrices and time series. No R code is run."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mtp2.errors import InputError, listing
from mtp2.tables import limits
from mtp2.tables.formats.frames import frame_as_grid
from mtp2.tables.formats.value_labels import apply_value_labels
from mtp2.tables.layout.cutting import choose_table
from mtp2.tables.model import Grid, Log, Options
from mtp2.tables.sources import Content, engine_errors
from mtp2.tables.variables.sparse import SparseGrid

LATIN1_FLAG = 4
# How an ASCII, a UTF-8 and a missing text begin, and about what the parser's objects take for one.
TEXT_MARKS = (b"\0\x04\0\x09", b"\0\0\x80\x09", b"\0\0\0\x09\xff\xff\xff\xff")
BYTES_PER_TEXT = 300
MAX_DEPTH = 3
SPARSE_CLASSES = {"dgCMatrix", "dsCMatrix", "dgTMatrix"}


@dataclass
class Node:
    """One object of rdata's parse tree. Its own converter knows neither xts nor haven."""

    parsed: Any
    encoding: str

    def __post_init__(self) -> None:
        while self.parsed.referenced_object is not None:
            self.parsed = self.parsed.referenced_object
        self.kind: str = self.parsed.info.type.name
        self.attributes = dict(self._pairs(self.parsed.attributes))

    def _pairs(self, link: Any) -> Iterator[tuple[str, "Node"]]:
        while link is not None and link.info.type.name == "LIST":
            tag = link.tag and (link.tag.referenced_object or link.tag)
            yield self._text(tag.value) or "" if tag else "", Node(link.value[0], self.encoding)
            link = link.value[1]

    def _text(self, char: Any) -> str | None:
        if char.value is None:
            return None
        encoding = "latin-1" if char.info.gp & LATIN1_FLAG else self.encoding
        try:
            return str(char.value.decode())
        except UnicodeError:
            return str(char.value.decode(encoding, "replace"))

    def vector(self) -> np.ndarray:
        if self.kind == "STR":
            return np.array([self._text(char) for char in self.parsed.value], object)
        if self.kind not in ("REAL", "INT", "LGL"):
            return np.empty(0)
        return np.ma.filled(self.parsed.value.astype(np.float64, copy=False), np.nan)

    def get(self, name: str) -> list[Any]:
        return self.attributes[name].vector().tolist() if name in self.attributes else []

    def members(self) -> list[tuple[str, "Node"]]:
        if self.kind == "LIST":
            return list(self._pairs(self.parsed))
        if self.kind != "VEC":
            return []
        items = self.parsed.value
        names = self.get("names") or range(1, len(items) + 1)
        return [
            (str(name), Node(item, self.encoding)) for name, item in zip(names, items, strict=True)
        ]


def read_r(content: Content, options: Options, log: Log) -> Grid | SparseGrid:
    with engine_errors("a file of R"):
        root = _parse(content, options)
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
        grid = frame_as_grid(_matrix(node), options, log)
        if not _names(node.attributes.get("dimnames"))[1]:
            grid.may_have_labels = False
        return grid


def _parse(content: Content, options: Options) -> Node:
    from rdata import parser

    data, spent = content.stream.read(), 0

    def spend(size: int) -> None:
        nonlocal spent
        spent += size
        limits.require_modest_expansion(content.size, spent)

    def bounded(name: bytes, expand: Any, state: Any) -> Any:
        """R stores 1:n as three numbers, and their spellings not at all."""
        if name.startswith(b"compact"):
            spend(8 * int(state.value[0]))
        elif name == b"deferred_string":
            spend(BYTES_PER_TEXT * len(state.value[0].value))
        return expand(state)

    spend(BYTES_PER_TEXT * sum(map(data.count, TEXT_MARKS)))
    expansions = {
        name: partial(bounded, name, expand) for name, expand in parser.DEFAULT_ALTREP_MAP.items()
    }
    with warnings.catch_warnings():
        # The engine warns about the file's extension, and about tags that no table needs.
        warnings.simplefilter("ignore", UserWarning)
        parsed = parser.parse_data(data, altrep_constructor_dict=expansions)
    return Node(parsed.object, options.encoding or "cp1252")


def _tables(name: str, node: Node, depth: int = 0) -> Iterator[tuple[str, Node]]:
    kinds = set(node.get("class"))
    is_matrix = len(node.get("dim")) == 2 and node.kind in ("REAL", "INT", "LGL", "STR")
    if is_matrix or kinds & {"data.frame", "zoo", "ts", *SPARSE_CLASSES}:
        yield name, node
    elif depth < MAX_DEPTH and not (depth and kinds):
        # A fitted model in a workspace holds matrices too, but none is the user's table.
        for inner, member in node.members():
            yield from _tables(f"{name}${inner}" if name else inner, member, depth + 1)


def _column(node: Node) -> Any:
    values, kinds = node.vector(), node.get("class")
    if "factor" in kinds:
        words = np.array([*node.get("levels"), None], object)
        cells = words[np.nan_to_num(values).astype(np.intp) - 1]
        levels = pd.Index(words).dropna().unique()
        return pd.Categorical(cells, levels, ordered="ordered" in kinds)
    if "Date" in kinds:
        return pd.to_datetime(values, unit="D")
    if "POSIXct" in kinds:
        return _local_times(values, node.get("tzone"))
    if {"yearmon", "yearqtr"}.intersection(kinds):
        return _months(values)
    if "integer64" in kinds:
        whole = values.view(np.int64)
        return np.where(whole == np.iinfo(np.int64).min, np.nan, whole)
    if node.kind == "LGL" and not np.isnan(values).all():
        return np.where(np.isnan(values), "", np.where(values == 1, "TRUE", "FALSE"))
    return values


def _local_times(seconds: np.ndarray, zone: list[str]) -> pd.DatetimeIndex:
    times = pd.to_datetime(seconds, unit="s", utc=True)
    try:
        return times.tz_convert(zone[0] if zone and zone[0] else "UTC").tz_localize(None)
    except (KeyError, ValueError):
        return times.tz_localize(None)


def _months(years: np.ndarray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(
        np.round(12 * (years - 1970)).astype("datetime64[M]").astype("datetime64[s]")
    )


def _data_frame(node: Node, options: Options, log: Log) -> Grid:
    numbering = node.attributes["row.names"].vector()
    is_counted = numbering.dtype != object and len(numbering) == 2 and np.isnan(numbering[0])
    rows = int(abs(numbering[1])) if is_counted else len(numbering)
    columns: list[tuple[str, Any, Node]] = []
    nested = []
    for name, member in node.members():
        if len(member.get("dim")) == 2 and member.kind != "VEC":
            parts = list(_matrix(member).items())
            columns += [
                (name if len(parts) == 1 else f"{name}.{part}", cells.to_numpy(), member)
                for part, cells in parts
            ]
        elif len(cells := _column(member)) == rows:
            columns.append((name, cells, member))
        else:
            nested.append(name)
    limits.require_shape(rows, len(columns))
    if nested:
        log.note(f"Set aside as lists: column {listing(nested)}.")
    frame = pd.DataFrame({at: cells for at, (_, cells, _) in enumerate(columns)})
    frame.columns = pd.Index([name for name, _, _ in columns])
    if numbering.dtype == object and columns:
        frame.index = pd.Index(numbering)
    grid = frame_as_grid(frame, options, log)
    labels, gaps = {}, {}
    for at, (name, _, member) in enumerate(columns, len(grid.index_columns)):
        if text := member.get("label"):
            grid.descriptions[name] = str(text[0])
        if (coding := member.attributes.get("labels")) and coding.get("names"):
            labels[at] = dict(zip(coding.vector().tolist(), coding.get("names"), strict=True))
        spans = [(value, value) for value in member.get("na_values")]
        if spans := spans + ([tuple(ends)] if (ends := member.get("na_range")) else []):
            gaps[at] = spans
    apply_value_labels(grid, labels, gaps, options, log)
    return grid


def _names(dimnames: Node | None) -> list[list[str]]:
    if dimnames is None or dimnames.kind != "VEC":
        return [[], []]
    return [[name or "" for name in part.vector()] for _, part in dimnames.members()]


def _matrix(node: Node) -> pd.DataFrame:
    values = node.vector()
    rows, columns = map(int, node.get("dim") or (len(values), 1))
    limits.require_shape(rows, columns)
    labels, names = _names(node.attributes.get("dimnames"))
    index: pd.Index | None = pd.Index(labels) if labels else None
    if "xts" in node.get("class"):
        times = node.attributes["index"]
        index = _local_times(times.vector(), times.get("tzone") or node.get("tzone"))
    elif "index" in node.attributes:
        index = pd.Index(_column(node.attributes["index"]), name="time")
    elif span := node.get("tsp"):
        years = np.linspace(span[0], span[1], rows)
        is_monthly = span[2] in (4, 12) and 1700 < span[0] < 2200
        index = pd.Index(_months(years) if is_monthly else years, name="time")
    return pd.DataFrame(values.reshape((rows, columns), order="F"), index, names or None)


def _sparse(node: Node, kind: str) -> SparseGrid:
    import scipy.sparse as sp

    rows, columns = map(int, node.get("Dim"))
    slots = {name: node.attributes[name].parsed.value for name in "ijpx" if name in node.attributes}
    limits.require_sparse(rows, columns, len(slots["x"]))
    if "j" in slots:
        matrix = sp.coo_array((slots["x"], (slots["i"], slots["j"])), (rows, columns))
    else:
        matrix = sp.csc_array((slots["x"], slots["i"], slots["p"]), (rows, columns))
        matrix.check_format(full_check=True)
    if kind == "dsCMatrix":
        matrix = matrix + matrix.T - sp.diags_array(matrix.diagonal())
    labels, names = _names(node.attributes.get("Dimnames"))
    return SparseGrid(matrix, names or None, labels or None)
