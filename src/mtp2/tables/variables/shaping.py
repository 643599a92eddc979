"""From a grid of cells to samples by variables."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from mtp2.errors import InputError, listing
from mtp2.tables.model import Grid, Log, Options, Table, as_is, option, quoted, take_columns
from mtp2.tables.values.cells import folded
from mtp2.tables.values.missing import blank_out_codes
from mtp2.tables.values.scales import is_known, phrase
from mtp2.tables.variables.answer_columns import read_answers, report_unordered
from mtp2.tables.variables.date_columns import join_by_date
from mtp2.tables.variables.fields import choose_field, column_names, find_key, pivot
from mtp2.tables.variables.matrices import as_symmetric
from mtp2.tables.variables.row_labels import Labels, declared_labels, find_labels, index_from_text
from mtp2.tables.variables.selection import locate, select, unique_names
from mtp2.tables.variables.tool_columns import find_tool_columns, without_summary_rows


def shape(grid: Grid, options: Options, log: Log, is_one_series: bool = False) -> Table:
    """With `is_one_series` the columns are the fields of one variable, and one is chosen."""
    if not grid.values.size:
        raise InputError("The table is empty. Export or download it again.")
    find_tool_columns(grid, options, log)
    grid = join_by_date(grid, options, log)
    names, fields = column_names(grid, options, log)
    groups = None
    if options.by is not None and grid.groups is None:
        groups = locate([options.by], names, option("by"))[0]
    no_answers = declared_labels(grid, names, options) | {groups}
    if isinstance(options.index_column, str):
        no_answers.update(locate([options.index_column], names, option("index_column")))
    unordered = read_answers(grid, names, no_answers, options, log)
    blank_out_codes(grid, options, log)
    labels = find_labels(grid, names, groups, options, log)
    key = None if fields else find_key(grid, names, labels, options, log)
    columns = _variable_columns(grid, names, labels, key, log)
    if key is None:
        report_unordered(unordered, bool(columns), log)
    others = [names[column] for column in sorted(labels.set_aside)]
    if is_one_series and key is None and not fields and columns:
        fields = names
    if key is not None:
        field = names.index(choose_field([names[at] for at in columns], options.field, log))
        _require_numbers(grid, names, [field])
        return _selected(pivot(grid, names, labels, key, field, log), others, options, log)
    if fields:
        wanted = choose_field([fields[column] for column in columns], options.field, log)
        columns = [column for column in columns if fields[column] == wanted]
    elif options.field is not None:
        raise InputError(
            f"The table has one value for each variable and row, so {option('field')} does not "
            f"apply. To choose variables, use {option('columns')}."
        )
    table = Table(
        take_columns(grid.values, columns),
        [names[column] for column in columns],
        labels.index,
        lambda row, _: grid.place(row),
        labels.is_timed,
        grid.groups if groups is None else grid.text(groups),
    )
    if not options.matrix:
        table = without_summary_rows(table, options, log)
    if options.prices and not fields:
        _warn_of_one_series(table.names, options, log)
    if options.matrix:
        _require_numbers(grid, names, columns)
        table = as_symmetric(table, bool(grid.header), log)
        table.names = unique_names(table.names, log)
        kept = select(table.names, others, options, log)
        if kept != list(range(len(table.names))):
            table = table.take_columns(kept).take_rows(np.array(kept))
        table.index = pd.Index(table.names)
        return table
    if options.transpose:
        _require_numbers(grid, names, columns)
        return _selected(_transposed(table, bool(grid.header), options, log), others, options, log)
    table.names = unique_names(table.names, log)
    kept = select(table.names, others, options, log)
    if grid.words:
        _require_numbers(grid, names, [columns[at] for at in kept])
    return table.take_columns(kept)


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


def _selected(table: Table, others: list[str], options: Options, log: Log) -> Table:
    table.names = unique_names(table.names, log)
    return table.take_columns(select(table.names, others, options, log))


def _variable_columns(
    grid: Grid, names: list[str], labels: Labels, key: int | None, log: Log
) -> list[int]:
    def called(columns: Iterable[int]) -> str:
        return listing(names[column] or column + 1 for column in sorted(columns))

    if labels.column is not None:
        role = "dates" if isinstance(labels.index, pd.DatetimeIndex) else "row labels"
        is_numeric = labels.column not in grid.words
        remedy = " (--no-index-column would keep it as a variable)" if is_numeric else ""
        log.note(f"Took the {role} from column {called([labels.column])}{remedy}.")
    aside = {
        column for column in labels.set_aside if column not in (labels.column, labels.groups, key)
    }
    if labels.groups is not None:
        log.note(f"Took the groups from column {called([labels.groups])}.")
    if own := aside & grid.annotations:
        log.note(
            f"Set aside what {grid.tool} writes beside the data: column {called(own)}; "
            f"{as_is('tool-columns')} keeps those with numbers."
        )
        aside -= own
    if text := [column for column in aside if column in grid.words]:
        log.note(f"Set aside as text: column {called(text)}.")
    if numbered := aside.difference(text):
        log.note(f"Set aside as labels: column {called(numbered)}; --columns keeps any it names.")
    unnamed = [at for at, name in enumerate(names) if not name] if grid.header else []
    if not grid.header and grid.may_have_labels:
        unnamed = [len(names) - 1]
    empty = {at for at in unnamed if at not in grid.words and np.isnan(grid.values[:, at]).all()}
    if empty:
        log.note(f"Set aside as empty and unnamed: column {called(empty)}.")
    dropped = labels.set_aside | empty
    return [column for column in range(len(names)) if column not in dropped]


def _require_numbers(grid: Grid, names: list[str], columns: list[int]) -> None:
    mixed = [column for column in columns if column in grid.words]
    if not mixed:
        return
    column = min(mixed, key=lambda column: grid.first_word[column])
    row = grid.first_word[column]
    cell = grid.words[column][row]
    more = f" There is text among numbers in {listing(names[at] for at in mixed)}."
    marks = f" Check {option('decimal')}." if "," in cell or "." in cell else ""
    if cell.endswith(("*", "†")):
        marks = f" If this is a correlation matrix, use {option('matrix', True)}."
    elif is_known(phrase(cell)):
        marks = f" If it is an answer, list all answers in order with {option('levels')}."
    raise InputError(
        f"Column {names[column]!r}, {grid.place(row)}: {quoted(cell)} is not a number."
        f"{more if len(mixed) > 1 else ''}{marks} Correct it, declare it missing with "
        f"{option('na_values')}, or leave the column out with {option('exclude')}."
    )


def _transposed(table: Table, has_header: bool, options: Options, log: Log) -> Table:
    index: pd.Index = pd.RangeIndex(len(table.names))
    is_timed = False
    if has_header and table.names:
        cells = np.array(table.names, object)
        index, is_timed = index_from_text(cells, lambda _: "the header", options, log)
    log.note("Transposed: each row of the file is a variable.")
    names = [str(label) for label in table.index]
    return Table(table.values.T, names, index, lambda row, at: table.place(at, row), is_timed)
