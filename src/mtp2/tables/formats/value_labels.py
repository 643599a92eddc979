"""What SPSS, Stata and R's haven say about a column's values: their labels, and which are gaps."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from mtp2.errors import listing
from mtp2.tables.model import Grid, Log, Options, Texts, as_is, counted, option
from mtp2.tables.values.scales import NO_ANSWER, is_known, phrase


def apply_value_labels(
    grid: Grid,
    labels: Mapping[int, Mapping[Any, str]],
    gaps: Mapping[int, Sequence[tuple[Any, Any]]],
    options: Options,
    log: Log,
    ordered: Collection[int] = (),
) -> None:
    """Variables keep their numbers, and groups get the labels.

    `gaps` are ranges of values, and `ordered` the columns that the file declares to have an order.
    """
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
    uses = Counter(tuple(words.values()) for words in labels.values())
    # The points of a scale are shared by several questions, or are common words.
    if nominal := [
        names[at]
        for at in coded
        if at not in ordered
        and names[at] not in options.exclude
        and options.columns is None
        and uses[tuple(labels[at].values())] == 1
        and _names_kinds(grid.values[:, at], labels[at])
    ]:
        log.warn(
            f"The numbers in {listing(nominal)} stand for labels that may have no order, but were "
            f"used as measurements. If they name kinds, leave them out with {option('exclude')}."
        )
    written = grid.spelling

    def spelling(column: int) -> Texts:
        words = labels.get(column, {})
        pairs = zip(grid.values[:, column].tolist(), written(column), strict=True)
        cells = np.array([words.get(value, text) for value, text in pairs], object)
        return np.where(blanked.get(column, False), "", cells)

    grid.spelling = spelling


def _names_kinds(values: np.ndarray, labels: Mapping[Any, str]) -> bool:
    words = [labels.get(value, "") for value in np.unique(values[~np.isnan(values)]).tolist()]
    has_order = any(is_known(phrase(word)) or any(map(str.isdigit, word)) for word in words)
    return len(words) > 2 and all(words) and not has_order
