"""A table that is read and checked once, and its parts: the rows of each group or window."""

import itertools
import numbers
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd
import scipy.sparse as sp

from ...errors import InputError, listing
from ...graph.collection import Label
from ...inputs.choices import Choices
from ...inputs.covariates import (
    is_column,
    move_covariates,
    one_label_a_row,
    positions_of,
    time_columns,
)
from ...inputs.seeds import generator
from ...inputs.stacks import stack_of
from ...inputs.table import Dataset, is_path, whole_if_plain
from ...samples.objects import as_frame, numbers_of
from ...samples.times import numbers_of_times
from ...samples.weights import by_row_label, checked_weights
from ...tables import read_groups, read_pairs
from ..clusters.connecting import require_room
from ..study import sorted_options, table_for

ALL_COMPARED_UP_TO = 64  # groups, which makes about 2,000 comparisons


class Part(NamedTuple):
    label: Label
    rows: np.ndarray  # positions in the whole table
    start: int = 0  # of a window, among the rows in the order of time
    end: int = 0


@dataclass
class Schedule(ABC):
    """What to learn, and how the parts relate. Parts are named by their positions."""

    parts: list[Part]
    chains: list[range]  # each part but the first of a chain starts from the one before it
    noun: ClassVar[str]
    #: Whether all are parts of one sample, which may be treated alike and pooled.
    are_exchangeable: ClassVar[bool]

    @abstractmethod
    def batches(self, workers: int) -> list[list[range]]:
        """The chains that advance side by side."""

    @abstractmethod
    def sources(self, k: int, learned: Collection[int]) -> list[int]:
        """The parts whose evidence this one may use. They share no row with it or each other."""

    @abstractmethod
    def compared(self, parts: list[int], learned: Collection[int]) -> list[tuple[int, int]]:
        """The pairs to compare once these parts have their graphs."""

    def text(self, position: int) -> str | float:
        """The label as a JSON value."""
        label = self.parts[position].label
        if isinstance(label, pd.Timestamp):
            return str(label.date() if label == label.normalize() else label)
        return label

    def name(self, position: int) -> str:
        """The label for a message."""
        is_text = isinstance(self.parts[position].label, str)
        return listing([self.text(position)]) if is_text else str(self.text(position))


class Groups(Schedule):
    noun, are_exchangeable = "group", True

    def batches(self, workers: int) -> list[list[range]]:
        return [self.chains]

    def sources(self, k: int, learned: Collection[int]) -> list[int]:
        return [j for j in sorted(learned) if j != k]

    def compared(self, parts: list[int], learned: Collection[int]) -> list[tuple[int, int]]:
        if len(parts) <= ALL_COMPARED_UP_TO:
            return list(itertools.combinations(parts, 2))
        largest = max(parts, key=lambda k: len(self.parts[k].rows))
        return [(min(k, largest), max(k, largest)) for k in parts if k != largest]


class Whole(NamedTuple):
    table: Dataset
    choices: Choices
    row_labels: pd.Index  # the dates, if there are any
    groups: Any  # each row's group, or None
    by_row: dict[str, np.ndarray]  # the subjects and the times, where they are no column
    order: np.ndarray | None  # of the rows, by the times that were asked for

    def choices_for(self, rows: np.ndarray) -> Choices:
        own: dict[str, Any] = {name: labels[rows] for name, labels in self.by_row.items()}
        return replace(self.choices, n_jobs=1, **own)

    def part(self, rows: np.ndarray) -> Dataset:
        content, weights = self.table.content, self.table.weights
        content = content.iloc[rows] if isinstance(content, pd.DataFrame) else content[rows]
        own = None if weights is None else weights[rows]
        return Dataset(
            content, own, self.table.source, reading=self.table.reading, settled=self.table.settled
        )


def whole_of(data: Any, by: Any, options: dict[str, Any]) -> Whole:
    """Faults of the table are refused here, so that none of them passes for a part too small."""
    choices, weights, reading = _sorted_options(options)
    data, column = as_frame(data), by if is_column(by) else None
    is_plain = choices.participants is None and not is_path(data) and not stack_of(data, False)
    if column is not None and is_plain and not _is_open_file(data):
        data, by = _without_column(data, column)
        table, choices = table_for(data, weights, choices, reading)
    else:
        table, choices = table_for(data, weights, choices, reading, column)
        if column is not None:
            by = _taken_out(table, column)
    choices = replace(choices, participants=None)  # their columns are in the table now
    checked = Dataset(table.content)
    times = move_covariates(checked, choices).times
    found = numbers_of(checked.content)
    n, size = found.values.shape
    names = found.names or [str(j) for j in range(size)]
    if not isinstance(choices.signs, str):
        positions_of(list(choices.signs), names, "signs")
    if choices.n_clusters:
        require_room(choices.n_clusters, size)
    if not isinstance(table.content, pd.DataFrame):
        values = (found if checked.content is table.content else numbers_of(table.content)).values
        table.content = sp.csr_array(values) if sp.issparse(values) else values
    if table.weights is not None:
        checked_weights(table.weights, n, found.row_labels)
        # Not scaled by their largest, which may come after a window.
        table.weights = np.asarray(by_row_label(table.weights, found.row_labels, ""), float)
    if by is not None and column is None:
        by = one_label_a_row(by, n, found.row_labels, "by")
    by_row = {
        name: np.asarray(one_label_a_row(value, n, found.row_labels, name), dtype=object)
        for name, value in (("subject", choices.subject), ("time", choices.time))
        if not (value is None or is_column(value) or time_columns(value))
    }
    labels = next(i for i in (found.dates, found.row_labels, pd.RangeIndex(n)) if i is not None)
    return Whole(table, _with_files_read(choices, names), labels, by, by_row, _in_time(times))


def _in_time(times: dict[str, Any]) -> np.ndarray | None:
    """The order of the rows by the times that were asked for."""
    keys = [numbers_of_times(name, labels)[0] for name, labels in times.items()]
    return np.lexsort(keys[::-1]) if keys else None


def _sorted_options(options: dict[str, Any]) -> tuple[Choices, Any, dict[str, Any]]:
    """The options of `learn`, as its choices, its weights and how to read a file."""
    options = {k: list(v) if isinstance(v, Iterator) else v for k, v in options.items()}
    if options.get("covariance") or options.get("matrix"):
        raise InputError("Groups and windows need the samples, not a ready matrix. Give the rows.")
    weights = options.pop("sample_weight", None)
    choices, reading = sorted_options(options, "by", "window", "step", "share", "checkpoint")
    rng = generator(choices.random_state)
    if not isinstance(choices.random_state, numbers.Integral):  # each part gets the same seed
        choices.random_state = int(rng.integers(2**31))
    return choices, weights, reading


def _is_open_file(data: Any) -> bool:
    return hasattr(data, "read") and not hasattr(data, "shape")


def _taken_out(table: Dataset, column: Any) -> Any:
    if table.source is None:
        table.content, labels = _without_column(table.content, column)
        return labels
    positions_of([str(column)], list(table.content), "by")
    labels = table.set_aside(str(column))
    return whole_if_plain(labels) if labels.dtype.kind == "O" else labels.convert_dtypes()


def _without_column(data: Any, column: Any) -> tuple[pd.DataFrame, pd.Series]:
    if sp.issparse(data) or np.ndim(data) != 2:
        raise InputError(f"by is {column!r}, but the data has no such column. Give a label a row.")
    frame = data if isinstance(data, pd.DataFrame) else pd.DataFrame(data)
    names = [str(name) for name in frame.columns]
    if str(column) not in names and column in frame.index.names:
        return frame, frame.index.get_level_values(column).to_series()
    j = positions_of([column], names, "by")[0]
    return frame.iloc[:, np.delete(np.arange(len(names)), j)], frame.iloc[:, j]


def _with_files_read(choices: Choices, names: list[str]) -> Choices:
    """Workers may not see the files, and a checkpoint must follow what they hold."""
    readers: dict[str, Any] = {"forbidden": read_pairs, "allowed": read_pairs}
    readers |= {"groups": read_groups, "sides": read_groups}
    given = {name: getattr(choices, name) for name in readers}
    return replace(choices, **{k: readers[k](v, names) for k, v in given.items() if is_path(v)})


def groups_of(whole: Whole) -> Schedule:
    """In the order of their categories, or sorted, or else as they first appear."""
    labels = pd.Series(whole.groups).reset_index(drop=True)
    try:
        codes, distinct = pd.factorize(labels, sort=True)
    except TypeError:
        codes, distinct = pd.factorize(labels.map(str, na_action="ignore"))
    if not len(distinct):
        raise InputError("No row has a group: all labels in by are missing. Give other labels.")
    if unlabelled := int(np.count_nonzero(codes < 0)):
        whole.table.note(f"Left out {unlabelled:,} row(s) that have no group.")
    order = np.argsort(codes, kind="stable")[unlabelled:]
    members = np.split(order, np.cumsum(np.bincount(codes[codes >= 0]))[:-1])
    parts = [Part(plain_label(label), rows) for label, rows in zip(distinct, members, strict=True)]
    return Groups(parts, [range(k, k + 1) for k in range(len(parts))])


def plain_label(label: Any) -> Label:
    if isinstance(label, tuple):
        return ", ".join(str(plain_label(level)) for level in label)
    label = label.item() if isinstance(label, np.number | np.bool_ | np.str_) else label
    return label if isinstance(label, Label) else str(label)
