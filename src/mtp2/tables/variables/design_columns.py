"""Setting the columns of a design aside, and labelling the rows with the times that they tell."""

import numpy as np
import pandas as pd

from mtp2.tables.layout import vocabulary
from mtp2.tables.model import Floats, Grid, Log, Options
from mtp2.tables.values.calendar import are_years, named_dates, period_numbers, split_dates
from mtp2.tables.values.cells import folded
from mtp2.tables.values.dates import looks_like_dates
from mtp2.tables.variables.design import (
    MOST,
    ColumnRoles,
    edge_columns,
    find_design,
    follows_the_rows,
    identifiers,
    is_whole,
)
from mtp2.tables.variables.row_labels import Labels, label_by
from mtp2.tables.variables.selection import comparable


def set_design_aside(
    labels: Labels, grid: Grid, names: list[str], options: Options, log: Log
) -> None:
    is_off = "design-columns" in options.as_is or options.index_column is False
    if is_off or options.matrix or options.transpose or not grid.may_have_labels:
        return
    edges = [at for at in edge_columns(len(names)) if at not in grid.annotations]
    numbers = {at: _without_few_gaps(grid.values[:, at]) for at in edges if at not in grid.words}
    texts = [at for at in edges if grid.is_textual(at) and not looks_like_dates(grid.words[at])]
    whole = {at: cells for at, cells in numbers.items() if is_whole(cells)}
    whole |= {at: cells for at in texts if (cells := period_numbers(grid.words[at])) is not None}
    dates = labels.index if isinstance(labels.index, pd.DatetimeIndex) else None
    readings = filter(None, (split_dates(whole), _dates_by_name(whole, names)))
    spelled, parts = max(readings, key=lambda reading: len(reading[1]), default=(None, []))
    # Beside the rows' own dates, the parts may spell a date of birth.
    if is_finer := spelled is not None and (dates is None or spelled.nunique() > dates.nunique()):
        dates = spelled
    design = find_design(
        {at: cells for at, cells in numbers.items() if at not in parts},
        [grid.codes(at) for at in texts if at not in parts],
        dates,
    )
    design.counters.update(parts)
    _settle_by_name(design, whole, names)
    sure = design.counters | design.subjects
    variables = {at: grid.values[:, at] for at in numbers.keys() - sure - labels.set_aside}
    if not variables and len(edge_columns(len(names))) == len(names):
        return
    if dates is None or not dates.is_unique or not dates.is_normalized:  # no daily series
        design.identifiers = identifiers(variables)
    asked = set(map(comparable, (*(options.columns or ()), *options.needed)))
    if options.keeps_times and not options.prices:
        free = design.counters - {*parts, labels.groups} - labels.set_aside
        free = {at for at in free if at in numbers and names[at] not in options.exclude}
        log.times = _telling_time({names[at]: grid.values[:, at] for at in sorted(free)}, dates)
        asked.update(map(comparable, log.times))
    aside = sure | design.identifiers | (design.serials if sure else set())
    labels.set_aside |= {at for at in aside if comparable(names[at]) not in asked}
    labels.design = design
    if options.index_column is not None or grid.index is not None:
        return
    if is_finer and dates is not None:
        labels.index, labels.is_timed, labels.column, labels.parts = dates, True, parts[0], parts
    elif not labels.is_timed:
        counters = [at for at in sorted(design.counters & labels.set_aside) if np.ptp(whole[at])]
        best = [at for at in counters if are_years(whole[at])]
        if len(counters) == 1 and folded(names[counters[0]]) in vocabulary.TIMES:
            best = counters
        if labels.column is None:
            best += sorted(design.subjects & labels.set_aside)
        label_by(labels, grid, names, next(iter(best), None), options, log)


def _telling_time(counters: dict[str, Floats], dates: pd.DatetimeIndex | None) -> list[str]:
    """The slow counters, such as a day, and then one that moves with the rows, such as a prompt.
    Dates need only the last, and only if they stand still from row to row."""
    moves = {name: np.count_nonzero(np.diff(cells)) for name, cells in counters.items()}
    quick = [name for name in moves if moves[name] > MOST * max(moves.values())]
    inner = sorted(quick, key=lambda name: len(np.unique(counters[name])))[:1]
    if dates is None:
        return sorted(moves.keys() - quick, key=lambda name: (moves[name], name)) + inner
    is_slow = inner and np.count_nonzero(dates[1:] != dates[:-1]) <= MOST * moves[inner[0]]
    return [str(dates.name), *inner] if is_slow and dates.name else []


def _dates_by_name(
    whole: dict[int, Floats], names: list[str]
) -> tuple[pd.DatetimeIndex, list[int]] | None:
    """Columns like "yr mo dy", in any place and any order of the rows."""
    parts: list[int] = []
    for words in vocabulary.DATE_PARTS:
        found = [at for at in whole if folded(names[at]) in words and at not in parts]
        # Beyond the day, HR may be a heart rate and MIN a minimum: they must follow on.
        if not found or (len(parts) > 2 and min(found) != max(parts) + 1):
            break
        parts.append(min(found))
    for count in range(len(parts), 1, -1):
        dates = named_dates(*(whole[at] for at in parts[:count]))
        if dates is not None and (count > 2 or dates.is_unique):
            return dates, sorted(parts[:count])
    return None


def _without_few_gaps(numbers: Floats) -> Floats:
    """A counter stays one if a few of its cells are empty."""
    if not 0 < np.isnan(numbers).mean() < 0.03:
        return numbers
    return np.asarray(pd.Series(numbers).ffill().bfill(), np.float64)


def _settle_by_name(design: ColumnRoles, whole: dict[int, Floats], names: list[str]) -> None:
    """Where the values leave a doubt. A name alone settles nothing."""
    calendar = [at for at in whole if folded(names[at]) in vocabulary.CALENDAR]
    is_dated = len(calendar) > 1 and any(are_years(whole[at]) for at in calendar)
    design.counters.update(at for at in calendar if is_dated or follows_the_rows(whole[at]))
    for at in design.subjects | design.blocks:
        if folded(names[at]) in vocabulary.TIMES or are_years(whole[at]):
            design.subjects.discard(at)
            design.counters.add(at)
    keys = design.counters | design.subjects | design.blocks
    if named := {at for at in keys if vocabulary.is_identifier(names[at])}:
        design.counters, design.subjects = (design.counters | design.subjects) - named, named
