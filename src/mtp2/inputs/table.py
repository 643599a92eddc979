"""The table and what comes with it, from files or from Python objects, matched by name."""

import inspect
import io
import os
import sys
import warnings
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from .. import progress
from ..errors import InputError, listing, warn
from ..graph.record import Record
from ..linalg import Symmetric
from ..problem.starts import definite
from ..samples.objects import as_frame
from ..tables import Conventions, read_groups, read_labelled, read_table
from ..tables.in_memory import doubts_about
from ..tables.reader import read_with

_DEFAULTS = inspect.signature(read_table).parameters
READING = tuple(_DEFAULTS)[1:]


@dataclass(eq=False)
class Dataset:
    """Samples by variables or a ready matrix, as the caller gave it or as it was read."""

    content: Any
    weights: Any = None
    source: str | None = None  # the file's name
    notes: list[str] = field(default_factory=list)  # what was done to it
    columns: list[str] | None = None  # as they were, if some have been moved
    reading: dict[str, Any] = field(default_factory=dict)  # how to read a file like it
    settled: Conventions = field(default_factory=Conventions)

    def note(self, *sentences: str) -> None:
        for sentence in sentences:
            self.notes.append(sentence)
            progress.note(sentence)

    def add_to(self, record: Record) -> None:
        record.source, record.notes = self.source, self.notes
        if self.columns:
            record.columns = self.columns
        if self.reading:
            record.reading = self.reading
        if self.settled:
            record.settled = dict(self.settled)

    def set_aside(self, column: str) -> pd.Series:
        self.reading["exclude"] = [*self.reading.get("exclude", ()), column]
        values, self.content = self.content[column], self.content.drop(columns=column)
        return values


def is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def table_of(
    data: Any,
    weights: Any,
    reading: dict[str, Any],
    labels: Iterable[Any] = (),
    by: str | None = None,
    ids: str | None = None,
    seeks_times: bool = False,
) -> Dataset:
    """Read `data` if it is a file. `weights` may name one of its columns, or a file.

    The columns named in `labels` are kept even if they hold text, `by` is kept as text, and so are
    the `ids` unless all are plain whole numbers. If it `seeks_times`, a file's counters are kept
    too.
    """
    progress.report("reading the table")
    labels, named = list(labels), [os.fspath(weights)] if is_path(weights) else []
    if is_path(data) or (hasattr(data, "read") and not hasattr(data, "shape")):
        name = Path(data).name if is_path(data) else "an open file"
        needs = {"needed": named, "keeps_times": seeks_times, "keeps_settled": True}
        frame = read_file(data, reading | needs, labels, by, ids)
        source, settled = "standard input" if name == "-" else name, frame.attrs.pop("settled", {})
        table = Dataset(frame, source=source, reading=recorded(reading), settled=settled)
    elif unused := [name for name, value in reading.items() if value and name != "matrix"]:
        raise InputError(
            f"The option(s) {listing(unused)} apply to a file, but the data is already in memory. "
            "Pass the file's path, or leave them out."
        )
    else:
        table = Dataset(as_frame(data))
        if not reading.get("matrix"):
            for doubt in doubts_about(table.content, [*labels, *named, by]):
                warn(doubt)
    table.note(*getattr(table.content, "attrs", {}).get("notes", ()))
    if weights is not None and reading.get("matrix"):
        raise InputError("Sample weights need the samples, not a ready matrix. Leave them out.")
    table.weights = weights
    if is_path(weights):
        _take_weights(table, os.fspath(weights), bool(reading.get("prices")))
    return table


def recorded(reading: dict[str, Any]) -> dict[str, Any]:
    """The options that differ from the defaults, as JSON values."""
    plain = {key: _as_json(key, value) for key, value in reading.items()}
    return {key: v for key, v in plain.items() if v != _DEFAULTS[key].default and v != []}


def whole_if_plain(labels: pd.Series) -> np.ndarray:
    """Text as whole numbers, unless that would change how one is written."""
    are_whole = labels.dropna().astype(str).str.fullmatch(r"0|-?[1-9]\d{0,17}").all()
    return np.array([int(v) if are_whole and not pd.isna(v) else v for v in labels], dtype=object)


def _as_json(option: str, value: Any) -> Any:
    if option == "exclude" and isinstance(value, str):
        return [value]
    if isinstance(value, Iterable) and not isinstance(value, str):
        return [_as_json("", item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return value if value is None or isinstance(value, str | int | float) else str(value)


def read_file(
    source: Any, reading: dict[str, Any], labels: Iterable[Any], by: str | None, ids: str | None
) -> pd.DataFrame:
    """With the named columns, also where the reader would take them for text or for row labels."""
    names = list(dict.fromkeys(name for name in [*labels, by] if isinstance(name, str)))
    if not names or reading.get("matrix"):
        return read_with(source, **reading)
    if not is_path(source) or source == "-":  # it is read once for each name
        data = sys.stdin.buffer.read() if source == "-" else source.read()
        source = io.StringIO(data) if isinstance(data, str) else io.BytesIO(data)
    excluded = reading.get("exclude") or []
    excluded = [excluded] if isinstance(excluded, str) else list(excluded)

    def rewound() -> Any:
        if not is_path(source):
            source.seek(0)
        return source

    def labelled(name: str, others: Iterable[str]) -> tuple[pd.DataFrame, pd.Series]:
        without = excluded + [other for other in others if other != name]
        return read_labelled(rewound(), name, **reading | {"exclude": without})

    columns: dict[str, Any] = {} if by is None else {by: None}
    for name in (name for name in names if name != by):
        with suppress(InputError), warnings.catch_warnings(action="ignore"):
            text = labelled(name, names)[1]
            values = _numbers_if_all(text)
            # A given index among prices has to become returns with them.
            if name == ids:
                columns[name] = whole_if_plain(text)
            elif values is text or not reading.get("prices"):
                columns[name] = values.to_numpy()
    if not columns:
        return read_with(rewound(), **reading)
    frame, text = labelled(next(iter(columns)), columns)
    return frame.assign(**columns | ({} if by is None else {by: text}))


def read_like(file: Any, first: Record, numbers: list[str], reading: dict[str, Any]) -> Dataset:
    """In one pass, as the table of this summary was read, unless `reading` says otherwise.

    The columns of `numbers` are kept whatever their values, and one row of them will do.
    """
    progress.report("reading the table")
    subject, known = first.subject, set(numbers)
    beside = [name for name in first.columns if name not in known and name != subject]
    options = {name: value for name, value in first.reading.items() if name != "matrix"}
    options |= reading | {"like": first.settled, "needed": numbers, "fewest_rows": 1}
    if subject is None:
        frame = read_with(file, beside=beside, **options)
    else:
        frame, ids = read_labelled(file, subject, beside=beside, **options)
        frame = frame.assign(**{subject: whole_if_plain(ids)} if ids.notna().any() else {})
    for name in (name for name in beside if name in frame):
        frame[name] = _numbers_if_all(frame[name].mask(frame[name] == ""))
    table = Dataset(frame, source="standard input" if file == "-" else Path(file).name)
    table.note(*frame.attrs["notes"])
    return table


def _numbers_if_all(text: pd.Series) -> pd.Series:
    numbers = pd.to_numeric(text.astype(object).replace(",", ".", regex=True), errors="coerce")
    return numbers if numbers.isna().equals(text.isna()) else text


def _take_weights(table: Dataset, name: str, prices: bool) -> None:
    columns = getattr(table.content, "columns", ())
    if name in columns:
        if prices:
            raise InputError("With --prices, give --weights as a file: a date and a weight a line.")
        table.weights = table.set_aside(name).to_numpy()
        return
    if not Path(name).is_file():
        raise InputError(
            f"--weights {name} is neither a file nor a column. The columns are {listing(columns)}."
        )
    read = read_table(name)
    if read.shape[1] != 1:
        raise InputError(f"{name} has {read.shape[1]} numeric columns. Keep only the weights.")
    weights, n = read.iloc[:, 0], np.shape(table.content)[0]
    index = table.content.index if isinstance(table.content, pd.DataFrame) else pd.RangeIndex(n)
    if isinstance(weights.index, pd.RangeIndex) or isinstance(index, pd.RangeIndex):
        if len(weights) != n:
            rows = "returns, oldest first" if prices else "rows"
            raise InputError(f"{name} has {len(weights):,} weights for {n:,} {rows}.")
        table.weights = weights.to_numpy()
    elif weights.index.is_unique and index.isin(weights.index).all():
        table.weights = weights.loc[index].to_numpy()
    else:
        raise InputError(f"{name} must have one weight for each row label of the data.")


def labels_by_name(given: Any, known: list[str], what: str) -> dict[str, str]:
    """From a file of names and labels, a mapping, a Series, or a label for each column."""
    if is_path(given):
        return read_groups(given, known)
    if isinstance(given, pd.DataFrame) and given.shape[1] == 1:
        given = given.iloc[:, 0]
    if isinstance(given, pd.Series) and isinstance(given.index, pd.RangeIndex):
        given = given if set(map(str, given.index)) == set(known) else given.to_numpy()
    if isinstance(given, Mapping | pd.Series):
        pairs = [(str(name), label) for name, label in given.items()]
    elif np.ndim(given) == 1 and len(given) == len(known):
        pairs = list(zip(known, given, strict=True))
    else:
        raise InputError(
            f"{what} must be a file, a mapping from name to label, or one label for each of the "
            f"{len(known):,} columns."
        )
    if set(known).isdisjoint(name for name, _ in pairs):
        raise InputError(
            f"{what} names no variable. It has {listing([name for name, _ in pairs], 3)}, and the "
            f"columns are {listing(known, 3)}. Use the columns' names."
        )
    return {name: str(label) for name, label in pairs if not pd.isna(label)}


def matched_groups(groups: dict[str, str], names: list[str], known: list[str]) -> list[str | None]:
    in_table = set(known)
    strangers = [name for name in groups if name not in in_table]
    ungrouped = [name for name in names if name not in groups]
    for unmatched, text in (
        (strangers, "name(s) among the groups match no variable"),
        (ungrouped, "variable(s) have no group"),
    ):
        if unmatched:
            message = f"{len(unmatched):,} {text}: {listing(unmatched)}."
            warn(message)
    return [groups.get(name) for name in names]


def earlier_graph(init: Any) -> Any:
    """A Graph, from itself or from its folder."""
    from ..graph import Graph, load

    if init is None or isinstance(init, Graph):
        return init
    if not is_path(init):
        raise InputError("init must be a Graph, or the folder that holds one.")
    if not isinstance(earlier := load(init), Graph):
        raise InputError(f"{init} holds many graphs. Start from the folder of a single one.")
    return earlier


def resumed(earlier: Any, names: list[str]) -> Symmetric:
    """An earlier result on these variables, matched by name. New ones start with no edge."""
    source = pd.Index(earlier.names).get_indexer(pd.Index(names))
    found = np.flatnonzero(source >= 0)
    if not len(found):
        raise InputError("The result in --init shares no variable with this table. Leave it out.")
    pick = sp.csr_array(
        (np.ones(len(found)), (found, source[found])), shape=(len(names), len(earlier.names))
    )
    X = Symmetric.from_matrix(pick @ earlier.precision @ pick.T)
    X.diagonal[source < 0] = 1.0
    return definite(X.support())
