"""Numbers out of typed columns, and out of text that pandas leaves alone."""

import re
from collections.abc import Collection
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from mtp2.errors import listing
from mtp2.tables.model import Floats, Grid, Log, Options, Texts, as_is
from mtp2.tables.values.cells import MISSING, parse_number, split_flag

TRIED_CELLS = 100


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


def drop_flags(grid: Grid, options: Options, log: Log) -> None:
    """Read "18.2 b" as 18.2, if some variable has such cells among plain numbers.

    Where every cell of every such variable has letters, they are more likely units or answers.
    """
    if "words" in options.as_is or options.matrix:
        return
    missing, found = MISSING.union(options.na_values), {}
    flags: set[str] = set()
    for column, cells in grid.words.items():
        if split_flag(cells[grid.first_word[column]])[1]:
            codes, distinct = pd.factorize(cells)
            parts = [("", "") if cell in missing else split_flag(cell) for cell in distinct]
            parsed = [np.nan if n in missing else parse_number(n, grid.decimal) for n, _ in parts]
            found[column] = codes, parsed
            flags.update(flag for _, flag in parts if flag)
    if not found or (all(map(grid.is_textual, found)) and not options.transpose):
        return
    for column, (codes, parsed) in found.items():
        grid.values[:, column] = np.array(parsed, np.float64)[codes]
        if None in parsed:
            grid.first_word[column] = int(np.argmax(codes == parsed.index(None)))
        else:
            del grid.words[column]
    log.warn(
        f"Took the letters after some numbers ({listing(sorted(flags))}) for footnotes, and read "
        f"the numbers without them. If they are units, convert the numbers; {as_is('words')} "
        "shows where they are."
    )


def _reject_mixed_percentages(cells: list[str], parsed: list[float | None]) -> None:
    """Beside 4.5, a cell 5% may mean 5 or 0.05: the rarer spelling counts as text."""
    numbers = [at for at, value in enumerate(parsed) if value and not np.isnan(value)]
    percent = [at for at in numbers if "%" in cells[at]]
    if percent:
        for at in min(percent, [at for at in numbers if "%" not in cells[at]], key=len):
            parsed[at] = None
