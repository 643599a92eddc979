"""What SPSS, Stata and R's haven say about a column's values: their labels, and which are gaps."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mtp2.errors import listing
from mtp2.tables.model import Grid, Log, Options, Texts, as_is, counted
from mtp2.tables.values.scales import NO_ANSWER, phrase


def apply_value_labels(
    grid: Grid,
    labels: Mapping[int, Mapping[Any, str]],
    gaps: Mapping[int, Sequence[tuple[Any, Any]]],
    options: Options,
    log: Log,
) -> None:
    """Variables keep their numbers, and groups get the labels. `gaps` are ranges of values."""
    blanked: dict[int, np.ndarray] = {}
    for column in sorted({*labels, *gaps}) if "declared-missing" not in options.as_is else ():
        declined = [
            (value, value)
            for value, label in labels.get(column, {}).items()
            if NO_ANSWER.fullmatch(phrase(label).lstrip("0123456789 "))
        ]
        values, is_gap = grid.values[:, column], np.zeros(len(grid.values), bool)
        for low, high in [*gaps.get(column, ()), *declined]:
            if not isinstance(low, str):
                is_gap |= (values >= low) & (values <= high)
            elif column in grid.words:
                is_gap |= grid.words[column] == low.strip()
        if is_gap.any():
            values[is_gap], blanked[column] = np.nan, is_gap
            if column in grid.words:
                grid.words[column][is_gap] = ""
    names = grid.header[0]
    if blanked:
        count = sum(int(is_gap.sum()) for is_gap in blanked.values())
        log.note(
            f"Took {counted(count, 'cell')} of {listing(names[at] for at in blanked)} as missing, "
            f"as the file declares or labels them; {as_is('declared-missing')} keeps them."
        )
    if coded := [at for at in labels if at not in grid.words and names[at] != options.by]:
        log.note(f"Used the numbers behind the labels in {listing(names[at] for at in coded)}.")
    written = grid.spelling

    def spelling(column: int) -> Texts:
        words = labels.get(column, {})
        pairs = zip(grid.values[:, column].tolist(), written(column), strict=True)
        cells = np.array([words.get(value, text) for value, text in pairs], object)
        return np.where(blanked.get(column, False), "", cells)

    grid.spelling = spelling
