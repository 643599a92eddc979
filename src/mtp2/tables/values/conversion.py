"""Numbers out of typed columns, and out of text that pandas leaves alone."""

import re
from collections.abc import Collection
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from mtp2.errors import counted, listing
from mtp2.tables.model import Floats, Grid, Log, Options, Texts
from mtp2.tables.values.cells import MISSING, parse_number, split_flag

TRIED_CELLS = 100
# Holds the place of "<LOD" until it is known which cells are one variable.
UNDETECTED = -(2.0**400)


def take_apart(frame: pd.DataFrame) -> tuple[Floats, dict[int, "pd.Series[Any]"]]:
    """The numbers, with NaN in the other columns, and those columns. The frame is used up."""
    dtypes = frame.dtypes.tolist()
    others = {at: frame.iloc[:, at] for at, dtype in enumerate(dtypes) if dtype.kind not in "fiu"}
    for at in others:
        frame.isetitem(at, np.full(len(frame), np.nan))
    if all(isinstance(dtype, np.dtype) or dtype.kind not in "fiu" for dtype in set(dtypes)):
        values = frame.to_numpy(np.float64)
    else:
        values = frame.to_numpy(np.float64, na_value=np.nan)
    return values if values.flags.writeable else values.copy("K"), others


def trimmed(column: "pd.Series[Any]") -> Texts:
    cells = column.to_numpy(object)
    try:
        return np.fromiter(map(str.strip, cells), object, len(cells))
    except TypeError:
        spelled = (str(cell).strip() for cell in np.where(column.isna(), "", cells))
        return np.fromiter(spelled, object, len(cells))


def convert_words(
    grid: Grid, words: dict[int, Texts], decimal: str, missing: Collection[str], log: Log
) -> None:
    """Put the numbers among `words` into the grid, and keep the columns that hold other text."""
    grid.decimal = decimal
    formatted: list[str] = []
    decoration = re.compile(rf"[^-+{decimal}0-9eE]")
    for column, cells in words.items():
        tried = [
            cell for cell in cells[:: max(1, len(cells) // TRIED_CELLS)] if cell not in missing
        ]
        if len(tried) > TRIED_CELLS / 2 and all(parse_number(c, decimal) is None for c in tried):
            grid.words[column] = cells
            grid.first_word[column] = next(at for at, c in enumerate(cells) if c not in missing)
            continue
        codes, distinct = pd.factorize(cells)
        parsed = [np.nan if cell in missing else parse_number(cell, decimal) for cell in distinct]
        _reject_mixed_percentages(list(distinct), parsed)
        grid.values[:, column] = np.array(parsed, np.float64)[codes]
        if None in parsed:
            grid.words[column] = cells
            grid.first_word[column] = int(np.argmax(codes == parsed.index(None)))
        else:
            special = (cell for cell in distinct if cell not in missing and decoration.search(cell))
            formatted += islice(special, 1)
    if formatted:
        examples = [f"{cell!r} as {parse_number(cell, decimal):.12g}" for cell in formatted[:3]]
        log.note(f"Read formatted numbers, such as {', '.join(examples)}.")


def read_flagged(grid: Grid, options: Options, log: Log) -> None:
    """Read "18.2 b" as 18.2 and "<0.5" as 0.25, if some variable has such cells among numbers.

    Where every cell of every such variable has one, they are more likely units or answers.
    """
    if "words" in options.as_is or options.matrix:
        return
    missing, found = MISSING.union(options.na_values), {}
    for column, cells in grid.words.items():
        if grid.is_textual(column) and not split_flag(cells[grid.first_word[column]])[1]:
            continue
        rows = np.flatnonzero(np.isnan(grid.values[:, column]))
        codes, distinct = pd.factorize(cells[rows])
        parts = [("", "") if cell in missing else split_flag(cell) for cell in distinct]
        parsed = [np.nan if n in missing else parse_number(n, grid.decimal) for n, _ in parts]
        flags = np.array([flag for _, flag in parts], object)
        is_banded = grid.is_textual(column) and (None in parsed or {"<", ">"} <= set(flags))
        if flags.any() and not is_banded:  # as ages are, from "<18" to ">65"
            found[column] = rows, codes, parsed, flags
    if not found or (all(map(grid.is_textual, found)) and not options.transpose):
        return
    footnotes: set[str] = set()
    censored: list[str] = []
    for column, (rows, codes, parsed, flags) in found.items():
        numbers, is_low = np.array(parsed, np.float64), flags == "<"
        numbers[is_low] = np.nan_to_num(_under(numbers[is_low]), nan=UNDETECTED)
        log.substitutes.update(numbers[is_low | (flags == ">")].tolist())
        grid.values[rows, column] = numbers[codes]
        footnotes.update(flags)
        censored += grid.words[column][rows[(is_low | (flags == ">"))[codes]]].tolist()
        if None in parsed:
            grid.first_word[column] = int(rows[np.argmax(codes == parsed.index(None))])
        else:
            del grid.words[column]
    if censored:
        log.warn(
            f"Took {counted(len(censored), 'cell')} like {listing(dict.fromkeys(censored), 3)} "
            "for values beyond a limit of detection. One below its limit was read as half of it, "
            "or of its variable's least value if it states none, and one above as the limit. "
            "To refuse such cells, use --as-is words."
        )
    if footnotes := footnotes - {"", "<", ">"}:
        log.warn(
            f"Took the letters after some numbers ({listing(sorted(footnotes))}) for footnotes, "
            "and read the numbers without them. If they are units, convert the numbers. To see "
            "where they are, use --as-is words."
        )


def _under(limits: Floats) -> Floats:
    return limits - np.abs(limits) / 2


def fill_undetected(values: Floats, log: Log) -> None:
    """Where no limit is stated, the least value of each variable stands for it."""
    if UNDETECTED in log.substitutes:
        is_low = values == UNDETECTED
        least = _under(np.fmin.reduce(np.where(is_low, np.nan, values)))
        np.copyto(values, least, where=is_low)
        log.substitutes.update(least[is_low.any(axis=0)].tolist())


def _reject_mixed_percentages(cells: list[str], parsed: list[float | None]) -> None:
    """Beside 4.5, a cell 5% may mean 5 or 0.05: the rarer spelling counts as text."""
    numbers = [at for at, value in enumerate(parsed) if value and not np.isnan(value)]
    percent = [at for at in numbers if "%" in cells[at]]
    if percent:
        for at in min(percent, [at for at in numbers if "%" not in cells[at]], key=len):
            parsed[at] = None
