"""Numbers that stand for a missing value, and numbers that cannot be data."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from mtp2.errors import InputError, counted, listing
from mtp2.tables.model import Floats, Grid, Log, Options, Table, option
from mtp2.tables.values.codes import Code, MissingCodeWarning, codes_at_edges

MENTION = re.compile(r"missing|no[ _]?data|not available|fill[ _]?value", re.IGNORECASE)
NINES = re.compile(r"(?<![\w.])-9{2,}(?:\.9+|\.0+)?(?!\.?\d)")


def blank_out_codes(grid: Grid, options: Options, log: Log) -> None:
    """Make NaN of the numbers that the user, or the file's own notes, declare missing."""
    blank_out_asked(grid.values, options, log)
    if "declared-missing" in options.as_is:
        return
    remarks = filter(MENTION.search, grid.remarks)
    stated = {float(code) for remark in remarks for code in NINES.findall(remark)}
    if stated and (count := _blank_out(grid.values, stated)):
        log.warn(
            f"The file says that {_spell(stated)} marks missing data, so "
            f"{counted(count, 'cell')} became missing. Naming the code with "
            f"{option('na_values')} does the same without this warning."
        )


def blank_out_asked(values: Floats, options: Options, log: Log) -> None:
    asked = [code for code in map(_as_float, options.na_values) if code is not None]
    if asked:
        count = _blank_out(values, asked)
        log.note(f"Took {counted(count, 'cell')} equal to {_spell(asked)} as missing.")


def _as_float(text: str) -> float | None:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return None


def _spell(codes: Iterable[float]) -> str:
    return " or ".join(f"{code:.10g}" for code in sorted(set(codes), reverse=True))


def _matches(values: Floats, codes: Iterable[float]) -> np.ndarray:
    found = np.zeros_like(values, bool)
    with np.errstate(over="ignore"):
        # A code may have been stored in single precision.
        spellings = {s for c in codes for s in (c, float(np.float32(c)) if c % 1 else c)}
    for code in spellings:
        found |= values == code
    return found


def _blank_out(values: Floats, codes: Iterable[float]) -> int:
    found = _matches(values, codes)
    values[found] = np.nan
    return int(np.count_nonzero(found))


def check_values(table: Table, options: Options, log: Log) -> None:
    values = table.values
    lowest, highest = np.fmin.reduce(values), np.fmax.reduce(values)
    if np.isinf(lowest).any() or np.isinf(highest).any():
        row, column = map(int, np.argwhere(np.isinf(values))[0])
        infinite = np.isinf(values)
        names = [table.names[at] for at in np.flatnonzero(infinite.any(axis=0))]
        cells = np.unique(values[infinite]).astype(str).tolist()
        remedy = how_to_drop(cells, names, len(table.names), options)
        raise InputError(
            f"Column {table.cell(row, column)}: {values[row, column]} is not a finite number. "
            f"{remedy}"
        )
    found = [] if options.matrix else codes_at_edges(values, lowest, highest)
    if found := [code for code in found if code.value not in log.substitutes]:
        log.warn(code_warning(found, table.names), MissingCodeWarning)


def how_to_drop(
    cells: Sequence[object], columns: Sequence[str], width: int, options: Options
) -> str:
    """The remedies for cells that cannot be used, in some `columns` of a table of this `width`."""
    declared = option("na_values", [*options.na_values, *cells])
    remedy = f"Correct it, or declare it missing with {declared}."
    if not 0 < len(columns) < width or not all(columns):
        return remedy
    return f"{remedy} Or leave it out with {option('exclude', [*options.exclude, *columns])}."


def code_warning(found: list[Code], names: Sequence[str], remedy: str = "") -> str:
    # Seven digits spell a code that was stored in single precision as it was meant.
    codes = sorted(
        {float(f"{c.value:.7g}") if c.value % 1 else c.value for c in found}, reverse=True
    )
    flag = f"--na-values={','.join(f'{code:.10g}' for code in codes)} (na_values={codes})"
    return (
        f"{_spell(codes)} often marks missing data and lies apart from the other values, but was "
        f"read as a number in {counted(sum(code.count for code in found), 'cell')} of "
        f"{listing(dict.fromkeys(names[code.column] for code in found))}. If it does, use "
        f"{remedy or flag}."
    )


def drop_sum_row(table: Table, log: Log) -> Table:
    """Set aside a last row that is the sum of the rows above, whatever its label."""
    values = table.values
    if len(values) < 6 or values.shape[1] < 2 or table.is_timed:
        return table
    with np.errstate(over="ignore", invalid="ignore"):
        for part in (values[:, :2], values):
            if not np.allclose(np.nansum(part[:-1], axis=0), part[-1], rtol=1e-6, atol=0):
                return table
    if (np.count_nonzero(values[:-1], axis=0) < 3).all():
        return table
    place = table.place(len(values) - 1, 0)
    log.leave_out(f"Set aside {place}, which is the sum of the rows above.", warn=True)
    return table.take_rows(np.arange(len(values) - 1))
