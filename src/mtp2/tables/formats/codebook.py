"""What SPSS, Stata, SAS and R's haven declare about a column: labels, gaps, and dates."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from mtp2.errors import counted, listing
from mtp2.tables.formats.date_formats import OWN_CALENDAR, as_dates
from mtp2.tables.formats.frames import frame_as_grid, used_unasked
from mtp2.tables.model import Grid, Log, Options, Texts, as_is, option
from mtp2.tables.values.scales import AMBIGUOUS, is_known, phrase, refusals


@dataclass
class Entry:
    """`gaps` are ranges of values, and `display` is a format in the words of its `program`."""

    description: str = ""
    labels: Mapping[Any, str] = field(default_factory=dict)
    gaps: list[tuple[Any, Any]] = field(default_factory=list)
    is_ordered: bool = False
    program: str = ""
    display: str = ""


def coded_as_grid(
    frame: pd.DataFrame, codebook: Sequence[Entry], options: Options, log: Log
) -> Grid:
    """With an entry for each column. Variables keep their numbers, and groups get the labels."""
    if "declared-missing" not in options.as_is:
        _blank_out_gaps(frame, codebook, log)
    for at, entry in enumerate(codebook):
        if entry.display and (column := frame.iloc[:, at]).dtype.kind in "fiu":
            after = at > 0 and frame.iloc[:, at - 1].dtype.kind == "M"
            counts = column.to_numpy(float)
            dates = as_dates(counts, entry.program, entry.display, str(column.name), after)
            if dates is not None:
                frame.isetitem(at, dates.to_numpy())
    grid = frame_as_grid(frame, options, log)
    entries = dict(enumerate(codebook, len(grid.index_columns)))
    grid.index_columns |= {at for at, e in entries.items() if OWN_CALENDAR.match(e.display)}
    names = grid.header[0]
    grid.descriptions = {names[at]: e.description for at, e in entries.items() if e.description}
    labelled = {at: entry for at, entry in entries.items() if entry.labels}
    _report_labels(grid, labelled, options, log)
    written = grid.spelling

    def spelling(column: int) -> Texts:
        words = labelled[column].labels if column in labelled else {}
        pairs = zip(grid.values[:, column].tolist(), written(column), strict=True)
        return np.array([words.get(value, words.get(text, text)) for value, text in pairs], object)

    grid.spelling = spelling
    return grid


def _blank_out_gaps(frame: pd.DataFrame, codebook: Sequence[Entry], log: Log) -> None:
    """Before text is read as numbers, or numbers as dates: gaps are declared as they are stored."""
    names, count = [], 0
    doubtful: dict[str, str] = {}
    for at, entry in enumerate(codebook):
        if not entry.gaps and not entry.labels:
            continue
        column, is_gap = frame.iloc[:, at], np.zeros(len(frame), bool)
        for low, high in entry.gaps:
            if isinstance(low, str):
                is_gap |= column.isin([low, low.strip()]).to_numpy()
            elif column.dtype.kind in "fiu":
                is_gap |= column.between(low, high).to_numpy()
        # Texts that are labelled stand in the order of their numbers, if they have any.
        stored = pd.Index(list(entry.labels), dtype=object)
        numbers = pd.to_numeric(stored, errors="coerce").to_numpy(float)
        numbers = np.where(np.isnan(numbers), 1e9 + 2 * np.arange(len(numbers)), numbers)
        labels = dict(zip(numbers.tolist(), entry.labels.values(), strict=True))
        used = set(column[~is_gap].dropna().unique()) if column.dtype.kind in "fiu" else set()
        refused = refusals(labels, used)
        is_gap |= column.isin(stored[np.isin(numbers, refused)]).to_numpy()
        for value in used.intersection(refused):
            is_beside = not (used - set(refused)).isdisjoint({value - 1, value + 1})
            if is_beside and AMBIGUOUS.fullmatch(phrase(labels[value])):
                doubtful[frame.columns[at]] = labels[value]
        if is_gap.any():
            frame.isetitem(at, column.mask(is_gap).to_numpy())
            names.append(frame.columns[at])
            count += int(is_gap.sum())
    if names:
        log.note(
            f"Took {counted(count, 'cell')} of {listing(names)} as missing, "
            f"as the file declares or labels them; {as_is('declared-missing')} keeps them."
        )
    if doubtful:
        log.warn(
            f"Took {listing(dict.fromkeys(doubtful.values()))} as missing in {listing(doubtful)}, "
            "although its number adjoins those of the answers. If it is a point of the scale, use "
            f"{as_is('declared-missing')}."
        )


def _report_labels(grid: Grid, labelled: Mapping[int, Entry], options: Options, log: Log) -> None:
    names = grid.header[0]
    if coded := [at for at in labelled if at not in grid.words and names[at] != options.by]:
        log.note(f"Used the numbers behind the labels in {listing(names[at] for at in coded)}.")
    uses = Counter(tuple(entry.labels.values()) for entry in labelled.values())
    # The points of a scale are shared by several questions, or are common words.
    nominal = [
        names[at]
        for at in coded
        if not labelled[at].is_ordered
        and uses[tuple(labelled[at].labels.values())] == 1
        and _names_kinds(grid.values[:, at], labelled[at].labels)
    ]
    if nominal := used_unasked(nominal, options):
        log.warn(
            f"The numbers in {listing(nominal)} stand for labels that may have no order, but were "
            "used as measurements. If they name kinds, leave them out with "
            f"{option('exclude', [*options.exclude, *nominal])}."
        )


def _names_kinds(values: np.ndarray, labels: Mapping[Any, str]) -> bool:
    words = [labels.get(value, "") for value in np.unique(values[~np.isnan(values)]).tolist()]
    has_order = any(is_known(phrase(word)) or any(map(str.isdigit, word)) for word in words)
    return len(words) > 2 and all(words) and not has_order
