"""What the user is told about the columns that are no variables, or may be none."""

from collections.abc import Iterable

import pandas as pd

from mtp2.errors import listing
from mtp2.tables.layout import vocabulary
from mtp2.tables.model import Grid, Log, Options, as_is, option
from mtp2.tables.values.cells import is_date
from mtp2.tables.values.dates import looks_like_dates
from mtp2.tables.variables.design import joint_codes
from mtp2.tables.variables.long_format import MOST_KEYS, Long
from mtp2.tables.variables.row_labels import Labels
from mtp2.tables.variables.selection import comparable


def report_labels(
    grid: Grid, names: list[str], labels: Labels, long: Long | None, options: Options, log: Log
) -> None:
    def named_as(columns: Iterable[int]) -> list[object]:
        return [names[column] or column + 1 for column in sorted(columns)]

    def called(columns: Iterable[int]) -> str:
        return listing(named_as(columns), 12)

    design, keeps = labels.design, as_is("design-columns")
    if labels.column is not None:
        role = "dates" if isinstance(labels.index, pd.DatetimeIndex) else "row labels"
        is_numeric = labels.column not in grid.words
        remedy = " (--no-index-column would keep it as a variable)" if is_numeric else ""
        log.note(f"Took the {role} from column {called(labels.parts or [labels.column])}{remedy}.")
        why = "numbers that name or order the rows" if is_numeric else "text that names the rows"
        why = "read as dates" if role == "dates" else why
        why = "as asked" if isinstance(options.index_column, str) else why
        log.assign(named_as(labels.parts or [labels.column]), role, why)
    if labels.groups is not None:
        log.note(f"Kept column {called([labels.groups])} apart from the variables, as asked.")
    aside = labels.set_aside - {labels.column, labels.groups, *labels.parts}
    if long is not None:
        log.assign(named_as(aside & {*long.sampling}), "key", "tells the samples apart too")
        log.assign(named_as(long.keys), "names", "each of its values is a variable")
        aside -= {*long.keys, *long.sampling}
    tool = f"what {grid.tool} writes beside the data"
    unused = f"{as_is('tool-columns')} keeps those with numbers"
    for columns, kind, remedy in (
        (grid.flags, "quality flags", f", not applied to the values; {unused}"),
        (grid.annotations, tool, f"; {unused}"),
        (grid.words.keys(), "text", ""),
        (design.columns, "times or numbers of the rows", f"; {keeps} keeps them"),
        (aside, "labels", "; --columns keeps any it names"),
    ):
        found = aside.intersection(columns)
        # Text that starts with a number may be a measurement with its unit, or a band of values.
        lost = [at for at in found if kind == "text" and not long and _starts_with_number(grid, at)]
        lost = [at for at in lost if names[at] not in options.exclude]
        log.set_aside(named_as(found), kind, remedy, len(lost) * len(grid.values))
        aside = aside - found
    if long is not None and long.samples.max() < labels.index.nunique():
        return
    # A column that the user has named needs no warning.
    named = set(map(comparable, (*options.exclude, *options.needed, *(options.columns or ()))))
    unnamed = {at for at in design.columns if comparable(names[at]) not in named} - {labels.groups}
    if options.columns is None:
        if found := design.identifiers & unnamed:
            log.warn(
                f"Set aside column {called(found)}: long numbers that go with no other column, as "
                f"seeds and telephone numbers do. Confirm that with "
                f"{option('exclude', [names[at] for at in sorted(found)])}, or use {keeps}."
            )
        for at in sorted(design.serials & unnamed - labels.set_aside):
            remedy = option("exclude", [names[at]])
            if labels.column is None:
                remedy = option("index_column", names[at])
            log.warn(
                f"Column {names[at]!r} counts the rows, and was kept as a variable. "
                f"If it only labels them, use {remedy}."
            )
        for at in sorted(design.blocks & unnamed - labels.set_aside):
            log.warn(
                f"Column {names[at]!r} numbers blocks of rows, and was kept as a variable. If they "
                f"are subjects or runs, use mtp2 learn {option('subject', names[at])}."
            )
    if not options.matrix and not options.transpose:
        _warn_of_repeated_measures(grid, names, labels, long, named, log)


def _starts_with_number(grid: Grid, column: int) -> bool:
    cell = grid.words[column][grid.first_word[column]]
    return cell.lstrip("<>~+-$ ")[:1].isdigit() and not is_date(cell)


def _warn_of_repeated_measures(
    grid: Grid, names: list[str], labels: Labels, long: Long | None, named: set[str], log: Log
) -> None:
    design, rows = labels.design, int(long.samples.max()) + 1 if long else len(grid.values)
    if labels.set_aside <= {labels.column} and labels.index.is_unique:
        return
    times = [grid.codes(at) for at in design.counters]
    if labels.is_timed:
        times.append(pd.factorize(labels.index, use_na_sentinel=False)[0])
    keys = labels.set_aside - design.counters - grid.annotations - set(long.keys if long else ())
    is_repeated = bool(times) and joint_codes(times).max() < rows / 2
    for at in sorted(keys, key=lambda at: (at not in design.subjects, at))[:MOST_KEYS]:
        codes = grid.codes(at) if at != labels.column or not labels.is_timed else None
        if codes is None or not 1 < codes.max() + 1 <= rows / 2:
            continue
        if at in grid.words and looks_like_dates(grid.words[at]):
            continue
        is_crossed = is_repeated and joint_codes([codes, *times]).max() >= 0.9 * rows - 1
        is_named = vocabulary.is_identifier(names[at]) and codes.max() > 2
        if is_crossed or is_named or at in design.subjects:
            groups = None if labels.groups is None else grid.codes(labels.groups)
            is_grouped = groups is not None and joint_codes([groups, codes]).max() == groups.max()
            if is_grouped or comparable(names[at]) in named:
                return
            compare = f" To compare them, choose the values with {option('field')}."
            log.warn(
                f"Column {names[at]!r} has {codes.max() + 1:,} values, each on several rows, as in "
                "repeated measures; all rows were taken as independent samples. For the graph "
                f"within them, use mtp2 learn {option('subject', names[at])}."
                f"{compare if is_crossed and labels.is_timed and not long else ''}"
            )
            return
