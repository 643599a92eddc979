"""Columns that grade the measurement beside them, as TA_QC does TA."""

import re
from collections import Counter

import numpy as np

from mtp2.errors import listing
from mtp2.tables.model import Grid, Log, Options, Table, option

MOST_GRADES = 50
MOST_COLUMNS = 500
TRIED_ROWS = 500
SURE = frozenset({"qc", "qa", "qf", "qcflag", "qflag", "flag", "flags", "flg"})
# These may name a rating too, as in "sleep quality", and so count only if several have them.
LIKELY = frozenset({"quality", "qual", "q", "source", "status", "uncert", "valid", "validity"})
MARKS = SURE | LIKELY
MARKED = re.compile(rf"(?<![^\W_])(?i:{'|'.join(MARKS)})(?![^\W_])|[a-z\d]QC$|Flag$")


def find_quality_flags(grid: Grid, names: list[str]) -> set[int]:
    """A flag has few values. Its name is a mark, alone or with the name of a measurement."""
    marked = [at for at, name in enumerate(names) if MARKED.search(name)]
    if not marked:
        return set()
    words = [_words(name) for name in names]
    stems = [tuple(word for word in own if word not in MARKS) for own in words]
    marks = {at: tuple(word for word in words[at] if word in MARKS) for at in marked}
    graded = {at for at in marked if marks[at] and _has_grades(grid, at, marks[at])}
    measured = {at for at in range(len(names)) if at not in graded and not grid.is_textual(at)}
    named = {stems[at] for at in measured} - {()}
    # The name before it may go on, as TA_F_MDS does before TA_F_QC.
    paired = [
        at
        for at in graded
        if stems[at] in named
        or (at - 1 in measured and stems[at - 1][: len(stems[at])] == stems[at])
    ]
    uses = Counter(marks[at] for at in paired)
    sure = {at for at in paired if not SURE.isdisjoint(marks[at])}
    sure = {at for at in sure if stems[at] in named or uses[marks[at]] > 1}
    return sure | {at for at in graded if uses[marks[at]] > 2}


def _words(name: str) -> list[str]:
    """Without a unit in brackets, or the number that tells copies of a name apart."""
    plain = re.sub(r"\s*[(\[].*[)\]]|\.\d+$", "", name)
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z\d])(?=QC)|(?=Flag)", " ", plain).casefold())


def _has_grades(grid: Grid, column: int, mark: tuple[str, ...]) -> bool:
    if column in grid.words:
        return len(set(grid.words[column][:TRIED_ROWS])) <= MOST_GRADES
    levels = np.unique(grid.values[:TRIED_ROWS, column])
    if not SURE.isdisjoint(mark) and not ((levels < 0) | (levels > 1)).any():
        return True  # the share of good readings, in a day's mean
    return len(levels) <= min(MOST_GRADES, len(grid.values) / 2) and not (levels % 1 > 0).any()


def warn_of_unnamed_flags(table: Table, options: Options, log: Log) -> None:
    """Under any name, flags show as every second column, each mostly of one whole number."""
    values = table.values[:: max(1, len(table.values) // TRIED_ROWS)]
    is_asked = options.columns is not None or "tool-columns" in options.as_is
    if is_asked or len(values) < 20 or not 6 <= values.shape[1] <= MOST_COLUMNS:
        return
    is_whole = ~np.asarray((values % 1 > 0).any(axis=0))
    if is_whole.mean() < 0.45 or is_whole.all():
        return
    is_flag = is_whole & ((values == np.sort(values, axis=0)[len(values) // 2]).mean(axis=0) > 0.5)
    found = np.flatnonzero(is_flag[1:] & ~is_flag[:-1]) + 1
    if len(found) > max(2, 0.45 * values.shape[1]) and (~is_whole[found - 1]).mean() > 0.5:
        flags = [table.names[at] for at in found]
        log.warn(
            f"Column {listing(flags)} each follows a measurement and is mostly one whole number, "
            "as quality flags are, but was taken as a variable. If they are flags, use "
            f"{option('exclude', [*options.exclude, *flags])}."
        )
