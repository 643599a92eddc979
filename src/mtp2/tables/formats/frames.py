"""A data frame, whose cells have types already, as a grid."""

from typing import Any

import numpy as np
import pandas as pd

from mtp2.tables.model import Grid, Log, Options, Texts
from mtp2.tables.values.cells import MISSING
from mtp2.tables.values.conversion import convert_words, take_apart, trimmed


def frame_as_grid(frame: pd.DataFrame, options: Options, log: Log) -> Grid:
    header = [
        [str(name).strip() for name in frame.columns.get_level_values(level)]
        for level in range(frame.columns.nlevels)
    ]
    if not isinstance(frame.index, pd.RangeIndex) or frame.index.name is not None:
        labels = frame.index.to_frame(index=False)
        names = ["" if name is None else str(name) for name in frame.index.names]
        header = [names + level for level in header]
        frame = pd.concat([labels, frame.reset_index(drop=True)], axis=1, ignore_index=True)
    values, others = take_apart(frame.copy(deep=False))
    grid = Grid(header, values, lambda column: spell(frame.iloc[:, column]))
    words = {at: spell(column) for at, column in others.items()}
    convert_words(grid, words, options.decimal or ".", MISSING.union(options.na_values), log)
    return grid


def spell(column: "pd.Series[Any]") -> Texts:
    if column.dtype.kind == "f" and (column.abs() < 2**53).all() and (column % 1 == 0).all():
        column = column.astype(np.int64)
    return trimmed(
        column.astype(str).where(column.notna(), "") if column.dtype.kind == "M" else column
    )
