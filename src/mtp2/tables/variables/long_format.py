"""Tables with one value on each row, and keys that say of which sample and variable."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mtp2.errors import InputError, listing
from mtp2.tables.layout import vocabulary
from mtp2.tables.model import Grid, Log, Options, Positions, Table, Texts, counted, option
from mtp2.tables.values.cells import folded
from mtp2.tables.variables.design import joint_codes
from mtp2.tables.variables.row_labels import Labels

MOST_KEYS = 30


class Long(NamedTuple):
    """Each row's sample, the columns that name its variable, and those that may hold its value."""

    samples: Positions
    keys: list[int]
    fields: list[int]


def find_long(
    grid: Grid, names: list[str], labels: Labels, fields: list[int], options: Options, log: Log
) -> Long | None:
    if options.matrix or options.transpose or labels.column is None:
        return None
    if labels.index.is_unique or not fields:
        return None
    samples = pd.factorize(labels.index, sort=labels.is_timed, use_na_sentinel=False)[0]
    others = sorted(labels.set_aside - {labels.column, labels.groups} - grid.annotations)[
        :MOST_KEYS
    ]
    codes = {at: grid.codes(at) for at in others}
    codes = {at: own for at, own in codes.items() if 0 < own.max() < len(own) - 1}
    tickers = [at for at in codes if folded(names[at]) in vocabulary.TICKERS + vocabulary.ASSETS]
    if options.field is None and len(fields) <= MOST_KEYS:
        texts = [own for at, own in codes.items() if at in grid.words]
        fields = [at for at in fields if _is_value(grid.codes(at), texts)] or fields
    is_priced = options.prices and not labels.design.counters >= codes.keys()
    if tickers and labels.is_timed:
        is_priced |= any(folded(names[at]) in vocabulary.PRICES for at in fields)
    if not (is_priced or options.field or len(fields) == 1):
        return None

    def distinct(keys: list[int]) -> int:
        return int(joint_codes([samples, *(codes[at] for at in keys)]).max()) + 1

    # Of keys that say the same, a ticker is preferred, then text, then the leftmost.
    keys = sorted(codes, key=lambda at: (at not in tickers, at not in grid.words, at))
    if labels.groups is not None and distinct(keys) <= 0.9 * len(samples):
        # The groups are one of the keys. If the labels are the only words, they name variables.
        if labels.is_timed or labels.column not in grid.words or grid.words.keys() & set(keys):
            samples = joint_codes([samples, grid.codes(labels.groups)])
        else:
            codes[labels.column], samples = samples, grid.codes(labels.groups)
            keys = [labels.column, *keys]
    most = distinct(keys)
    for key in keys[::-1]:
        if distinct(rest := [at for at in keys if at != key]) == most:
            keys = rest
    if not keys or (most <= 0.9 * len(samples) and keys[0] not in tickers):
        if len(fields) == 1 and options.columns is None and (labels.is_timed or len(codes) == 1):
            log.warn(
                f"The table has one variable, {names[fields[0]]!r}. In long format, the other "
                "columns must tell every row apart, but here they repeat. Add the missing key, or "
                "give each variable a column."
            )
        return None
    # Beside the variables' names, numbers such as a day's or a person's tell samples apart.
    naming = [at for at in keys if at in grid.words or at in tickers] or keys[-1:]
    if not tickers and joint_codes([codes[at] for at in naming]).max() >= len(samples) / 2:
        return None  # enough columns of words tell any rows apart
    if numbering := [codes[at] for at in keys if at not in naming]:
        samples = joint_codes([samples, *numbering])
    return Long(samples, sorted(naming), fields)


def _is_value(codes: Positions, texts: list[Positions]) -> bool:
    """A column that is empty, constant, or the code number of a text holds no values."""
    return codes.max() > 0 and all(joint_codes([codes, text]).max() > text.max() for text in texts)


def variable_names(grid: Grid, long: Long) -> tuple[Positions, list[str]]:
    """Each row's variable, and their names."""
    variables = joint_codes([grid.codes(at) for at in long.keys])
    first = np.unique(variables, return_index=True)[1]
    parts = zip(*(grid.text(at)[first] for at in long.keys), strict=True)
    return variables, [" ".join(filter(None, words)) for words in parts]


def pivot(grid: Grid, names: list[str], labels: Labels, long: Long, field: int, log: Log) -> Table:
    variables, distinct = variable_names(grid, long)
    samples, keys = long.samples, listing(names[at] for at in long.keys)
    index = labels.index[np.unique(samples, return_index=True)[1]]
    if labels.column in long.keys:
        index = pd.RangeIndex(len(index))
    if len(index) * len(distinct) > max(10**7, 100 * len(samples)):
        raise InputError(
            f"The values of {keys} share too few row labels to be set side by side. "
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
        log.leave_out(f"Set aside {counted(repeats, 'repeated row')}.", warn=True)
    log.note(
        f"The table is in long format: made one variable of {names[field]!r} for each {keys}; "
        "--index-column chooses what the samples are."
    )
    return Table(
        np.where(rows >= 0, given[rows], np.nan),
        distinct,
        index,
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
