"""A data frame or an array, whose cells have types already, as a grid."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mtp2.errors import InputError, listing
from mtp2.tables.layout import vocabulary
from mtp2.tables.model import Grid, Log, Options, Texts, option
from mtp2.tables.values.answers import missing_beside, order_of
from mtp2.tables.values.calendar import are_years
from mtp2.tables.values.conversion import convert_words, take_apart, trimmed


def frame_as_grid(frame: pd.DataFrame, options: Options, log: Log) -> Grid:
    header = [
        [str(name).strip() for name in frame.columns.get_level_values(level)]
        for level in range(frame.columns.nlevels)
    ]
    depth = 0
    is_counted = isinstance(frame.index, pd.RangeIndex) and frame.index.name is None
    if not is_counted or (len(frame) and are_years(frame.index[[0, -1]].to_numpy(float))):
        labels, depth = frame.index.to_frame(index=False), frame.index.nlevels
        names = ["" if name is None else str(name) for name in frame.index.names]
        header = [names + level for level in header]
        frame = pd.concat([labels, frame.reset_index(drop=True)], axis=1, ignore_index=True)
    if spans := [at for at, dtype in enumerate(frame.dtypes) if dtype.kind == "m"]:
        frame = frame.copy(deep=False)
        for at in spans:
            frame.isetitem(at, frame.iloc[:, at].dt.total_seconds().to_numpy())
        log.note(f"Read the durations in {listing(header[-1][at] for at in spans)} as seconds.")
    values, others = take_apart(frame.copy(deep=False))
    grid = Grid(header, values, lambda column: spell(frame.iloc[:, column]))
    grid.index_columns = frozenset(range(depth))
    grid.orders = {at: order for at, column in others.items() if (order := order_of(column.dtype))}
    for at, column in others.items():
        # The name of a week or of a fiscal quarter does not tell its first day.
        if isinstance(column.dtype, pd.PeriodDtype) and header[-1][at] != options.by:
            others[at] = column.dt.start_time
    alike: dict[frozenset[str], dict[int, Texts]] = {}
    for at, column in others.items():
        missing = missing_beside(grid.orders.get(at), options.na_values)
        alike.setdefault(missing, {})[at] = spell(column)
    for missing, words in alike.items():
        convert_words(grid, words, options.decimal or ".", missing, log)
    _warn_of_numbered_categories(grid, others, options, log)
    return grid


def _warn_of_numbered_categories(
    grid: Grid, columns: Mapping[int, "pd.Series[Any]"], options: Options, log: Log
) -> None:
    """Two categories are in order either way, so they need no warning."""
    others = {*grid.words, *grid.orders, *grid.index_columns}
    names = [
        grid.header[-1][at]
        for at, column in columns.items()
        if isinstance(column.dtype, pd.CategoricalDtype)
        and at not in others
        and column.nunique() > 2
    ]
    if names := used_unasked(names, options):
        log.warn(
            f"The file declares {listing(names)} as categories without an order, but their "
            "numbers were used as measurements. If they name kinds, leave them out with "
            f"{option('exclude', [*options.exclude, *names])}."
        )


def used_unasked(names: Iterable[str], options: Options) -> list[str]:
    """Those of these numeric columns that become variables without the user's word."""
    if options.columns is not None:
        return []
    placed = {*options.exclude, *options.needed, options.by, options.index_column}
    return [name for name in names if name not in placed and not vocabulary.names_rows(name)]


def array_as_grid(
    array: np.ndarray, names: Sequence[str] | None = None, index: pd.Index | None = None
) -> Grid:
    if array.dtype.kind not in "fiub":
        raise InputError(f"The array holds {array.dtype.name} values. Save it as real numbers.")
    values = np.require(array, np.float64, "W")
    header = [] if names is None else [[name.strip() for name in names]]
    for given, count in ((index, len(array)), (names, array.shape[1])):
        if given is not None and len(given) != count:
            raise InputError(f"The file has {len(given):,} names where it needs {count:,}.")
    grid = Grid(header, values, lambda column: spell(pd.Series(array[:, column])))
    grid.may_have_labels, grid.index = False, index
    return grid


def spell(column: "pd.Series[Any]") -> Texts:
    if isinstance(column.dtype, pd.CategoricalDtype):
        words = np.append(spell(pd.Series(column.cat.categories)), "")
        return words[column.cat.codes.to_numpy()]
    if column.dtype.kind == "f":
        known = column.dropna()
        if (known.abs() < 2**53).all() and (known % 1 == 0).all():
            column = column.astype("Int64").astype(object)
    return trimmed(
        column.astype(str).where(column.notna(), "") if column.dtype.kind == "M" else column
    )
