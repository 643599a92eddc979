"""What the steps of reading hand to each other."""

import shlex
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import TypedDict

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mtp2.errors import DataWarning, listing

Floats = NDArray[np.float64]
Texts = NDArray[np.object_]
Positions = NDArray[np.intp]

MOST_SPELLED = 12


class NoHeaderWarning(DataWarning):
    """In a directory of series that is no news: the files' names are the columns'."""


class Conventions(TypedDict, total=False):
    """What the values of a first table decided, and those of a later one may leave open."""

    decimal: str
    date_order: str
    answers: dict[str, dict[str, float | None]]  # by column: each word's number, or None for a gap


@dataclass(frozen=True)
class Options:
    """The arguments of `read_table`, validated."""

    prices: bool = False
    field: str | None = None
    table: int | str | None = None
    na_values: tuple[str, ...] = ()
    matrix: bool = False
    transpose: bool = False
    columns: tuple[str, ...] | None = None
    exclude: tuple[str, ...] = ()
    sep: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    date_order: str | None = None
    header: bool | None = None
    index_column: str | bool | None = None
    levels: tuple[tuple[str, ...], ...] = ()
    drop_splits: bool = False
    as_is: tuple[str, ...] = ()
    lines: tuple[tuple[int, int], ...] = ()  # the first and last of each range
    key_columns: tuple[str, ...] = ()
    name_columns: tuple[str, ...] = ()
    by: str | None = None
    needed: tuple[str, ...] = ()  # columns that the caller has a use for, such as weights
    keeps_times: bool = False  # whether counters that tell the time stay, for the caller to take
    fewest_rows: int = 2
    utc_offset: int | None = None  # in minutes: the clock for times that state their own
    # Of a first table that this one is read like. A column that it had may then be absent.
    like: Conventions | None = None
    keeps_settled: bool = False  # whether the table's attributes say what it settled
    beside: tuple[str, ...] = ()  # columns that are no variables, and are kept as text


@dataclass
class Log:
    """How the file was read, and what deserves a look.

    `omissions` are the sentences that name something left out, each with the count of its values
    if they may be the data, and a remedy. `roles` has each column's name, role and reason.
    """

    notes: list[str] = field(default_factory=list)
    warnings: list[DataWarning] = field(default_factory=list)
    omissions: dict[str, tuple[float, str]] = field(default_factory=dict)
    roles: list[tuple[str, str, str]] = field(default_factory=list)
    times: list[str] = field(default_factory=list)  # the columns that tell it, the slowest first
    span: str = ""  # the lines that hold the table
    substitutes: set[float] = field(default_factory=set)  # for the cells beyond a limit
    origin: str = "numbers"  # what makes a variable, unless its role says otherwise
    utc_offsets: frozenset[int] = frozenset()  # of the clock that the times were left on
    settled: Conventions = field(default_factory=Conventions)
    beside: dict[str, Texts] = field(default_factory=dict)  # for each row of the grid

    def note(self, sentence: str) -> None:
        self.notes.append(sentence)

    def warn(self, sentence: str, kind: type[DataWarning] = DataWarning) -> None:
        self.warnings.append(kind(sentence))

    def leave_out(
        self, sentence: str, size: float = 0, remedy: str = "", warn: bool = False
    ) -> None:
        """The `remedy` is offered only if the `size` turns out to matter."""
        (self.warn if warn else self.note)(sentence)
        self.omissions[sentence] = (0 if warn else size), remedy

    def assign(self, names: Iterable[object], role: str, why: str) -> None:
        self.roles += [(str(name), role, why) for name in names]

    def set_aside(
        self, names: Sequence[object], kind: str, remedy: str = "", size: int = 0
    ) -> None:
        if names:
            sentence = f"Set aside as {kind}: column {listing(names, 12)}{remedy}."
            self.leave_out(sentence, size, "If they are measurements, save them as plain numbers.")
            self.assign(names, "left out", kind)


@dataclass
class Grid:
    """A file's cells, before any column is given a role.

    `values` is NaN where a cell is missing or is no number. `words` holds the text of the columns
    that have such non-numbers, and `first_word` the row of the first one in each. `spelling`
    gives any column as it was written, as labels need: 007 is not 7.

    The rest is what a file may declare: an `index` and `groups` that are no columns,
    `index_columns`, `annotations` that the `tool` wrote beside the data, the quality `flags` among
    those, the names of columns that are kept `beside` the table, the `orders` of some columns'
    words, and the `descriptions` of names.
    """

    header: list[list[str]]
    values: Floats
    spelling: Callable[[int], Texts]
    words: dict[int, Texts] = field(default_factory=dict)
    first_word: dict[int, int] = field(default_factory=dict)
    line_numbers: Positions | None = None
    line_word: str = "row"
    blank_lines: Positions | None = None  # the numbers of those that have cells, all empty
    remarks: Sequence[str] = ()
    cells_above: Callable[[], list[list[str]]] = field(default_factory=lambda: list)
    may_have_labels: bool = True
    index: pd.Index | None = None
    groups: Texts | None = None
    index_columns: frozenset[int] = frozenset()
    annotations: frozenset[int] = frozenset()
    tool: str = ""
    flags: frozenset[int] = frozenset()
    beside: Sequence[str] = ()
    orders: dict[int, list[str]] = field(default_factory=dict)
    descriptions: dict[str, str] = field(default_factory=dict)
    decimal: str = "."

    def text(self, column: int) -> Texts:
        return self.words[column] if column in self.words else self.spelling(column)

    def codes(self, column: int) -> Positions:
        """The cells numbered from 0, equal ones alike."""
        return pd.factorize(self.words.get(column, self.values[:, column]), use_na_sentinel=False)[
            0
        ]

    def is_textual(self, column: int) -> bool:
        return column in self.words and bool(np.isnan(self.values[:, column]).all())

    def place(self, row: int) -> str:
        number = row + 1 if self.line_numbers is None else self.line_numbers[row]
        return f"{self.line_word} {number}"


@dataclass
class Table:
    """Samples by variables. `place(row, column)` says where a cell is in the file."""

    values: Floats
    names: list[str]
    index: pd.Index
    place: Callable[[int, int], str]
    is_timed: bool = False
    groups: Texts | None = None
    rows: Positions | None = None  # of the grid, if each sample is one of them

    def take_columns(self, columns: Sequence[int]) -> "Table":
        values, names = take_columns(self.values, columns), [self.names[j] for j in columns]
        return replace(
            self, values=values, names=names, place=lambda i, j: self.place(i, columns[j])
        )

    def take_rows(self, rows: Positions) -> "Table":
        return Table(
            self.values[rows],
            self.names,
            self.index[rows],
            lambda row, column: self.place(int(rows[row]), column),
            self.is_timed,
            None if self.groups is None else self.groups[rows],
            None if self.rows is None else self.rows[rows],
        )

    def cell(self, row: int, column: int) -> str:
        label = str(self.index[row]).removesuffix(" 00:00:00")
        labelled = "" if isinstance(self.index, pd.RangeIndex) else f" ({label})"
        return f"{self.names[column]!r}, {self.place(row, column)}{labelled}"


def take_columns(values: Floats, columns: Sequence[int]) -> Floats:
    """The chosen columns, without a copy when they are adjacent."""
    if columns and (np.diff(columns) == 1).all():
        return values[:, columns[0] : columns[-1] + 1]
    return values[:, list(columns)]


def option(name: str, value: object = None) -> str:
    """An option as a message names it: the flag, ready to paste, then the argument."""
    flag = "--" + name.replace("_", "-")
    if value is None or (isinstance(value, list) and len(value) > MOST_SPELLED):
        return f"{flag} ({name}=)"
    if value is True:
        return f"{flag} ({name}=True)"
    typed = str(value)
    if isinstance(value, list):
        typed = ",".join(f'"{item}"' if "," in item else item for item in map(str, value))
    joint = "=" if typed.startswith("-") else " "
    return f"{flag}{joint}{shlex.quote(typed)} ({name}={value!r})"


def as_is(what: str) -> str:
    """The switch that turns one of the reader's changes off."""
    return option("as_is", what)


def quoted(text: str, most: int = 60) -> str:
    return repr(text if len(text) <= most else text[:most] + "...")
