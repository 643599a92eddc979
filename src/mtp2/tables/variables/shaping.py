"""From a grid of cells to samples by variables."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mtp2.errors import InputError, listing
from mtp2.tables.model import Grid, Log, Options, Table, option, quoted, take_columns
from mtp2.tables.values.cells import MISSING, folded, parse_number
from mtp2.tables.values.conversion import read_flagged
from mtp2.tables.values.missing import blank_out_codes, how_to_drop
from mtp2.tables.values.scales import is_known, phrase
from mtp2.tables.variables.answer_columns import read_answers, report_unordered
from mtp2.tables.variables.date_columns import join_by_date
from mtp2.tables.variables.design_columns import set_design_aside
from mtp2.tables.variables.fields import choose_field, column_names
from mtp2.tables.variables.long_format import find_long, pivot, variable_names
from mtp2.tables.variables.matrices import as_symmetric
from mtp2.tables.variables.orientation import sample_columns, transposed, warn_if_in_rows
from mtp2.tables.variables.quality_flags import find_quality_flags, warn_of_unnamed_flags
from mtp2.tables.variables.remarks import report_labels
from mtp2.tables.variables.row_labels import Labels, declared_labels, find_labels
from mtp2.tables.variables.selection import locate, select, unique_names
from mtp2.tables.variables.tool_columns import find_tool_columns, without_summary_rows


def shape(grid: Grid, options: Options, log: Log, is_one_series: bool = False) -> Table:
    """With `is_one_series` the columns are the fields of one variable, and one is chosen."""
    if not grid.values.size:
        raise InputError("The table is empty. Export or download it again.")
    read_flagged(grid, options, log)
    find_tool_columns(grid, options, log)
    grid = join_by_date(grid, options, log)
    names, fields = column_names(grid, options, log)
    if not (options.matrix or options.transpose or fields):
        used = {options.field, *options.needed}
        flags = find_quality_flags(grid, names) - grid.annotations
        grid.flags = frozenset(at for at in flags if names[at] not in used)
        grid.annotations |= grid.flags
    groups = None
    if options.like is not None:
        log.beside = {
            name: grid.text(names.index(name)) for name in options.beside if name in names
        }
        by = options.by if options.by in names else None
        options = replace(options, by=by, exclude=(*options.exclude, *log.beside))
    if options.by is not None and grid.groups is None:
        groups = locate([options.by], names, option("by"))[0]
    no_answers = declared_labels(grid, names, options) | {groups}
    if isinstance(options.index_column, str):
        no_answers.update(locate([options.index_column], names, option("index_column")))
    keys = {*locate(options.key_columns, names, option("key_columns"))}
    keys.update(locate(options.name_columns, names, option("name_columns")))
    no_answers |= keys
    unordered = read_answers(grid, names, no_answers, options, log)
    blank_out_codes(grid, options, log)
    labels = find_labels(grid, names, groups, options, log)
    set_design_aside(labels, grid, names, options, log)
    labels.set_aside |= keys
    if keys and options.field is not None:
        labels.set_aside.discard(locate([options.field], names, option("field"))[0])
    columns = _variable_columns(grid, names, labels, log)
    relabelled = replace(labels)
    long = None if fields else find_long(grid, names, relabelled, columns, options, log)
    labels = relabelled if long else labels
    if keys and not long:
        raise InputError(
            "A long table needs a header of one row, and a column of numbers beside its keys and "
            f"names. Choose the header with {option('lines')}, and the values with "
            f"{option('field')}."
        )
    others = [*(names[column] for column in sorted(labels.set_aside)), *grid.beside]
    report_labels(grid, names, labels, long, options, log)
    if long is not None:
        field = names.index(choose_field([names[at] for at in long.fields], options.field, log))
        about = [names[at] for at in columns if at not in long.fields + long.rivals]
        log.set_aside(about, "details of the samples or the variables", "; --field chooses any")
        log.assign((names[at] for at in long.rivals), "left out", "another field")
        table = pivot(grid, names, labels, long, field, log)
        table, kept = _selected(table, others + [names[at] for at in columns], options, log)
        if field in grid.words:
            variables, _ = variable_names(grid, long)
            _require_numbers(grid, names, [field], options, np.isin(variables, kept), False)
        return table
    report_unordered(unordered, bool(columns), log)
    if is_one_series and not fields and columns:
        fields = names
    if fields:
        wanted = choose_field([fields[column] for column in columns], options.field, log)
        columns = [column for column in columns if fields[column] == wanted]
        log.origin = f"the field {wanted!r}"
    elif options.field is not None:
        raise InputError(
            f"The table has one value for each variable and row, so {option('field')} does not "
            f"apply. To choose variables, use {option('columns')}."
        )
    if options.transpose:
        others += [names[column] for column in columns]
        columns = sample_columns(columns, names, grid.values, options, log)
    table = Table(
        take_columns(grid.values, columns),
        [names[column] for column in columns],
        labels.index,
        lambda row, _: grid.place(row),
        labels.is_timed,
        grid.groups if groups is None else grid.text(groups),
        np.arange(len(grid.values)),
    )
    if not options.matrix:
        table = without_summary_rows(table, options, log)
    if options.prices and not fields:
        _warn_of_one_series(table.names, options, log)
    if options.matrix:
        _require_numbers(grid, names, columns, options, may_exclude=False)
        table, kept = _selected(as_symmetric(table, bool(grid.header), log), others, options, log)
        if kept != list(range(len(table.values))):
            table = table.take_rows(np.array(kept))
        table.index = pd.Index(table.names)
    elif options.transpose:
        table = transposed(table, bool(grid.header), options, log)
        table, _ = _selected(table, others, options, log)
        if not grid.words.keys().isdisjoint(columns):
            rows = ~labels.index.isin(set(labels.index).difference(table.names))
            _require_numbers(grid, names, columns, options, rows)
    else:
        table, kept = _selected(table, others, options, log)
        _require_numbers(grid, names, [columns[at] for at in kept], options, None, not fields)
        warn_if_in_rows(table, grid.tool, log)
        warn_of_unnamed_flags(table, options, log)
    return table


def _warn_of_one_series(names: list[str], options: Options, log: Log) -> None:
    if (
        options.columns is None
        and len(names) < 12
        and {"open", "high", "low"} <= set(map(folded, names))
    ):
        log.warn(
            f"The columns {listing(names)} are the fields of one series, but each was taken as a "
            "variable. To compare series, put a file for each in a folder and name that."
        )


def _selected(
    table: Table, others: list[str], options: Options, log: Log
) -> tuple[Table, list[int]]:
    table.names = unique_names(table.names, log)
    kept = select(table.names, others, options, log)
    return table.take_columns(kept), kept


def _variable_columns(grid: Grid, names: list[str], labels: Labels, log: Log) -> list[int]:
    unnamed = [at for at, name in enumerate(names) if not name] if grid.header else []
    if not grid.header and grid.may_have_labels:
        unnamed = [len(names) - 1]
    empty = [at for at in unnamed if at not in grid.words and np.isnan(grid.values[:, at]).all()]
    log.set_aside([at + 1 for at in empty], "empty and unnamed")
    dropped = labels.set_aside.union(empty)
    return [column for column in range(len(names)) if column not in dropped]


def _require_numbers(
    grid: Grid,
    names: list[str],
    columns: list[int],
    options: Options,
    is_used: np.ndarray | None = None,
    may_exclude: bool = True,
) -> None:
    """In the rows that are used. The error offers only remedies that will work."""
    missing, first = MISSING.union(options.na_values), {}
    for column in grid.words.keys() & set(columns):
        is_gap = np.isnan(grid.values[:, column]) & (True if is_used is None else is_used)
        cells = grid.words[column]
        rows = (row for row in np.flatnonzero(is_gap) if row >= grid.first_word[column])
        if (row := next((row for row in rows if cells[row] not in missing), None)) is not None:
            first[column] = int(row)
    if not first:
        return
    column = min(first, key=lambda column: (first[column], column))
    cell, mixed = grid.words[column][first[column]], [names[at] for at in sorted(first)]
    hint = f" There is text among numbers in {listing(mixed)}." if len(mixed) > 1 else ""
    if parse_number(cell, other := ".,".replace(grid.decimal, "")) is not None:
        hint += f" If {other!r} is the decimal mark, use {option('decimal', other)}."
    elif cell.endswith(("*", "†")) and not options.matrix:
        hint += f" If this is a correlation matrix, use {option('matrix', True)}."
    elif is_known(phrase(cell)) and not (options.matrix or options.transpose):
        hint += f" If it is an answer, list all answers in order with {option('levels')}."
    texts = (grid.words[at][np.isnan(grid.values[:, at])] for at in first)
    words = {word for column in texts for word in column if word not in missing}
    remedy = how_to_drop(sorted(words), mixed if may_exclude else [], len(columns), options)
    raise InputError(
        f"Column {names[column]!r}, {grid.place(first[column])}: {quoted(cell)} is not a number."
        f"{hint} {remedy}"
    )
