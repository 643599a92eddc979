"""Tables with several fields for each variable: headers of several rows, and the long format."""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np
import pandas as pd

from mtp2.errors import InputError, listing
from mtp2.tables.layout import vocabulary
from mtp2.tables.model import Grid, Log, Options, Positions, Table, Texts, counted, option
from mtp2.tables.values.cells import folded
from mtp2.tables.variables.row_labels import Labels


def choose_field(fields: Sequence[str], wanted: str | None, log: Log) -> str:
    """The field asked for, else the adjusted close, else the close or price, else the only one."""
    fields = list(dict.fromkeys(fields))
    by_word = {folded(field): field for field in reversed(fields)}
    words = [folded(wanted)] if wanted is not None else vocabulary.PRICES
    found = [wanted] if wanted in fields else [by_word[w] for w in words if w in by_word]
    if not found and (wanted is not None or len(fields) != 1):
        problem = "Several fields" if wanted is None else f"There is no field {wanted!r}. Others"
        raise InputError(
            f"{problem} could be the values: {listing(fields)}. Choose with {option('field')}."
        )
    field = str(found[0] if found else fields[0])
    if others := [other for other in fields if other != field]:
        log.note(f"Used the field {field!r} and set aside {listing(others)}; see --field.")
    return field


def column_names(grid: Grid, options: Options, log: Log) -> tuple[list[str], list[str] | None]:
    """Each column's name and, if the header has a row of fields, each column's field."""
    header = grid.header
    if len(header) < 2:
        return header[0] if header else list(map(str, range(grid.values.shape[1]))), None
    spread = [list(accumulate(level, or_left)) for level in header]
    known = {folded(options.field)} if options.field else set()
    known.update(vocabulary.FIELDS)
    for level in spread:
        words = {folded(name) for name in set(level[1:])}
        is_repeated = len(set(level[1:])) < len(level[1:])
        if words & known and (is_repeated or words <= known):
            # Bloomberg spells each field twice, as "Last Price" and as "PX_LAST".
            others = [row for row in spread if row is not level]
            naming = [row for row in others if not set(map(folded, row[1:])) <= known]
            names = _join(naming or others)
            for column in grid.words:
                names[column] = next((row[column] for row in header[::-1] if row[column]), "")
            return names, level
    for at, level in enumerate(header):
        if all(level[1:]) and len(set(level)) == len(level):
            unused = [name for other in header[:at] + header[at + 1 :] for name in other if name]
            log.warn(
                f"The header has {len(header)} rows. Names were taken from row {at + 1} of them; "
                f"set aside: {listing(dict.fromkeys(unused))}."
            )
            return level, None
    log.note(f"Joined the header's {len(header)} rows to name the columns.")
    return _join([*spread[:-1], header[-1]]), None


def or_left(left: str, name: str) -> str:
    """A merged cell leaves its name in the first of its columns only."""
    return name or left


def _join(levels: list[list[str]]) -> list[str]:
    return [" ".join(dict.fromkeys(filter(None, parts))) for parts in zip(*levels, strict=True)]


def find_key(
    grid: Grid, names: list[str], labels: Labels, options: Options, log: Log
) -> int | None:
    """The column that names each row's variable, if the table is in long format."""
    keys = sorted(labels.set_aside - {labels.column, labels.groups})
    if not keys or grid.tool or options.matrix or options.transpose or labels.column is None:
        return None
    if labels.index.is_unique:
        return None
    tickers = [
        column for column in keys if folded(names[column]) in vocabulary.TICKERS + vocabulary.ASSETS
    ]
    samples = pd.factorize(labels.index)[0].astype(np.int64)
    for column in tickers or keys:
        codes, distinct = pd.factorize(grid.text(column))
        pairs = len(pd.unique(samples * len(distinct) + codes))
        if 1 < len(distinct) < len(codes) and (tickers or pairs > 0.9 * len(codes)):
            has_one_field = len(names) - len(labels.set_aside) == 1
            if options.prices or options.field or has_one_field or (tickers and labels.is_timed):
                return column
            if labels.is_timed:
                log.warn(
                    f"Each date has a row for every {names[column]!r}; all rows were taken as "
                    f"samples. To compare those instead, choose the values with {option('field')}."
                )
            return None
    return None


def pivot(grid: Grid, names: list[str], labels: Labels, key: int, field: int, log: Log) -> Table:
    samples, index = pd.factorize(labels.index, sort=labels.is_timed, use_na_sentinel=False)
    variables, distinct = pd.factorize(grid.text(key))
    if len(index) * len(distinct) > max(10**7, 100 * len(samples)):
        raise InputError(
            f"The values of {names[key]!r} share too few row labels to be set side by side. "
            f"Round times to a common grid, or choose the labels with {option('index_column')}."
        )
    given = grid.values[:, field]
    rows = np.full((len(index), len(distinct)), -1)
    rows[samples, variables] = np.arange(len(given))
    kept = rows[samples, variables]
    conflicts = (given != given[kept]) & ~(np.isnan(given) & np.isnan(given[kept]))
    if conflicts.any():
        row = int(np.argmax(conflicts))
        raise InputError(
            f"{distinct[variables[row]]!r} has two values for {labels.index[row]}, on "
            f"{grid.place(row)} and {grid.place(kept[row])}. Remove one."
        )
    if repeats := len(given) - int(np.count_nonzero(rows >= 0)):
        log.warn(f"Set aside {counted(repeats, 'repeated row')}.")
    log.note(
        f"The table is in long format: made one variable of {names[field]!r} "
        f"for each {names[key]!r}."
    )
    return Table(
        np.where(rows >= 0, given[rows], np.nan),
        list(distinct),
        pd.Index(index, name=labels.index.name),
        lambda row, column: grid.place(rows[row, column]),
        labels.is_timed,
        None if labels.groups is None else _shared_groups(grid, labels.groups, samples, names),
    )


def _shared_groups(grid: Grid, column: int, samples: Positions, names: list[str]) -> Texts:
    cells = grid.text(column)
    groups = np.empty(samples.max() + 1, object)
    groups[samples] = cells
    if (differs := groups[samples] != cells).any():
        raise InputError(
            f"Column {names[column]!r} differs between the rows of one sample, as on "
            f"{grid.place(int(differs.argmax()))}, so it cannot put the samples in groups."
        )
    return groups
